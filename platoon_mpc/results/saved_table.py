"""Read the numbers of a trajectory.csv by name, also after a spreadsheet has saved it again."""

import csv
import itertools
import math
from array import array
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import encoding_of
from platoon_mpc.support.types import Array

_DELIMITERS = ",;\t|"
_MOST_TITLE_LINES = 20
_EMPTY = ("", "na", "n/a", "nan", "null", "none")

# For some columns, the number that each word stands for.
Words = Mapping[str, Mapping[str, float]]


def open_saved(path: Path) -> TextIO:
    """Open a text file in the encoding that it marks. All that we need from it is ASCII."""
    with path.open("rb") as file:
        encoding = encoding_of(file.read(64))
    return path.open(encoding=encoding, errors="replace", newline="")


def read_columns(path: Path, names: Sequence[str], words: Words) -> tuple[dict[str, Array], Array]:
    """The named columns, with NaN for an empty cell, and each row's line number."""
    try:
        with open_saved(path) as file:
            values = array("d", itertools.chain.from_iterable(_rows(path, file, names, words)))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    *columns, lines = np.frombuffer(values).reshape(-1, len(names) + 1).T
    return dict(zip(names, columns, strict=True)), lines


def _rows(path: Path, file: TextIO, names: Sequence[str], words: Words) -> Iterator[list[float]]:
    header_line, delimiter, header = _find_header(path, file, names[0])
    for name in names:
        if header.count(name) != 1:
            fault = "more than one column" if name in header else "no column"
            raise InputError(f"{path}, line {header_line}: the header has {fault} {name}")
    places = [(name, header.index(name), words.get(name, {})) for name in names]
    width = max(place for place, name in enumerate(header, 1) if name)
    reader = csv.reader(file, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            line = header_line + reader.line_num
            if not "".join(cells).strip(" \t\x1a"):
                continue
            if "".join(cells[width:]).strip():
                raise InputError(
                    f"{path}, line {line}: {len(cells)} cells under a header of {width}"
                )
            # Some programs leave out the empty cells that end the leader's rows.
            cells += [""] * (width - len(cells))
            row = []
            for name, place, known in places:
                if (value := _number(cells[place], delimiter, known)) is None:
                    raise InputError(
                        f"{path}, line {line}: {name} is {cells[place][:40]!r}, which is not "
                        + (f"one of {', '.join(known)}" if known else "a number")
                    )
                row.append(value)
            yield [*row, line]
    except csv.Error as error:
        raise InputError(f"{path}, line {header_line + reader.line_num}: {error}") from None


def _find_header(path: Path, file: TextIO, first_name: str) -> tuple[int, str, list[str]]:
    for number, line in enumerate(itertools.islice(file, _MOST_TITLE_LINES), 1):
        for delimiter in _DELIMITERS:
            header = [cell.strip().strip("\"'").lower() for cell in line.split(delimiter)]
            if first_name in header:
                return number, delimiter, header
    raise InputError(f"{path} has no header with the column {first_name}; it is empty or damaged")


def _number(cell: str, delimiter: str, known: Mapping[str, float]) -> float | None:
    # Between other delimiters a comma is a decimal comma. With a point as well, it fails here.
    try:
        return float(cell if delimiter == "," else cell.replace(",", "."))
    except ValueError:
        word = cell.strip().lower()
        return math.nan if word in _EMPTY else known.get(word)
