"""Tell a table's layout, and which of its columns hold what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum

from platoon_mpc.readers.roads.columns import grade_column
from platoon_mpc.readers.tables.headings import SPEED, Heading, Quantity, normalized
from platoon_mpc.readers.tables.table import ConvertedTable, Table
from platoon_mpc.readers.traces.columns import WEEK_TITLES, ColumnChooser, hint, named
from platoon_mpc.readers.traces.header import find_header
from platoon_mpc.readers.traces.meanings import bare_name, is_grade
from platoon_mpc.readers.traces.sensors import sensor_column
from platoon_mpc.readers.traces.signals import Signal, SignalFinder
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
        *("vehicleid", "vehicle", "vehid", "carid", "trackid", "car"),
        *("id", "objectid", "agentid"),
    ),
    "site": ("location", "site"),
    "lane": ("laneid", "lane"),
    "date": ("date", "datum"),
    "week": WEEK_TITLES,
}
_OPENACC_TITLE = re.compile(r"vehicleorder|numberofvehicles|(?:ivs|lat|e)\d+")
_OPENACC_SPEED = re.compile(r"speed(\d+)")
# VECTO's cycles leave their units out.
_VECTO_UNITS = {"<t>": "<t> (s)", "<v>": "<v> (km/h)"}
_TRAJECTORY = {"times", "vehicle", "positionm", "speedmps", "commandmps2"}


class Format(Enum):
    """The layouts that are read with knowledge beyond their header."""

    NGSIM = "NGSIM"
    OPENACC = "OpenACC"
    TRAJECTORY = "trajectory.csv"
    PROFILE = "time_s,speed_mps"
    NMEA = "NMEA"
    FCD = "SUMO's FCD"
    GPX = "GPX"
    RECORDING = "a recording"
    TABLE = "table"

    @property
    def has_columns(self) -> bool:
        """Whether a user can choose its columns and units."""
        return self not in (Format.NMEA, Format.FCD, Format.GPX, Format.RECORDING)


@dataclass
class Layout:
    """``places`` maps roles such as time, speed and vehicle to columns, counted from 0.

    ``speeds`` is for a table with a column per vehicle, and maps ids to columns. With no
    place for the time, the rows are counted. ``unit_in_rows`` is the speeds' unit, where the
    rows give it and not the header.
    """

    format: Format
    names: list[str]
    first_line: int
    places: dict[str, int]
    speeds: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    signal: Signal | None = None
    unit_in_rows: str = ""

    def heading(self, quantity: Quantity) -> Heading:
        """What the file says of the time or the speed."""
        place = self.places.get(quantity.name)
        name = "" if place is None else self.names[place]
        if quantity is SPEED and self.unit_in_rows:
            name = f"speed ({self.unit_in_rows})"
        elif quantity is SPEED and self.signal and not SPEED.read(name).unit:
            name = self.signal.name
        return quantity.read(_VECTO_UNITS.get(name.strip("# ").lower(), name))

    def title(self, role: str) -> str:
        """The column or signal with that role, for a message."""
        if role == "speed" and self.signal:
            return f"signal {printable(self.signal.name)}"
        return f"column {printable(self.names[self.places[role]]) or self.places[role] + 1}"

    @property
    def has_spare_columns(self) -> bool:
        """Whether any column is left for an option to name."""
        used = {at for role, at in (self.places | self.speeds).items() if role != "sensor"}
        return self.format.has_columns and len(self.names) > len(used)


def find_layout(table: Table, leader: LeaderSettings) -> Layout:
    """Raises ``InputError`` that names the option to give, if the table does not say enough."""
    names, first_line = find_header(table, leader)
    keys = list(map(bare_name, names))
    layout = Layout(Format.TABLE, names, first_line, _roles(keys, _ROLES))
    titles = {normalized(cell) for row in table.head if row.line < first_line for cell in row.cells}
    if "vvel" in (SPEED.read(name).name for name in names):
        _as_ngsim(layout, keys, leader)
    elif any(map(_OPENACC_SPEED.fullmatch, keys)) and any(map(_OPENACC_TITLE.fullmatch, titles)):
        _as_openacc(layout, keys, leader)
    chooser = ColumnChooser(table.name, names, leader, layout.notes)
    if "time" not in layout.places:
        layout.places.update(chooser.time())
    _settle_vehicle_column(table, layout, leader)
    if layout.format is Format.TABLE and not isinstance(table, ConvertedTable):
        _find_speeds(table, layout, chooser, leader)
    elif "speed" not in layout.places:
        layout.places.update(chooser.speed())
    _check_roles_differ(table.name, layout, leader)
    if (column := grade_column(names)) and column.place not in layout.places.values():
        layout.places["grade"] = column.place
        layout.notes.append(
            f"the grade in {layout.title('grade')} is the road's, unless --road is a file or flat"
        )
    elif grade := next(filter(is_grade, names), ""):
        layout.notes.append(f"column {printable(grade)} is ignored; head it `grade` to use it")
    if layout.format is Format.TABLE and "time" in layout.places:
        chosen = {normalized(names[layout.places[role]]) for role in ("time", "speed")}
        if set(keys) >= _TRAJECTORY:
            layout.format = Format.TRAJECTORY
            # Its `vehicle` is a place in line, which in traffic passes from one id to another.
            layout.places.update({} if leader.id_column else _roles(keys, {"occupant": ("id",)}))
        elif chosen == {"times", "speedmps"}:
            layout.format = Format.PROFILE
    return layout


def _find_speeds(
    table: Table, layout: Layout, chooser: ColumnChooser, leader: LeaderSettings
) -> None:
    """They are one signal among the rows of many, or else have a column to themselves."""
    places = layout.places
    finder = SignalFinder(table, layout.names, layout.first_line, places)
    if signal := finder.speed_signal(leader, layout.notes):
        layout.signal, layout.unit_in_rows, places["speed"] = signal, signal.unit, signal.values
        if places.get("vehicle") == signal.column:
            del places["vehicle"]
    else:
        places.update(chooser.speed())
        if not layout.heading(SPEED).unit:
            layout.unit_in_rows = finder.unit_beside(places["speed"])
        rows = [row.cells for row in table.head if row.line >= layout.first_line]
        if (sensor := sensor_column(layout.names, rows, set(places.values()))) is not None:
            places["sensor"] = sensor


def _check_roles_differ(name: str, layout: Layout, leader: LeaderSettings) -> None:
    time, speed = layout.places.get("time"), layout.places["speed"]
    if time == speed:
        raise InputError(
            f"{name}: the same column would hold both time and speed; give "
            "--time-column and --speed-column different ones, by name or number"
        )
    if leader.id_column and layout.places.get("vehicle", -1) in (time, speed):
        raise InputError(f"{name}: --id-column names the column of times or of speeds")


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
        found = enumerate(map(_OPENACC_SPEED.fullmatch, keys))
        layout.speeds = {column[1]: place for place, column in found if column}
        layout.places["speed"] = min(layout.speeds.values())


def _settle_vehicle_column(table: Table, layout: Layout, leader: LeaderSettings) -> None:
    places = layout.places
    if leader.id_column:
        if not (found := named(layout.names, leader.id_column)):
            more = hint(layout.names, "--id-column")
            raise InputError(f"{table.name} has no column {printable(leader.id_column)}{more}")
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
