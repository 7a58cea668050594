"""Tables in spreadsheets: .xlsx, .xls and .ods."""

import datetime
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from platoon_mpc.readers.tables.cells import has_ambiguous_mark
from platoon_mpc.readers.tables.table import Block, Row, head_of
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.packages import require_packages
from platoon_mpc.support.text import listing, printable

MAX_UNPACKED = 500_000_000
MAX_CELLS = 50_000_000
_REFERENCE = re.compile(rb"""\br\s*=\s*["']([A-Za-z]{1,9})(\d{1,12})["']""")
_ARCHIVE_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)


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
        yield Block([Row(row.line, row.cells[:width]) for row in rows], width)


def read_sheets(path: Path, wanted: str | None) -> list[Sheet]:
    """The sheet with that name or number, or all of them."""
    _check_archive(path)
    try:
        require_packages(f"reading the spreadsheet {path}", "python_calamine")
    except InputError as error:
        raise InputError(f"{error}; or save it as CSV") from None
    from python_calamine import CalamineWorkbook

    try:
        # Given the open file, calamine goes by its content rather than by its extension.
        with path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        return [
            Sheet(path, title, workbook.get_sheet_by_name(title).to_python(skip_empty_area=False))
            for title in _chosen(path, workbook.sheet_names, wanted)
        ]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        # A panic in calamine's Rust code is no Exception.
        raise _unreadable(path, error) from None


def _unreadable(path: Path, error: BaseException) -> InputError:
    return InputError(f"cannot read the spreadsheet {path}: {printable(str(error))}")


def _check_archive(path: Path) -> None:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if not any(item.filename.startswith(("xl/", "content.xml")) for item in members):
                raise InputError(f"{path} is a zip archive, not a spreadsheet; unpack it first")
            if sum(item.file_size for item in members) > MAX_UNPACKED:
                raise InputError(
                    f"{path} unpacks to over {MAX_UNPACKED // 10**6} MB; save it as CSV"
                )
            # Reading each part to its end also checks its checksum, which calamine does not.
            for item in members:
                with archive.open(item) as part:
                    if _cells_spanned(part) > MAX_CELLS and item.filename.startswith("xl/work"):
                        raise InputError(
                            f"{path} has a sheet that spans over {MAX_CELLS:,} cells; "
                            "delete those far from the table, or save it as CSV"
                        )
    except InputError:
        raise
    except _ARCHIVE_FAULTS as error:
        raise _unreadable(path, error) from None


def _cells_spanned(part: IO[bytes]) -> int:
    """From A1 to the farthest cell, since calamine makes room for all that lie between."""
    rows, columns, tail = 0, {b""}, b""
    while chunk := part.read(1 << 20):
        if found := _REFERENCE.findall(tail + chunk):
            columns.update(letters for letters, _ in found)
            rows = max(rows, *(int(row) for _, row in found))
        tail = chunk[-64:]
    last = max(map(bytes.upper, columns), key=lambda letters: (len(letters), letters))
    return rows * sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))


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
        return f"{text}0" if has_ambiguous_mark(text) else text
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:09.6f}"
    if type(value) is datetime.date:
        return f"{value} 00:00:00"
    return str(value)
