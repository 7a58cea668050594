"""Cells of a table, and the numbers in them, whichever decimal and thousands marks they use."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from platoon_mpc.support.types import Array

Indices = NDArray[np.intp]

_DIGITS = r"[-+−]?(?:\d{1,3}(?:[\s'’.,]\d{3})+|\d+|(?=[.,]\d))(?:[.,]\d+|\.)?(?:[eE][-+]?\d+)?"
_NUMBER = re.compile(rf"{_DIGITS}(?: ?[a-zA-Z/]{{1,5}})?")
_CLOCK = re.compile(
    r"[\w ./-]*?(?<![\d.])\d+:\d\d(?::\d\d)?(?:[.,]\d+)?"
    r"(?:[ a-zA-Z]*(?:[-+][\d:]+)?| [A-Z]{2,5}(?:[-+][\d:]+)? \d{4})"
)
# A GPS week with its seconds, and a timestamp with no punctuation.
_OTHER_CLOCK = re.compile(
    r"(?:\d{3,4}:\d{1,6}|\d{4} \d{1,6}|\d{1,4}:\d{3,6}|\d{8}[T_]\d{6})(?:[.,]\d+)?Z?"
)
_AMBIGUOUS_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_SPACED = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_NOT_THOUSANDS = re.compile(r",(?:(?!\d{3}(?!\d))|(?<=\n0,)|(?<=-0,)|(?<=[\d.]{4},)|(?<=\D,))")
_LONGEST_VALUE = 64


class Cells(NamedTuple):
    """A column: its distinct texts, and which of them each row holds."""

    texts: list[str]
    of_row: Indices

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Cells":
        """The column with these cells."""
        codes: dict[str, int] = {}
        of_row = np.array([codes.setdefault(cell, len(codes)) for cell in cells], dtype=np.intp)
        return cls(list(codes), of_row)

    def text(self, row: int) -> str:
        """One row's cell."""
        return self.texts[self.of_row[row]].strip()

    def where(self, test: Callable[[str], object]) -> NDArray[np.bool_]:
        """Whether each row's cell, stripped, passes the test."""
        return np.array([bool(test(text.strip())) for text in self.texts], dtype=bool)[self.of_row]


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a time, as opposed to a name."""
    cell = cell if cell.isascii() else cell.replace("．", ".")
    return len(cell) <= _LONGEST_VALUE and any(
        form.fullmatch(cell) for form in (_NUMBER, _CLOCK, _OTHER_CLOCK)
    )


def has_ambiguous_mark(cell: str) -> bool:
    """Whether a cell is like 1,234 or 1.234, whose mark may be a decimal or a thousands mark."""
    return bool(_AMBIGUOUS_MARK.fullmatch(cell.strip()))


def decimal_mark(cells: Iterable[str]) -> str:
    """The decimal mark that most cells show beyond doubt, or nothing if none does."""
    votes = {".": 0, ",": 0}
    for cell in map(_plain, cells):
        if not has_ambiguous_mark(cell) and math.isfinite(number(cell, ".")):
            for mark, other in (".,", ",."):
                if _GROUPED[mark].fullmatch(cell) or (cell.count(mark) == 1 and other not in cell):
                    votes[mark] += 1
    return "" if votes["."] == votes[","] else max(votes, key=votes.__getitem__)


def number(cell: str, decimal: str) -> float:
    """The number in a cell, or NaN. ``decimal`` matters only if it :func:`has_ambiguous_mark`."""
    cell = _plain(cell)
    for mark in (decimal, "," if decimal == "." else "."):
        if _GROUPED[mark].fullmatch(cell):
            cell = cell.replace("," if mark == "." else ".", "")
            break
        if has_ambiguous_mark(cell):
            break
    try:
        return math.nan if "_" in cell else float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def numbers(cells: Cells, decimal: str) -> Array:
    """:func:`number` of every row."""
    joined = "\n" + "\n".join(cells.texts)
    if decimal == "." and "_" not in joined and not _NOT_THOUSANDS.search(joined):
        with contextlib.suppress(ValueError):
            plain = (
                [text.replace(",", "") for text in cells.texts] if "," in joined else cells.texts
            )
            return np.fromiter(map(float, plain), np.float64)[cells.of_row]
    return np.array([number(text, decimal) for text in cells.texts], np.float64)[cells.of_row]


def label(cell: str, decimal: str = ".") -> str:
    """An id or a name in one spelling: 1,156 and 1156.0 are both 1156."""
    cell = unicodedata.normalize("NFC", cell.strip())
    if cell.isascii() and cell.isdigit():
        return cell.lstrip("0") or "0"
    # Ids are whole, which settles most marks that could be either.
    for mark in (decimal, ".", ","):
        if (value := number(cell, mark)).is_integer() and abs(value) < 2**53:
            return str(int(value))
    return cell


def _plain(cell: str) -> str:
    return _SPACED.sub("", unicodedata.normalize("NFKC", cell).strip().replace("−", "-"))
