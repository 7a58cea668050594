"""A bare series of speeds that is wrapped over many lines."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from platoon_mpc.readers.tables.cells import decimal_mark, number
from platoon_mpc.readers.tables.table import ConvertedTable, Row, Table, filled_width
from platoon_mpc.support.errors import InputError

_LONGEST_ROW = 10_000


class SpeedSeries(ConvertedTable):
    """Speeds alone, which run on from the end of each row to the start of the next."""

    def __init__(self, table: Table, rows: list[Row]) -> None:
        super().__init__(table.name, [""])
        self._table, self._first_line = table, rows[0].line
        self._width = max(len(row.cells) for row in rows)
        self.separator = table.separator
        self.notes.append("the numbers are read as one series of speeds, row by row")

    def rows(self) -> Iterator[Row]:
        """A row for each cell."""
        counts: set[int] = set()
        last = 0
        for block in self._table.blocks(self._first_line, self._width, list(range(self._width))):
            if (width := int(block.widths.max(initial=0))) > _LONGEST_ROW:
                raise InputError(f"{self.name} has a row of over {_LONGEST_ROW:,} speeds")
            columns = [block.column(place) for place in range(width)]
            for row, line in enumerate(block.lines.tolist()):
                cells = [column.text(row) for column in columns[: block.widths[row]]]
                if re.search(r"\d", "".join(cells)):
                    counts.add(last)
                    last = filled_width(cells)
                    yield from (Row(line, [cell or "nan"]) for cell in cells[:last])
        if len(counts := counts - {0}) > 1:
            self.notes.append(
                f"the rows hold from {min(counts)} to {max(counts)} speeds; if a short row has "
                "lost one, all later speeds come too early"
            )


def series_rows(head: list[Row], first_line: int, width: int) -> list[Row]:
    """The first rows of a table that is one series, or none if it has columns.

    In a series, the numbers change less along the rows, and on into the next, than downward.
    """
    if not 2 <= width <= _LONGEST_ROW:
        return []
    rows = [row for row in head if row.line >= first_line]
    # The search for a header passes over first rows that are shorter than the rest.
    above = itertools.takewhile(_is_numeric, head[: len(head) - len(rows)][::-1])
    rows = [*list(above)[::-1], *rows]
    texts = [
        row.cells[: filled_width(row.cells)]
        for row in rows[:50]
        if filled_width(row.cells) == width or _is_numeric(row)
    ]
    mark = decimal_mark(cell for cells in texts for cell in cells) or "."
    grid = [np.array([number(cell, mark) for cell in cells]) for cells in texts]
    if len(grid) < (3 if width < 4 else 1) or not all((np.abs(row) < 1000).all() for row in grid):
        return []
    if len(grid) == 1:
        return rows
    pairs = list(itertools.pairwise(grid))
    down = np.concatenate([one[: len(other)] - other[: len(one)] for one, other in pairs])
    along = np.concatenate([np.diff(row) for row in grid])
    onward = np.array([other[0] - one[-1] for one, other in pairs])
    change = max(np.abs(along).mean(), np.abs(onward).mean())
    return rows if change < (0.9 if width > 2 else 0.6) * np.abs(down).mean() else []


def _is_numeric(row: Row) -> bool:
    return all(abs(number(cell, ".")) < 1000 for cell in row.cells[: filled_width(row.cells)])
