"""Tell a table's layout, and which of its columns hold what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum

from platoon_mpc.readers.tables.headings import SPEED, Heading, Quantity, normalized
from platoon_mpc.readers.tables.table import Table
from platoon_mpc.readers.traces.columns import WEEK_TITLES, ColumnChooser, hint, named
from platoon_mpc.readers.traces.header import find_header
from platoon_mpc.readers.traces.meanings import is_grade
from platoon_mpc.settings.leader import LeaderSettings
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import printable

_NGSIM_ROLES = {
    "frames": ("totalframes",),
    "x": ("localx",),
    "y": ("localy",),
    "length": ("vlength",),
    "width": ("vwidth",),
    "class": ("vclass",),
}
_ROLES = {
    "vehicle": (
        "vehicleid",
        "vehicle",
        "vehid",
        "carid",
        "trackid",
        "car",
        "id",
        "objectid",
        "agentid",
    ),
    "site": ("location", "site"),
    "lane": ("laneid", "lane"),
    "date": ("date", "datum"),
    "week": WEEK_TITLES,
}
_TRAJECTORY = {"times", "vehicle", "positionm", "speedmps", "commandmps2"}


class Format(Enum):
    """The layouts that are read with knowledge beyond their header."""

    NGSIM = "NGSIM"
    OPENACC = "OpenACC"
    TRAJECTORY = "trajectory.csv"
    PROFILE = "time_s,speed_mps"
    NMEA = "NMEA"
    FCD = "SUMO's FCD"
    TABLE = "table"


@dataclass
class Layout:
    """``places`` maps roles such as time, speed and vehicle to columns, counted from 0.

    ``speeds`` is for a table with a column per vehicle, and maps ids to columns. With no
    place for the time, the rows are counted.
    """

    format: Format
    names: list[str]
    first_line: int
    places: dict[str, int]
    speeds: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def heading(self, quantity: Quantity) -> Heading:
        """What the header says of the time or the speed."""
        place = self.places.get(quantity.name)
        return quantity.read("" if place is None else self.names[place])

    def title(self, role: str) -> str:
        """The column with that role, for a message."""
        return f"column {printable(self.names[self.places[role]]) or self.places[role] + 1}"


def find_layout(table: Table, leader: LeaderSettings) -> Layout:
    """Raises ``InputError`` that names the option to give, if the table does not say enough."""
    names, first_line = find_header(table, leader)
    keys = [normalized(re.sub(r"[(\[].*", "", name)) for name in names]
    layout = Layout(Format.TABLE, names, first_line, _roles(keys, _ROLES))
    titles = {normalized(cell) for row in table.head if row.line < first_line for cell in row.cells}
    if "vvel" in (SPEED.read(name).name for name in names):
        _as_ngsim(layout, keys, leader)
    elif "speed1" in keys and titles & {"vehicleorder", "numberofvehicles", "ivs1", "lat1", "e1"}:
        _as_openacc(layout, keys, leader)
    chooser = ColumnChooser(table.name, names, leader, layout.notes)
    for role, choose in (("time", chooser.time), ("speed", chooser.speed)):
        if role not in layout.places:
            layout.places.update(choose())
    if layout.places.get("time") == layout.places["speed"]:
        raise InputError(
            f"{table.name}: the same column would hold both time and speed; give "
            "--time-column and --speed-column different ones, by name or number"
        )
    _settle_vehicle_column(table, layout, leader)
    if grade := next(filter(is_grade, names), ""):
        layout.notes.append(
            f"the grade in column {printable(grade)} is ignored; "
            "--grade gives the whole road one grade"
        )
    if layout.format is Format.TABLE and "time" in layout.places:
        chosen = {normalized(names[layout.places[role]]) for role in ("time", "speed")}
        if set(map(normalized, names)) >= _TRAJECTORY:
            layout.format = Format.TRAJECTORY
        elif chosen == {"times", "speedmps"}:
            layout.format = Format.PROFILE
    return layout


def _roles(keys: list[str], roles: Mapping[str, tuple[str, ...]]) -> dict[str, int]:
    return {
        role: keys.index(key)
        for role, known in roles.items()
        for key in reversed(known)
        if key in keys
    }


def _as_ngsim(layout: Layout, keys: list[str], leader: LeaderSettings) -> None:
    layout.format, places = Format.NGSIM, layout.places
    places.update(_roles(keys, _NGSIM_ROLES))
    if not leader.speed_column:
        places["speed"] = [SPEED.read(name).name for name in layout.names].index("vvel")
    if not leader.time_column:
        # Frames come first, because a spreadsheet rounds Global_Time to 1.11343E+12.
        places.update(_roles(keys, {"time": ("frameid", "globaltime")}))
        if "frameid" in keys:
            places.update(_roles(keys, {"epoch": ("globaltime",)}))


def _as_openacc(layout: Layout, keys: list[str], leader: LeaderSettings) -> None:
    layout.format = Format.OPENACC
    if not leader.speed_column:
        layout.speeds = {
            key.removeprefix("speed"): place
            for place, key in enumerate(keys)
            if re.fullmatch(r"speed\d+", key)
        }
        layout.places["speed"] = layout.speeds["1"]


def _settle_vehicle_column(table: Table, layout: Layout, leader: LeaderSettings) -> None:
    places = layout.places
    if leader.id_column:
        if not (found := named(layout.names, leader.id_column)):
            more = hint(layout.names, "--id-column")
            raise InputError(f"{table.name} has no column {printable(leader.id_column)}{more}")
        if found[0] in (places.get("time"), places["speed"]):
            raise InputError(f"{table.name}: --id-column names the column of times or of speeds")
        places["vehicle"] = found[0]
    elif "vehicle" in places and normalized(layout.names[places["vehicle"]]) == "id":
        rows = [row.cells for row in table.head if row.line >= layout.first_line]
        ids = [cells[places["vehicle"]] for cells in rows if places["vehicle"] < len(cells)]
        # An `id` that never repeats numbers the rows.
        if ids and len(set(ids)) == len(ids):
            del places["vehicle"]
    if layout.format is not Format.NGSIM and "vehicle" not in places:
        # In one vehicle's log, a location is where it is just then.
        places.pop("site", None)
