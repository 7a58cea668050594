"""Named numbers that compiled kernels can read and write."""

from typing import Any

import numpy as np

# One record, whose fields are attributes, or an array of them.
Record = Any
Records = Any


def layout(*names: str) -> np.dtype:
    """The type of a record with a float for each name."""
    return np.dtype((np.record, [(name, np.float64) for name in names]))


def new_record(dtype: np.dtype, **values: float) -> Records:
    """An array of one record with these values, and zeros elsewhere.

    Kernels are called with the array, since numba recognises its type sooner than a record's.
    """
    records = np.zeros(1, dtype)
    for name, value in values.items():
        records[name] = value
    return records
