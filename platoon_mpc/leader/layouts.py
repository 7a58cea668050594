"""Find a table's header, and which of its columns hold what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum

from platoon_mpc.leader.cells import is_value
from platoon_mpc.leader.headings import SPEED, TIME, Heading, Quantity, regrouped, squashed
from platoon_mpc.leader.table import Row, Table, filled_width, is_data, usual_width
from platoon_mpc.model.errors import InputError
from platoon_mpc.model.leader_settings import LeaderSettings
from platoon_mpc.model.text import listing, printable

# All of NGSIM's layouts begin with these. The freeways have 18 columns, the streets 24, and the
# portal adds the site.
_NGSIM_START = (
    *("Vehicle_ID", "Frame_ID", "Total_Frames", "Global_Time", "Local_X", "Local_Y", "Global_X"),
    *("Global_Y", "v_Length", "v_Width", "v_Class", "v_Vel", "v_Acc", "Lane_ID"),
)
_NGSIM_WIDTHS = (18, 24, 25)
_NGSIM_ROLES = {
    "frames": ("totalframes",),
    "x": ("localx",),
    "y": ("localy",),
    "length": ("vlength",),
    "width": ("vwidth",),
    "class": ("vclass",),
}
_ROLES = {
    "vehicle": ("vehicleid", "vehicle", "vehid", "carid", "trackid", "car", "id"),
    "site": ("location", "site"),
    "lane": ("laneid", "lane"),
    "date": ("date", "datum"),
}
_TRAJECTORY = {"times", "vehicle", "positionm", "speedmps", "commandmps2"}


class Kind(Enum):
    """The layouts that are read with knowledge beyond their header."""

    NGSIM = "NGSIM"
    OPENACC = "OpenACC"
    TRAJECTORY = "trajectory.csv"
    PROFILE = "time_s,speed_mps"
    TABLE = "table"


class NoTraceError(InputError):
    """A table with no columns of time and speed."""


@dataclass
class Layout:
    """``places`` maps roles such as time, speed and vehicle to columns, counted from 0.

    ``speeds`` is for a table with a column per vehicle, and maps ids to columns.
    """

    kind: Kind
    names: list[str]
    first_line: int
    places: dict[str, int]
    speeds: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def heading(self, quantity: Quantity) -> Heading:
        """What the header says of the time or the speed."""
        return quantity.read(self.names[self.places[quantity.name]])

    def title(self, role: str) -> str:
        """The column with that role, for a message."""
        return f"column {printable(self.names[self.places[role]]) or self.places[role] + 1}"


def find_layout(table: Table, leader: LeaderSettings) -> Layout:
    """Raises ``InputError`` that names the option to give, if the table does not say enough."""
    if not table.head:
        raise NoTraceError(f"{table.name} is empty")
    width = usual_width(table.head)
    names, first_line = _header(table, leader, width) or _no_header(table, leader, width)
    keys = [squashed(re.sub(r"[(\[].*", "", name)) for name in names]
    layout = Layout(Kind.TABLE, names, first_line, _roles(keys, _ROLES))
    titles = {squashed(cell) for row in table.head if row.line < first_line for cell in row.cells}
    if "vvel" in (SPEED.read(name).name for name in names):
        _as_ngsim(layout, keys, leader)
    elif "speed1" in keys and titles & {"vehicleorder", "numberofvehicles", "ivs1", "lat1", "e1"}:
        _as_openacc(layout, keys, leader)
    for quantity, given in ((TIME, leader.time_column), (SPEED, leader.speed_column)):
        if quantity.name not in layout.places:
            layout.places[quantity.name] = _choose(table, layout, quantity, given)
    if layout.places["time"] == layout.places["speed"]:
        raise InputError(
            f"{table.name}: the same column would hold both time and speed; give "
            "--time-column and --speed-column different ones, by name or number"
        )
    _settle_vehicle_column(table, layout, leader)
    if layout.kind is Kind.TABLE:
        chosen = {squashed(names[layout.places[role]]) for role in ("time", "speed")}
        if set(map(squashed, names)) >= _TRAJECTORY:
            layout.kind = Kind.TRAJECTORY
        elif chosen == {"times", "speedmps"}:
            layout.kind = Kind.PROFILE
    return layout


def _header(table: Table, leader: LeaderSettings, width: int) -> tuple[list[str], int] | None:
    """The last row above the data that names a time and a speed, and the line after it."""
    found: tuple[list[str], int] | None = None
    times: list[int] = []
    speeds: list[int] = []
    for row in table.head:
        if found and _has_value(row, times) and _has_value(row, speeds):
            break
        names = _names(row, width)
        if found and _are_units(names, times, speeds):
            units = [unit.strip("()[]-") for unit in names] + [""] * len(found[0])
            pairs = zip(found[0], units, strict=False)
            found = [f"{name} ({unit})" if unit else name for name, unit in pairs], row.line + 1
        elif not is_data(row) or not found:
            new_times = _candidates(names, TIME, leader.time_column)
            new_speeds = _candidates(names, SPEED, leader.speed_column)
            places = {*new_times, *new_speeds}
            if new_times and new_speeds and len(places) > 1 and not _has_value(row, list(places)):
                found, times, speeds = (names, row.line + 1), new_times, new_speeds
    return found


def _names(row: Row, width: int) -> list[str]:
    cells = row.cells[: filled_width(row.cells)]
    if cells[0] == "#" and len(cells) > max(width, 1):
        cells = cells[1:]
    return regrouped(cells, width) if width else cells


def _has_value(row: Row, places: list[int]) -> bool:
    return any(is_value(row.cells[place]) for place in places if place < len(row.cells))


def _are_units(cells: list[str], times: list[int], speeds: list[int]) -> bool:
    return any(
        squashed(cells[place]) in quantity.spellings
        for quantity, places in ((TIME, times), (SPEED, speeds))
        for place in places
        if place < len(cells)
    )


def _no_header(table: Table, leader: LeaderSettings, width: int) -> tuple[list[str], int]:
    """Names for a table in which no row names both a time and a speed."""
    if not width:
        first = printable(table.separator.join(table.head[0].cells))
        raise NoTraceError(f"{table.name} has no rows with a time and a speed; it begins `{first}`")
    at = next(i for i, row in enumerate(table.head) if is_data(row) and len(row.cells) >= width)
    above = _names(table.head[at - 1], width) if at else []
    if len(above) >= width and not is_data(table.head[at - 1]):
        return above, table.head[at].line
    names = [""] * width
    if width in _NGSIM_WIDTHS and not (leader.time_column or leader.speed_column):
        names[: len(_NGSIM_START)] = _NGSIM_START
        names[24:] = ["Location"] * (width - 24)
    return names, table.head[at].line


def _candidates(names: list[str], quantity: Quantity, given: str | None) -> list[int]:
    """The columns that may hold the quantity, the likeliest first."""
    if given:
        loosely = [i for i, name in enumerate(names) if quantity.read(name).name == squashed(given)]
        return _named(names, given) or (loosely if squashed(given) else [])
    doubts = {place: quantity.doubt(name) for place, name in enumerate(names)}
    if quantity is TIME and "vvel" in map(squashed, names):
        doubts.update({i: 1 for i, name in enumerate(names) if squashed(name) == "frameid"})
    ranked = sorted((doubt, place) for place, doubt in doubts.items() if doubt is not None)
    return [place for _, place in ranked]


def _named(names: list[str], given: str) -> list[int]:
    exactly = [place for place, name in enumerate(names) if name == given]
    if given.isdecimal():
        return [int(given) - 1] if 1 <= int(given) <= len(names) else exactly
    key = squashed(given)
    return exactly or [place for place, name in enumerate(names) if key and squashed(name) == key]


def _choose(table: Table, layout: Layout, quantity: Quantity, given: str | None) -> int:
    names, option = layout.names, f"--{quantity.name}-column"
    found = _candidates(names, quantity, given)
    if not found:
        if given:
            raise NoTraceError(
                f"{table.name} has no column {printable(given)}{_hint(names, option)}"
            )
        if quantity is TIME and not _candidates(names, SPEED, None):
            option = "--time-column and --speed-column"
        raise NoTraceError(
            f"{table.name} has no column named as a {quantity.name}{_hint(names, option)}"
        )
    headings = {place: quantity.read(names[place]) for place in found}
    doubt = quantity.doubt(names[found[0]])
    best = [place for place in found if given or quantity.doubt(names[place]) == doubt]
    if quantity is TIME or len({headings[place].name for place in best}) == 1:
        # The same quantity twice over: take the one whose unit is known, and SI before others.
        best = [place for place in best if headings[place].unit] or best
        best = [place for place in best if headings[place].unit in ("s", "m/s")] or best
    if len(best) > 1:
        shown = listing([f"{names[place]} (number {place + 1})" for place in best])
        raise InputError(
            f"{table.name} has several columns of {quantity.name}: {shown}; choose with {option}"
        )
    if not given and (len(found) > 1 or doubt == 2):
        layout.notes.append(
            f"the {quantity.name} is taken from column {printable(names[best[0]])}; "
            f"{option} names another"
        )
    return best[0]


def _hint(names: list[str], option: str) -> str:
    if not any(names):
        return f"; it has {len(names)} columns and no header, so give {option} a number from 1"
    return f"; its columns are {listing(names, 12)}; choose with {option}, by name or number"


def _roles(keys: list[str], roles: Mapping[str, tuple[str, ...]]) -> dict[str, int]:
    return {
        role: keys.index(key)
        for role, known in roles.items()
        for key in reversed(known)
        if key in keys
    }


def _as_ngsim(layout: Layout, keys: list[str], leader: LeaderSettings) -> None:
    layout.kind, places = Kind.NGSIM, layout.places
    places.update(_roles(keys, _NGSIM_ROLES))
    if not leader.speed_column:
        places["speed"] = [SPEED.read(name).name for name in layout.names].index("vvel")
    if not leader.time_column:
        # Frames come first, because a spreadsheet rounds Global_Time to 1.11343E+12.
        places.update(_roles(keys, {"time": ("frameid", "globaltime")}))
        if "frameid" in keys:
            places.update(_roles(keys, {"epoch": ("globaltime",)}))


def _as_openacc(layout: Layout, keys: list[str], leader: LeaderSettings) -> None:
    layout.kind = Kind.OPENACC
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
        if not (found := _named(layout.names, leader.id_column)):
            hint = _hint(layout.names, "--id-column")
            raise InputError(f"{table.name} has no column {printable(leader.id_column)}{hint}")
        places["vehicle"] = found[0]
    elif "vehicle" in places and squashed(layout.names[places["vehicle"]]) == "id":
        rows = [row.cells for row in table.head if row.line >= layout.first_line]
        ids = [cells[places["vehicle"]] for cells in rows if places["vehicle"] < len(cells)]
        # An `id` that never repeats numbers the rows.
        if len(set(ids)) == len(ids):
            del places["vehicle"]
    if layout.kind is not Kind.NGSIM and "vehicle" not in places:
        # In one vehicle's log, a location is where it is just then.
        places.pop("site", None)
