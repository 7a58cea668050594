"""Named numbers that compiled kernels can read and write, and that mypy can check.

A :class:`Record` class only declares fields. The values live in a numpy array whose type follows
from it. A kernel is called with an array of one record, since numba recognises that type sooner.
"""

import functools
from collections.abc import Iterator
from typing import Any, Protocol, TypeVar, cast, get_type_hints, overload

import numpy as np


class Record:
    """A field is a float, an int, a bool, another record, or ``Annotated[Array, shape]``."""


Kind_co = TypeVar("Kind_co", bound=Record, covariant=True)
Kind = TypeVar("Kind", bound=Record)


class Records(Protocol[Kind_co]):
    """An array of records. Indexed by the names of fields, it gives those of all its records."""

    @overload
    def __getitem__(self, index: int) -> Kind_co: ...
    @overload
    def __getitem__(self, index: str | list[str]) -> Any: ...
    def __setitem__(self, index: str | list[str], value: Any) -> None: ...
    def __iter__(self) -> Iterator[Kind_co]: ...
    def __len__(self) -> int: ...


@functools.cache
def dtype_of(kind: type[Record]) -> np.dtype:
    """The numpy type of such a record."""
    fields: list[Any] = []
    for name, hint in get_type_hints(kind, include_extras=True).items():
        if hasattr(np.record, name):
            raise ValueError(f"numpy's own attribute would hide the field {name}")
        if shape := getattr(hint, "__metadata__", None):
            fields.append((name, np.float64, shape))
        else:
            fields.append((name, dtype_of(hint) if issubclass(hint, Record) else hint))
    # With the flags last and padded, every number lies on a multiple of eight bytes.
    fields.sort(key=lambda field: field[1] is bool)
    fields += [(f"_{spare}", bool) for spare in range(-np.dtype(fields).itemsize % 8)]
    return np.dtype((np.record, fields))


def new_records(kind: type[Kind], count: int = 1, /, **values: Any) -> Records[Kind]:
    """Records whose fields have these values, or else zero."""
    records = cast(Records[Kind], np.zeros(count, dtype_of(cast(Any, kind))))
    for name, value in values.items():
        records[name] = value
    return records
