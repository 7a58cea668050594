"""Read a road's waypoints from a table."""

import itertools
import math
import re
from pathlib import Path

from platoon_mpc.readers.tables.cells import decimal_mark, number
from platoon_mpc.readers.tables.input_file import InputFile
from platoon_mpc.readers.tables.table import Row
from platoon_mpc.readers.tables.text import TextTable
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import printable

MOST_WAYPOINTS = 200_000
_MOST_BYTES = 20_000_000
# A spreadsheet's #N/A or #DIV/0! is a lost waypoint, not a comment.
_COMMENT = re.compile(r"\s*#(?!N/A|NV\b|[A-Z/0]+[!?])")
_COLUMN_NAME = re.compile(r"\s*([xy])(?:_m|\s*\(m\)|\s*\[m\])?\s*")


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


def _rows(path: Path) -> list[Row]:
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"the road {path} is over the limit of {_MOST_BYTES // 10**6} MB")
        rows = (
            row for row in TextTable(InputFile(path)).rows() if not _COMMENT.match(row.cells[0])
        )
        # Twice the limit is enough to be refused for it, however far a packed file goes on.
        return list(itertools.islice(rows, 2 * MOST_WAYPOINTS))
    except OSError as error:
        raise InputError(f"cannot read the road {path}: {error.strerror}") from None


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
