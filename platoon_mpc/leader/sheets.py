"""Tables in spreadsheets: .xlsx, .xls and .ods."""

import datetime
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from platoon_mpc.leader.cells import reads_either_way
from platoon_mpc.leader.table import Block, Row, RowBlock, head_of
from platoon_mpc.model.errors import InputError
from platoon_mpc.model.text import listing, printable

MAX_UNPACKED = 500_000_000


class Sheet:
    """A :class:`Table` for one sheet. Its lines are the sheet's row numbers."""

    separator = ""

    def __init__(self, path: Path, title: str, values: list[list[Any]]) -> None:
        self.name, self.title = f"{path}, sheet {printable(title)}", title
        self._rows = [Row(line, list(map(_text, row))) for line, row in enumerate(values, 1)]
        self.head = head_of(self._rows)

    def blocks(self, first_line: int, width: int, places: list[int]) -> Iterator[Block]:
        """The rows from ``first_line`` on. Remarks beside the table do not shift its cells."""
        rows = self._rows[first_line - 1 :]
        yield RowBlock([Row(row.line, row.cells[:width]) for row in rows], width)


def read_sheets(path: Path, wanted: str | None) -> list[Sheet]:
    """The sheet with that name or number, or all of them."""
    _check_archive(path)
    try:
        from python_calamine import CalamineError, CalamineWorkbook
    except ImportError:
        raise InputError(
            f"{path} is a spreadsheet; to read it, run `pip install python-calamine`, "
            "or save it as CSV"
        ) from None
    try:
        # Given the open file, calamine goes by its content rather than by its extension.
        with path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        return [
            Sheet(path, title, workbook.get_sheet_by_name(title).to_python(skip_empty_area=False))
            for title in _chosen(path, workbook.sheet_names, wanted)
        ]
    except CalamineError as error:
        raise InputError(f"cannot read the spreadsheet {path}: {printable(str(error))}") from None


def _check_archive(path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except zipfile.BadZipFile:
        # An .xls file is no archive, and calamine reports a damaged one.
        return
    if not any(item.filename.startswith(("xl/", "content.xml")) for item in members):
        raise InputError(f"{path} is a zip archive, not a spreadsheet; unpack it first")
    if sum(item.file_size for item in members) > MAX_UNPACKED:
        raise InputError(f"{path} unpacks to over {MAX_UNPACKED // 10**6} MB; save it as CSV")


def _chosen(path: Path, titles: list[str], wanted: str | None) -> list[str]:
    if wanted is None:
        return titles
    by_name = [title for title in titles if title.casefold() == wanted.casefold()]
    by_number = [title for number, title in enumerate(titles, 1) if str(number) == wanted]
    if not (by_name or by_number):
        raise InputError(
            f"{path} has no sheet {printable(wanted)}; give --sheet one of {listing(titles)}"
        )
    return by_name or by_number


def _text(value: Any) -> str:
    if isinstance(value, float):
        # A stored 1.234 is no 1234, and a further zero says so.
        text = repr(value).removesuffix(".0")
        return f"{text}0" if reads_either_way(text) else text
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:09.6f}"
    if type(value) is datetime.date:
        return f"{value} 00:00:00"
    return str(value)
