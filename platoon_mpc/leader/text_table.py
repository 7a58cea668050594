"""Tables in text files of any size, encoding and separator."""

import codecs
import csv
import io
import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path

from platoon_mpc.leader import watching
from platoon_mpc.leader.cells import is_value
from platoon_mpc.leader.table import HEAD_ROWS, Block, Row, RowBlock, head_of
from platoon_mpc.model.errors import InputError

LARGE_FILE = 8_000_000
BLOCK_SIZE = 2_000_000
_LONGEST_LINE = 1_000_000
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SAMPLE_ROWS = 30
# Between spaces, a quoted text is one cell, and so is a date with its time.
_WORD = re.compile(r'"([^"]*)"|(\d+[-/.]\d+[-/.]\d+ \d+:[\d:.,]+(?: [AP]M\b)?\S*|[^ \t]+)')
_LEGACY = "platoon_mpc.legacy"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    # Digits and separators are the same in every code page, so a wrong one only garbles names.
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_LEGACY, _as_windows_1252)


class TextTable:
    """A :class:`Table` whose memory use does not grow with the file."""

    def __init__(self, path: Path, encoding: str) -> None:
        self.name, self._path, self._encoding = str(path), path, encoding
        with self._open() as file:
            start = self._read_block(file, _LONGEST_LINE // 4)
        if "\0" in start[:4096]:
            raise InputError(f"{path} is neither text nor a spreadsheet; save the trace as CSV")
        lines = start.split("\n")
        filled = (number for number, line in enumerate(lines, 1) if line.strip(' \t,;"'))
        head = "\n".join(lines[: max(itertools.islice(filled, HEAD_ROWS), default=0)])
        self.separator = _separator(head)
        self.head = head_of(self._split(head, 1))

    def blocks(self, first_line: int, width: int, places: list[int]) -> Iterator[Block]:
        """The rows from ``first_line`` on, of which only ``places`` will be asked for."""
        size = self._path.stat().st_size
        large = size > LARGE_FILE
        fast = large and _has_pyarrow()
        with self._open() as file, watching.progress(size / 1e6 if large else 0, "MB") as update:
            for _ in range(first_line - 1):
                file.readline()
            line = first_line
            while text := self._read_block(file, BLOCK_SIZE):
                count, block = text.count("\n"), None
                if fast:
                    from platoon_mpc.leader.bulk import regular_block

                    block = regular_block(text, line, count, self.separator, width, places)
                yield block or RowBlock(self._split(text, line), width)
                line += count
                update(os.lseek(file.fileno(), 0, os.SEEK_CUR) / 1e6)

    def _open(self) -> io.TextIOWrapper:
        errors = _LEGACY if self._encoding == "utf-8-sig" else "replace"
        return self._path.open(encoding=self._encoding, errors=errors)

    def _read_block(self, file: io.TextIOWrapper, size: int) -> str:
        """About ``size`` characters, up to the end of a row."""
        parts = [file.read(size), file.readline(_LONGEST_LINE)]
        if len(parts[1]) == _LONGEST_LINE:
            raise InputError(f"{self.name} has a line of over a million characters; not a table")
        quotes = parts[0].count('"') + parts[1].count('"')
        # A quoted cell may span a few lines.
        while quotes % 2 and parts[-1] and len(parts) < 100:
            parts.append(file.readline(_LONGEST_LINE))
            quotes += parts[-1].count('"')
        text = "".join(parts)
        return text if not text or text.endswith("\n") else text + "\n"

    def _split(self, text: str, first_line: int) -> list[Row]:
        try:
            return list(_rows(text, first_line, self.separator))
        except csv.Error as error:
            raise InputError(f"{self.name}, {error}") from None


def _rows(text: str, first_line: int, separator: str) -> Iterator[Row]:
    # Joined files keep their marks, DOS ends a file with ^Z, and a power cut leaves NULs.
    for stray in "\ufeff\x1a\0":
        text = text.replace(stray, "")
    if separator == " ":
        for number, line in enumerate(text.split("\n"), first_line):
            plain = line.isascii() and '"' not in line and ":" not in line
            if cells := line.split() if plain else [a or b for a, b in _WORD.findall(line)]:
                yield Row(number, cells)
        return
    lines = io.StringIO(text).readlines()
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            # A quote that is never closed would swallow the rest of the file without a word.
            if reader.line_num > done + 1 and _swallows_rows(
                lines[done : reader.line_num], separator
            ):
                raise csv.Error
            if cells:
                yield Row(first_line + done, cells)
            done = reader.line_num
    except csv.Error:
        problem = "a quote opens here and is not closed, or a cell is far too long"
        raise csv.Error(f"line {first_line + done}: {problem}") from None


def _swallows_rows(lines: list[str], separator: str) -> bool:
    return any(
        sum(is_value(cell.strip()) for cell in row.split(separator)) > 1 for row in lines[1:]
    )


def _separator(head: str) -> str:
    """The separator that cuts the last lines into most values and fewest pieces of values."""
    sample = [line for line in head.split("\n") if line.strip(' \t,;"')][-_SAMPLE_ROWS:]

    def score(separator: str) -> tuple[int, int]:
        try:
            rows = [row.cells for line in sample for row in _rows(line, 1, separator)]
        except csv.Error:
            return 0, 0
        cells = [cell.strip() for row in rows if len(row) > 1 for cell in row[:100]]
        values = sum(map(_worth, cells))
        return values, sum(len(row) > 1 for row in rows) if separator != " " else 0

    return max(_SEPARATORS, key=score)


def _worth(cell: str) -> int:
    if is_value(cell):
        return 1
    # A remark may hold many numbers between spaces, which must not outweigh a row left whole.
    return -(10 if re.search(r"[,;|]", cell) else 1) if cell[:1].isdigit() else 0


def _has_pyarrow() -> bool:
    try:
        import pyarrow.csv  # noqa: F401
    except ImportError:
        watching.tell("large files are read several times faster after `pip install 'pyarrow<26'`")
        return False
    return True
