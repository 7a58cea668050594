"""Read a road's waypoints from a table."""

import codecs
import csv
import math
import re
from pathlib import Path

from platoon_mpc.model.errors import InputError

_DELIMITERS = "\t;,"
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
    waypoints = []
    for line, cells in rows:
        place = f"{path}, line {line}"
        if not max(columns) < len(cells) <= width:
            expected = (
                f"the header has {width}" if header is not None else "no header names x and y"
            )
            raise InputError(f"{place}: the row has {len(cells)} values, and {expected}")
        x, y = (_metres(cells[column], place) for column in columns)
        waypoints.append((x, y))
    return tuple(waypoints)


def _rows(path: Path) -> list[tuple[int, list[str]]]:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the road {path}: {error.strerror}") from None
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Only digits and the names x and y matter, and every 8-bit code page agrees on those.
    text = raw.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    if "\0" in text:
        raise InputError(f"the road {path} is not plain text; save it as CSV in UTF-8")
    lines = [
        (number, line)
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip(' \x1a"' + _DELIMITERS) and not line.lstrip().startswith("#")
    ]
    delimiter = next((mark for mark in _DELIMITERS if lines and mark in lines[-1][1].strip()), " ")
    rows = []
    for number, line in lines:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        while cells and not cells[-1].strip():
            cells.pop()
        rows.append((number, [cell.strip() for cell in cells]))
    return rows


def _columns(cells: list[str]) -> tuple[int, int] | None:
    names = [match[1] if (match := _COLUMN_NAME.fullmatch(cell.lower())) else "" for cell in cells]
    return (names.index("x"), names.index("y")) if "x" in names and "y" in names else None


def _metres(cell: str, place: str) -> float:
    try:
        number = float(cell.replace("−", "-"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(
            f"{place}: {cell[:40]!r} is not a number; a road has the columns x and y, "
            "in metres and with a decimal point"
        )
    return number
