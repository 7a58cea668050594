"""Tables in text files of any size, encoding and separator."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from platoon_mpc.readers import reporting
from platoon_mpc.readers.tables.cells import is_value
from platoon_mpc.readers.tables.headings import SPEED
from platoon_mpc.readers.tables.input_file import LONGEST_LINE, InputFile
from platoon_mpc.readers.tables.table import HEAD_ROWS, Block, Row, filled_width, head_of
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.packages import require_packages

BLOCK_SIZE = 2_000_000
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SAMPLE_ROWS = 30
# Between spaces, a quoted text is one cell, and so is a date with its time.
_WORD = re.compile(r'"([^"]*)"|(\d+[-/.]\d+[-/.]\d+ \d+:[\d:.,]+(?: [AP]M\b)?\S*|[^ \t]+)')


class TextTable:
    """A :class:`Table` whose memory use does not grow with the file."""

    def __init__(self, source: InputFile) -> None:
        self.name, self._source = source.name, source
        with source.text() as file:
            start = self._read_block(file, LONGEST_LINE // 4)
        if "\0" in start[:4096]:
            raise InputError(f"{self.name} is neither text nor a spreadsheet; save it as CSV")
        lines = start.split("\n")
        filled = (number for number, line in enumerate(lines, 1) if line.strip(' \t,;"'))
        head = "\n".join(lines[: max(itertools.islice(filled, HEAD_ROWS), default=0)])
        self.separator = _separator(head)
        self.head = head_of(self._split(head, 1))

    def blocks(self, first_line: int, width: int, places: list[int]) -> Iterator[Block]:
        """The rows from ``first_line`` on, of which only ``places`` will be asked for."""
        fast = self._source.large and _has_pyarrow()
        with self._source.text(shown=True) as file:
            for _ in range(first_line - 1):
                file.readline()
            line = first_line
            while text := self._read_block(file, BLOCK_SIZE):
                count, block = text.count("\n"), None
                if fast:
                    from platoon_mpc.readers.tables.arrow import regular_block

                    block = regular_block(text, line, count, self.separator, width, places)
                yield block or Block(self._split(text, line), width)
                line += count

    def rows(self) -> Iterator[Row]:
        """Every row that holds anything, without the empty cells that end it."""
        with self._source.text(shown=True) as file:
            line = 1
            while text := self._read_block(file, LONGEST_LINE // 4):
                for at, cells in self._split(text, line):
                    if width := filled_width(cells):
                        yield Row(at, cells[:width])
                line += text.count("\n")

    def _read_block(self, file: io.TextIOWrapper, size: int) -> str:
        """About ``size`` characters, up to the end of a row."""
        parts = [file.read(size), file.readline(LONGEST_LINE)]
        if len(parts[1]) == LONGEST_LINE:
            raise InputError(f"{self.name} has a line of over a million characters; not a table")
        quotes = parts[0].count('"') + parts[1].count('"')
        # A quoted cell may span a few lines.
        while quotes % 2 and parts[-1] and len(parts) < 100:
            parts.append(file.readline(LONGEST_LINE))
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
    if _is_one_column(head.strip().split("\n")):
        return ";"

    def score(separator: str) -> tuple[int, int]:
        try:
            rows = [row.cells for line in sample for row in _rows(line, 1, separator)]
        except csv.Error:
            return 0, 0
        cells = [cell.strip() for row in rows if len(row) > 1 for cell in row[:100]]
        values = sum(map(_cell_score, cells))
        return values, sum(len(row) > 1 for row in rows) if separator != " " else 0

    return max(_SEPARATORS, key=score)


def _is_one_column(lines: list[str]) -> bool:
    """Whether commas are decimal marks, under the heading of a speed alone."""
    heading = lines[0]
    is_speed = SPEED.match_rank(heading) == 0 and not re.search("[,;|\t]", heading)
    return is_speed and all(re.fullmatch(r"\s*(-?\d+(,\d+)?)?\s*", line) for line in lines[1:])


def _cell_score(cell: str) -> int:
    if is_value(cell):
        return 1
    # A remark may hold many numbers between spaces, which must not outweigh a row left whole.
    return -(10 if re.search(r"[,;|]", cell) else 1) if cell[:1].isdigit() else 0


def _has_pyarrow() -> bool:
    try:
        require_packages("the fast reader of large files", "pyarrow.csv", "pyarrow.compute")
    except InputError as error:
        # Version 26 refuses numpy 1.x.
        fault = str(error).replace("pip install pyarrow", "pip install 'pyarrow<26'")
        reporting.note(f"{fault}; this read takes several times as long")
        return False
    return True
