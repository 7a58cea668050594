"""A table of text cells, read in blocks, whatever file it comes from."""

import itertools
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from platoon_mpc.readers.tables.cells import Cells, Indices, is_value
from platoon_mpc.support.errors import InputError

Item = TypeVar("Item")

HEAD_ROWS = 400
_BLOCK_ROWS = 20_000


class Row(NamedTuple):
    """A row's cells, and its line in the file, counted from 1."""

    line: int
    cells: list[str]


class Block:
    """Consecutive rows. ``widths`` counts each one's cells, but no empty ones beyond ``width``."""

    def __init__(self, rows: list[Row], width: int) -> None:
        self._rows = [row.cells for row in rows]
        self.lines = np.array([row.line for row in rows], dtype=np.intp)
        self.widths = np.array(
            [
                max(filled_width(cells), width) if len(cells) > width else len(cells)
                for cells in self._rows
            ],
            dtype=np.intp,
        )

    def column(self, place: int, rows: Indices | None = None) -> Cells:
        """The cells at one place, in these rows or in all."""
        chosen = self._rows if rows is None else [self._rows[row] for row in rows.tolist()]
        return Cells.of(cells[place] if place < len(cells) else "" for cells in chosen)


class Table(Protocol):
    """``head`` is the first rows that hold anything, with their cells stripped.

    ``separator`` is empty for a sheet, and a space for any run of white space.
    """

    name: str
    separator: str
    head: list[Row]

    def blocks(self, first_line: int, width: int, places: list[int]) -> Iterator[Block]:
        """The rows from ``first_line`` on, of which only ``places`` will be asked for."""


class CutShortError(InputError):
    """A file that can only be read up to some place."""


class ConvertedTable(ABC):
    """A :class:`Table` made row by row from another format. It is read once.

    Its head is only its ``names``, as line 0. ``notes`` are complete once it has been read.
    """

    separator = ","

    def __init__(self, name: str, names: list[str]) -> None:
        self.name, self.names, self.head = name, names, [Row(0, names)]
        self.notes: list[str] = []

    @abstractmethod
    def rows(self) -> Iterator[Row]:
        """The samples, each with the line that it comes from."""

    def blocks(self, first_line: int, width: int, places: list[int]) -> Iterator[Block]:
        """All the rows."""
        rows = self.rows()
        while block := list(itertools.islice(rows, _BLOCK_ROWS)):
            yield Block(block, width)

    def until_cut(self, samples: Iterator[Item], repair: bool) -> Iterator[Item]:
        """The samples. With ``repair``, those before the place where the file is cut short."""
        count = 0
        try:
            for sample in samples:
                count += 1
                yield sample
        except CutShortError as error:
            if count < 2:
                raise InputError(f"{error}, before anything to replay") from None
            if not repair:
                raise InputError(f"{error}; --repair reads it up to there") from None
            self.notes.append(f"{error}, and is read up to there")

    def error(self, line: int, problem: str) -> InputError:
        """The error for a fault on one line of the file."""
        return InputError(f"{self.name}, line {line}: {problem}")


def filled_width(cells: list[str]) -> int:
    """The number of cells up to the last that holds anything."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def head_of(rows: list[Row]) -> list[Row]:
    """The first rows that hold anything, with their cells stripped."""
    filled = (row for row in rows if filled_width(row.cells))
    return [
        Row(row.line, [cell.strip() for cell in row.cells])
        for row, _ in zip(filled, range(HEAD_ROWS), strict=False)
    ]


def is_data(row: Row) -> bool:
    """Whether a row has enough values to be a sample."""
    values = filter(is_value, row.cells)
    return all(next(values, None) for _ in range(2))


def usual_width(rows: list[Row]) -> int:
    """How many cells most of these rows fill."""
    widths = Counter(filled_width(row.cells) for row in reversed(rows))
    return widths.most_common(1)[0][0] if widths else 0
