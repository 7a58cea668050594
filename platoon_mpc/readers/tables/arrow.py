"""Split large blocks of text into cells with pyarrow, without a Python object for each."""

import csv

import numpy as np
import pyarrow
import pyarrow.compute
import pyarrow.csv

from platoon_mpc.readers.tables.cells import Cells, Indices
from platoon_mpc.readers.tables.table import Block


class ArrowBlock(Block):
    """It has one row of the same width on each line."""

    def __init__(self, columns: dict[int, pyarrow.Array], lines: Indices, width: int) -> None:
        self._columns, self.lines = columns, lines
        self.widths = np.full(len(lines), width, dtype=np.intp)

    def column(self, place: int, rows: Indices | None = None) -> Cells:
        """The cells at one place, in these rows or in all."""
        cells = self._columns[place]
        coded = (cells if rows is None else cells.take(rows)).dictionary_encode()
        texts = coded.dictionary.to_numpy(zero_copy_only=False).tolist()
        return Cells(texts, coded.indices.to_numpy().astype(np.intp))


def regular_block(
    text: str, first_line: int, count: int, separator: str, width: int, places: list[int]
) -> ArrowBlock | None:
    """The block for ``count`` lines, or None if any is unusual and needs the careful reader."""
    try:
        if separator == " ":
            columns, filled = _between_spaces(text, width, places)
        else:
            columns, filled = _between_separators(text, count, separator, width, places)
    except (pyarrow.ArrowException, csv.Error, ValueError):
        return None
    return ArrowBlock(columns, first_line + filled, width)


def _between_separators(
    text: str, count: int, separator: str, width: int, places: list[int]
) -> tuple[dict[int, pyarrow.Array], Indices]:
    if "\ufeff" in text or "\0" in text or (separator != "\t" and ' "' in text):
        raise ValueError
    # Every row may end with a separator.
    given = width + (len(next(csv.reader([text[: text.index("\n")]], delimiter=separator))) > width)
    wanted = [str(place) for place in sorted({*places, *range(width, given)})]
    table = pyarrow.csv.read_csv(
        pyarrow.py_buffer(text.encode()),
        pyarrow.csv.ReadOptions(
            column_names=[str(place) for place in range(given)],
            use_threads=False,
            block_size=8 * len(text),
        ),
        pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            include_columns=wanted, column_types=dict.fromkeys(wanted, pyarrow.string())
        ),
    )
    columns = {int(name): table[name].combine_chunks() for name in wanted}
    if table.num_rows != count or (given > width and columns[width].unique().to_pylist() != [""]):
        raise ValueError
    return columns, np.arange(count)


def _between_spaces(
    text: str, width: int, places: list[int]
) -> tuple[dict[int, pyarrow.Array], Indices]:
    if not text.isascii() or any(special in text for special in '":\0\x1a'):
        raise ValueError
    lines = pyarrow.compute.split_pattern(pyarrow.array([text]), "\n").flatten()
    lines = pyarrow.compute.ascii_trim_whitespace(lines)
    filled = np.flatnonzero(pyarrow.compute.binary_length(lines).to_numpy())
    rows = pyarrow.compute.ascii_split_whitespace(lines.take(filled))
    if (pyarrow.compute.list_value_length(rows).to_numpy() != width).any():
        raise ValueError
    return {place: pyarrow.compute.list_element(rows, place) for place in places}, filled
