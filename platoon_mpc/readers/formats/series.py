"""Tables with many samples to a row: pNEUMA's, and bare grids of speeds."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from platoon_mpc.readers.tables.cells import decimal_mark, number
from platoon_mpc.readers.tables.headings import SPEED, TIME, normalized
from platoon_mpc.readers.tables.input_file import LONGEST_LINE, InputFile
from platoon_mpc.readers.tables.table import ConvertedTable, Row, Table, filled_width
from platoon_mpc.support.errors import InputError

_POSITIONS = ("lat", "lon", "latitude", "longitude", "x", "y")
_WIDEST_GRID = 10_000


class RowPerVehicle(ConvertedTable):
    """A row for each vehicle, along which the header's last columns repeat, as in pNEUMA."""

    def __init__(self, source: InputFile, names: list[str], separator: str, fixed: int) -> None:
        is_pneuma = "traveledd" in map(normalized, names)
        units = {"speed": "speed (km/h)", "time": "time (s)"} if is_pneuma else {}
        super().__init__(source.name, [units.get(name.lower(), name) for name in names])
        self._source, self._split_at, self._fixed = source, separator, fixed
        if is_pneuma:
            self.notes.append("read as pNEUMA, whose speeds are in km/h")

    @classmethod
    def of(cls, source: InputFile, start: str) -> "RowPerVehicle | None":
        """The file as such a table, if its first two lines are like one."""
        header, first, *_ = [*filter(str.strip, start.split("\n", 9)), "", ""]
        separator = max(";,\t", key=header.count)
        names = [name.strip(' "') for name in _cells(header, separator)[:100]]
        times = [TIME.match_rank(name) == 0 for name in names]
        speeds = [SPEED.match_rank(name) == 0 for name in names]
        if not (any(times) and any(speeds) and normalized(names[0]).endswith("id")):
            return None
        places = (at for at, name in enumerate(names) if SPEED.read(name).name in _POSITIONS)
        fixed = min(times.index(True), speeds.index(True), *places)
        group, cells = len(names) - fixed, _cells(first, separator)
        # Decimal commas between commas also make a row too long, but leave it no point.
        repeats = len(cells) >= len(names) + group and (separator != "," or "." in first)
        is_pneuma = [normalized(name) for name in names[2:4]] == ["traveledd", "avgspeed"]
        return cls(source, names, separator, fixed) if repeats or is_pneuma else None

    def rows(self) -> Iterator[Row]:
        """A row for each sample."""
        fixed, group = self._fixed, len(self.names) - self._fixed
        filled = (pair for pair in self._source.lines(20 * LONGEST_LINE) if pair[1].strip())
        for line, text in itertools.islice(filled, 1, None):
            cells = _cells(text.replace('"', ""), self._split_at)
            if cells and (len(cells) < fixed or (len(cells) - fixed) % group):
                raise InputError(
                    f"{self.name}, line {line}: {len(cells):,} cells, where a vehicle has {fixed} "
                    f"and then {group} for each sample; mend or delete that line"
                )
            for at in range(fixed, len(cells), group):
                yield Row(line, cells[:fixed] + cells[at : at + group])


class SpeedGrid(ConvertedTable):
    """Speeds alone, which run on from the end of each row to the start of the next."""

    def __init__(self, table: Table, first_line: int, width: int) -> None:
        super().__init__(table.name, [""])
        self._table, self._first_line, self._width = table, first_line, width
        self.separator = table.separator
        self.notes.append("the numbers are read as one series of speeds, row by row")

    def rows(self) -> Iterator[Row]:
        """A row for each cell. Only the last row of the grid may be short."""
        places, short = list(range(self._width)), 0
        for block in self._table.blocks(self._first_line, self._width, places):
            columns = [block.column(place) for place in places]
            for row, line in enumerate(block.lines.tolist()):
                cells = [column.text(row) for column in columns]
                if not (count := filled_width(cells)) or not re.search(r"\d", "".join(cells)):
                    continue
                if short or block.widths[row] > self._width:
                    raise InputError(
                        f"{self.name}, line {short or line}: not {self._width} speeds, as the "
                        "other rows have; mend the file"
                    )
                short = line if count < self._width else 0
                yield from (Row(line, [cell or "nan"]) for cell in cells[:count])


def is_series(rows: list[Row], width: int) -> bool:
    """Whether numbers change less along the rows, and on into the next, than down the columns."""
    full = [row.cells[:width] for row in rows[:50] if filled_width(row.cells) == width]
    if not 2 <= width <= _WIDEST_GRID or len(full) < (3 if width < 4 else 1):
        return False
    mark = decimal_mark(cell for cells in full for cell in cells) or "."
    grid = np.array([[number(cell, mark) for cell in cells] for cells in full])
    if not (np.abs(grid) < 1000).all():
        return False
    if len(full) == 1:
        return True
    down, along = (np.abs(np.diff(grid, axis=axis)).mean() for axis in (0, 1))
    onward = np.abs(grid[1:, 0] - grid[:-1, -1]).mean()
    return bool(max(along, onward) < (0.9 if width > 2 else 0.6) * down)


def _cells(line: str, separator: str) -> list[str]:
    cells = line.split(separator)
    return cells[: filled_width(cells)]
