"""Read a road's waypoints from a table."""

import csv
import math
import re
from pathlib import Path

from platoon_mpc.readers.tables.cells import decimal_mark, number
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import encoding_of, printable

_DELIMITERS = "\t;|,"
_MOST_BYTES = 20_000_000
# A spreadsheet's #N/A or #DIV/0! is a lost waypoint, not a comment.
_COMMENT = re.compile(r"\s*#(?!N/A|NV\b|[A-Z/0]+[!?])")
_COLUMN_NAME = re.compile(r"([xy])(?:_m|\s*\(m\)|\s*\[m\])?")


def read_waypoints(path: Path) -> tuple[tuple[float, float], ...]:
    """The columns headed x and y, or with no header the only two, in metres."""
    rows = _rows(path)
    header = next((at for at, (_, cells) in enumerate(rows) if _columns(cells)), None)
    if header is None:
        columns, width = (0, 1), 2
    else:
        columns, width = _columns(rows[header][1]) or (0, 1), len(rows[header][1])
        rows = rows[header + 1 :]
    decimal = decimal_mark(cells[at] for _, cells in rows for at in columns if at < len(cells))
    waypoints = []
    for line, cells in rows:
        place = f"{path}, line {line}"
        if not max(columns) < len(cells) <= width:
            expected = (
                f"the header has {width}" if header is not None else "no header names x and y"
            )
            raise InputError(f"{place}: the row has {len(cells)} values, and {expected}")
        x, y = (_metres(cells[column], decimal, place) for column in columns)
        waypoints.append((x, y))
    return tuple(waypoints)


def _rows(path: Path) -> list[tuple[int, list[str]]]:
    try:
        with path.open("rb") as file:
            raw = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the road {path}: {error.strerror}") from None
    if len(raw) > _MOST_BYTES:
        raise InputError(f"the road {path} is over the limit of {_MOST_BYTES // 10**6} MB")
    # Only digits and the names x and y matter, and every 8-bit code page agrees on those.
    text = raw.decode(encoding_of(raw), errors="replace")
    if "\0" in text:
        raise InputError(f"the road {path} is not plain text; save it as CSV in UTF-8")
    lines = [
        (count, line)
        for count, line in enumerate(text.splitlines(), 1)
        if line.strip(' \x1a"' + _DELIMITERS) and not _COMMENT.match(line)
    ]
    delimiter = next((mark for mark in _DELIMITERS if lines and mark in lines[-1][1].strip()), " ")
    rows = []
    for count, line in lines:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path}, line {count}: {error}") from None
        while cells and not cells[-1].strip():
            cells.pop()
        rows.append((count, [cell.strip() for cell in cells]))
    return rows


def _columns(cells: list[str]) -> tuple[int, int] | None:
    names = [match[1] if (match := _COLUMN_NAME.fullmatch(cell.lower())) else "" for cell in cells]
    return (names.index("x"), names.index("y")) if "x" in names and "y" in names else None


def _metres(cell: str, decimal: str, place: str) -> float:
    if "," in cell and not decimal:
        raise InputError(
            f"{place}: the comma in {printable(cell)} may be a decimal or a thousands mark; "
            "use decimal points"
        )
    value = number(cell, decimal or ".")
    if not math.isfinite(value):
        raise InputError(
            f"{place}: '{printable(cell)}' is not a number; "
            "a road has the columns x and y, in metres"
        )
    return value
