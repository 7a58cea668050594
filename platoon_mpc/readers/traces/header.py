"""Find the row that names a table's columns."""

import itertools
import re

from platoon_mpc.readers.formats.series import series_rows
from platoon_mpc.readers.tables.cells import is_value
from platoon_mpc.readers.tables.headings import SPEED, TIME, normalized, regrouped
from platoon_mpc.readers.tables.table import (
    ConvertedTable,
    Row,
    Table,
    filled_width,
    is_data,
    usual_width,
)
from platoon_mpc.readers.traces.columns import NoTraceError, candidates
from platoon_mpc.settings.leader import LeaderSettings
from platoon_mpc.support.text import printable

# All of NGSIM's layouts begin with these. The freeways have 18 columns, the streets 24, and the
# portal adds the site.
_NGSIM_START = (
    *("Vehicle_ID", "Frame_ID", "Total_Frames", "Global_Time", "Local_X", "Local_Y", "Global_X"),
    *("Global_Y", "v_Length", "v_Width", "v_Class", "v_Vel", "v_Acc", "Lane_ID"),
)
_NGSIM_WIDTHS = (18, 24, 25)
_NO_NUMBER = re.compile(r"nan|-?inf|#?n/?a|null", re.IGNORECASE)


def find_header(table: Table, leader: LeaderSettings) -> tuple[list[str], int]:
    """The columns' names, which are empty if there is no header, and the first line of data."""
    if isinstance(table, ConvertedTable):
        return table.names, 1
    if not table.head:
        raise NoTraceError(f"{table.name} is empty")
    width = usual_width(list(filter(is_data, table.head)))
    return _header(table, leader, width) or _no_header(table, leader)


def _header(table: Table, leader: LeaderSettings, width: int) -> tuple[list[str], int] | None:
    """The last row above the data that names a time and a speed, and the line after it."""
    found: tuple[list[str], int] | None = None
    times: list[int] = []
    speeds: list[int] = []
    # Below a header that names only a time, a row's cells may name a time and a speed as signals.
    times_above: list[int] = []
    for row in table.head:
        if not found and _has_value(row, times_above):
            continue
        if found and _has_value(row, times) and _has_value(row, speeds):
            break
        names = _names(row, width)
        if found and _are_units(names, times, speeds):
            found = _with_units(found[0], names), row.line + 1
        elif not is_data(row) or not found:
            new_times = candidates(names, TIME, leader.time_column)
            new_speeds = candidates(names, SPEED, leader.speed_column)
            if len(names) >= width > 1 and not any(map(is_value, names)):
                times_above = candidates(names, TIME, None)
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
        normalized(_unit_in(cells[place])) in quantity.spellings
        for quantity, places in ((TIME, times), (SPEED, speeds))
        for place in places
        if place < len(cells)
    )


def _no_header(table: Table, leader: LeaderSettings) -> tuple[list[str], int]:
    """Names for a table in which no row names both a time and a speed."""
    # With no time column, a row may have but one number.
    valued = [row for row in table.head if any(map(is_value, row.cells))]
    data = list(filter(is_data, valued))
    data = data if data and 10 * len(data) > len(valued) else valued
    if not (width := usual_width(data)):
        first = printable(table.separator.join(table.head[0].cells))
        raise NoTraceError(f"{table.name} has no rows with a time and a speed; it begins `{first}`")
    first_row = next(row for row in data if len(row.cells) >= width)
    above = [row for row in table.head if row.line < first_row.line]
    if found := _time_header(above, width) or _speed_header(above, width):
        return found
    if above and len(names := _names(above[-1], width)) >= width and not is_data(above[-1]):
        return names, first_row.line
    names = [""] * width
    chosen = leader.time_column or leader.speed_column
    if width in _NGSIM_WIDTHS and not chosen and not series_rows(data, 0, width):
        names[: len(_NGSIM_START)] = _NGSIM_START
        names[24:] = ["Location"] * (width - 24)
    return names, first_row.line


def _time_header(above: list[Row], width: int) -> tuple[list[str], int] | None:
    """A header that names a time, above its units or rows whose only number is their time."""
    for row, below in reversed(list(itertools.pairwise(above))):
        if not any(map(is_value, row.cells)):
            names = _names(row, width)
            times = candidates(names, TIME, None) if len(names) >= width else []
            if _has_value(below, times):
                return names, below.line
            if times and (_are_units(below.cells, times, []) or {*below.cells} <= {"-", ""}):
                return _with_units(names, below.cells), below.line + 1
    return None


def _speed_header(above: list[Row], width: int) -> tuple[list[str], int] | None:
    """A header that names a speed, with only its units or unusable samples before the data."""
    for row, below in reversed(list(itertools.pairwise(above))):
        names, cells = _names(row, width), _names(below, width)
        speeds = candidates(names, SPEED, None) if len(names) >= width else []
        if speeds and (_are_units(cells, [], speeds) or set(cells) == {"-"}):
            return _with_units(names, cells), below.line + 1
        if not any(is_value(cell) or _NO_NUMBER.fullmatch(cell) for cell in cells):
            break
        if speeds and not any(map(is_value, names)):
            return names, below.line
    return None


def _unit_in(cell: str) -> str:
    # VECTO marks the row of units as a comment, with c or #.
    return re.sub(r"^(?:c\s+|#\s*)", "", cell).strip("()[]-")


def _with_units(names: list[str], cells: list[str]) -> list[str]:
    units = [*map(_unit_in, cells), *[""] * len(names)]
    return [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=False)]
