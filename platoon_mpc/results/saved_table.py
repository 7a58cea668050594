"""Read the numbers of a trajectory.csv by name, also after a spreadsheet has saved it again."""

import itertools
import math
from array import array
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from platoon_mpc.readers.tables.input_file import InputFile
from platoon_mpc.readers.tables.text import TextTable
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.types import Array

_EMPTY = ("", "na", "n/a", "nan", "null", "none")

# For some columns, the number that each word stands for.
Words = Mapping[str, Mapping[str, float]]


def read_columns(path: Path, names: Sequence[str], words: Words) -> tuple[dict[str, Array], Array]:
    """The named columns, with NaN for an empty cell, and each row's line number."""
    try:
        rows = _rows(TextTable(InputFile(path)), names, words)
        values = array("d", itertools.chain.from_iterable(rows))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    *columns, lines = np.frombuffer(values).reshape(-1, len(names) + 1).T
    return dict(zip(names, columns, strict=True)), lines


def _rows(table: TextTable, names: Sequence[str], words: Words) -> Iterator[list[float]]:
    rows = table.rows()
    for line, cells in rows:
        if names[0] in (header := [cell.strip(" \t'").lower() for cell in cells]):
            where = f"{table.name}, line {line}"
            break
    else:
        raise InputError(
            f"{table.name} has no header with the column {names[0]}; it is empty or damaged"
        )
    for name in names:
        if header.count(name) != 1:
            fault = "more than one column" if name in header else "no column"
            raise InputError(f"{where}: the header has {fault} {name}")
    places = [(name, header.index(name), words.get(name, {})) for name in names]
    for line, cells in rows:
        if len(cells) > len(header):
            raise InputError(
                f"{table.name}, line {line}: {len(cells)} cells under a header of {len(header)}"
            )
        cells += [""] * (len(header) - len(cells))
        row = []
        for name, place, known in places:
            if (value := _number(cells[place], table.separator, known)) is None:
                raise InputError(
                    f"{table.name}, line {line}: {name} is {cells[place][:40]!r}, which is not "
                    + (f"one of {', '.join(known)}" if known else "a number")
                )
            row.append(value)
        yield [*row, line]


def _number(cell: str, delimiter: str, known: Mapping[str, float]) -> float | None:
    # Between other delimiters a comma is a decimal comma. With a point as well, it fails here.
    try:
        return float(cell if delimiter == "," else cell.replace(",", "."))
    except ValueError:
        word = cell.strip().lower()
        return math.nan if word in _EMPTY else known.get(word)
