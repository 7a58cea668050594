"""The numbers in a road's table, whatever file it is in."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from platoon_mpc.readers.roads.columns import Column, column_of, columns_in
from platoon_mpc.readers.tables.cells import (
    Cells,
    Indices,
    decimal_mark,
    has_ambiguous_mark,
    is_value,
    numbers,
)
from platoon_mpc.readers.tables.table import Row, Table, filled_width
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import listing, printable
from platoon_mpc.support.types import Array

MAX_ROWS = 1_000_000
_PLACING = {"distance", "latitude", "longitude"}
_MISSING = re.compile(r"|-+|nan|#?n/?a|null", re.IGNORECASE)
# A spreadsheet's #N/A or #DIV/0! is no comment.
_REMARK = re.compile(r"#(?![A-Z/0]+[!?]?$)|(?i:total|sum|mean|average)\b")
_WITH_UNIT = re.compile(r"(.{0,30}\d) ?([a-zA-Z/%‰°]{1,8})")
_UNBOUNDED = re.compile(r"inf|infinity|none", re.IGNORECASE)


class Header(NamedTuple):
    """The column of each role, all the headings, and the first line of data."""

    columns: dict[str, Column]
    titles: list[str]
    first_line: int


class Rows(NamedTuple):
    """Each role's ``values`` in the file's own units, with NaN for an empty cell."""

    name: str
    columns: dict[str, Column]
    values: dict[str, Array]
    lines: Indices

    def check(self, role: str, is_bad: np.ndarray, problem: str) -> None:
        """Refuse the first of these rows."""
        if is_bad.any():
            row = is_bad.argmax()
            value = self.values[role][row]
            raise InputError(
                f"{self.name}, line {self.lines[row]}: {printable(self.columns[role].title)} is "
                f"{'missing' if np.isnan(value) else f'{value:g}'}, {problem}"
            )


def find_header(table: Table) -> Header | None:
    """The first row that names a place along the road, and something of the road there."""
    for row, below in zip(table.head, [*table.head[1:], None], strict=False):
        titles, line = _titles(row, table.separator), row.line
        if below and not any(map(is_value, below.cells)):
            units = [cell.strip("#()[] ") for cell in below.cells] + [""] * len(titles)
            joined = [
                f"{title} ({unit})" if unit.strip("-") else title
                for title, unit in zip(titles, units, strict=False)
            ]
            if sum(bool(column.unit) for column in columns_in(joined)) > sum(
                bool(column.unit) for column in columns_in(titles)
            ):
                titles, line = joined, below.line
        columns = {column.role: column for column in reversed(columns_in(titles))}
        is_mapped = {"latitude", "longitude"} <= columns.keys()
        # Beside a y, an x is a coordinate and no distance.
        if any(title.lower().split("_")[0].strip() == "y" for title in titles):
            columns = {role: it for role, it in columns.items() if it.title[0].lower() != "x"}
        if is_mapped or ("distance" in columns and columns.keys() - _PLACING):
            return Header(columns, titles, line + 1)
    return None


def _titles(row: Row, separator: str) -> list[str]:
    titles = row.cells[: filled_width(row.cells)]
    if separator != " ":
        return titles
    # Between spaces, a unit in brackets is cut off from its name.
    return re.findall(r"[^\s#(\[]+(?: ?[(\[][^)\]]*[)\]])?", " ".join(titles))


def read_rows(table: Table, header: Header, notes: list[str]) -> Rows:
    """Raises ``InputError`` for a cell that is no number, and for a row out of shape."""
    columns = _needed(header, notes)
    texts, lines = _cells(table, header, columns)
    # Remarks and repeats of the header hold no number where the road's are.
    is_row = np.any([cells.where(_has_digit) for cells in texts.values()], axis=0)
    place = texts["distance" if "distance" in texts else "latitude"]
    is_remark = place.where(_REMARK.match)
    if (skipped := (is_remark | ~is_row) & place.where(bool)).any():
        notes.append(f"lines of text are skipped, from line {lines[skipped.argmax()]} on")
    is_row &= ~is_remark
    texts = {role: _only(cells, is_row) for role, cells in texts.items()}
    lines = lines[is_row]
    if len(lines) < 2:
        raise InputError(
            f"{table.name} has fewer than two rows; a road needs its start and its end"
        )
    for role, cells in list(texts.items()):
        if role not in _PLACING and cells.where(_MISSING.fullmatch).all() and len(texts) > 2:
            notes.append(f"column {printable(columns.pop(role).title)} is empty")
            del texts[role]
        else:
            columns[role], texts[role] = _without_units(columns[role], cells)
    mark = decimal_mark(text for cells in texts.values() for text in cells.texts[:5000])
    values = {
        role: _numbers(table, columns[role], cells, mark, lines) for role, cells in texts.items()
    }
    return Rows(table.name, columns, values, lines)


def _needed(header: Header, notes: list[str]) -> dict[str, Column]:
    """What is stated outright is used before what would have to be derived."""
    columns = dict(header.columns)
    for stated, derived in (
        ("distance", "latitude"),
        ("distance", "longitude"),
        ("grade", "elevation"),
        ("curvature", "radius"),
    ):
        if stated in columns:
            columns.pop(derived, None)
    used = {column.place for column in columns.values()}
    if rest := [title for place, title in enumerate(header.titles) if title and place not in used]:
        notes.append(f"these columns are not used: {listing(rest, 5)}")
    return columns


def _cells(
    table: Table, header: Header, columns: dict[str, Column]
) -> tuple[dict[str, Cells], Indices]:
    texts: dict[str, list[str]] = defaultdict(list)
    lines: list[int] = []
    width, places = len(header.titles), sorted(column.place for column in columns.values())
    for block in table.blocks(header.first_line, width, places):
        # Between spaces, a missing cell would shift the others.
        odd = (block.widths != width) if table.separator == " " else (block.widths > width)
        if (odd := odd & block.column(places[0]).where(is_value)).any():
            hint = "; decimal commas need quotes or semicolons" * (table.separator == ",")
            raise InputError(
                f"{table.name}, line {block.lines[odd.argmax()]}: {block.widths[odd.argmax()]} "
                f"cells, where the header has {width}{hint}"
            )
        for role, column in columns.items():
            cells = block.column(column.place)
            texts[role] += [cells.texts[index] for index in cells.of_row.tolist()]
        lines += block.lines.tolist()
        if len(lines) > MAX_ROWS:
            raise InputError(f"{table.name} has over {MAX_ROWS:,} rows; thin it out or split it")
    return {role: Cells.of(texts[role]) for role in columns}, np.array(lines, np.intp)


def _without_units(column: Column, cells: Cells) -> tuple[Column, Cells]:
    """Take off a unit that is typed beside the numbers, if there is one that fits the column."""
    typed = [_WITH_UNIT.fullmatch(text.strip()) for text in cells.texts]
    if len(spellings := {each[2] for each in typed if each}) != 1:
        return column, cells
    named = column_of(f"{column.role} ({spellings.pop()})")
    if not (named and named.unit and column.unit in ("", named.unit)):
        return column, cells
    bare = [each[1] if each else text for each, text in zip(typed, cells.texts, strict=True)]
    return column._replace(unit=named.unit), Cells(bare, cells.of_row)


def _has_digit(text: str) -> bool:
    return bool(re.match(r"[-+−'.,]*\d", text))


def _only(cells: Cells, rows: np.ndarray) -> Cells:
    used, of_row = np.unique(cells.of_row[rows], return_inverse=True)
    return Cells([cells.texts[index] for index in used.tolist()], of_row)


def _numbers(table: Table, column: Column, cells: Cells, mark: str, lines: Indices) -> Array:
    def refuse(is_bad: np.ndarray, problem: str) -> None:
        if is_bad.any():
            row = int(is_bad.argmax())
            raise InputError(
                f"{table.name}, line {lines[row]}: {printable(column.title)} is "
                f"`{printable(cells.text(row))}`, {problem}"
            )

    mark = decimal_mark(cells.texts[:5000]) or mark
    if not mark and table.separator != ",":
        refuse(
            cells.where(
                lambda text: has_ambiguous_mark(text) and (table.separator == ";" or "," in text)
            ),
            "whose mark may be a decimal or a thousands mark; leave it out, or add a decimal",
        )
    values, is_missing = numbers(cells, mark or "."), cells.where(_MISSING.fullmatch)
    is_unbounded = cells.where(_UNBOUNDED.fullmatch) & (column.role in ("limit", "radius"))
    refuse(~(np.abs(values) < 1e12) & ~is_missing & ~is_unbounded, "which is no usable number")
    return np.where(is_unbounded, np.inf, values)
