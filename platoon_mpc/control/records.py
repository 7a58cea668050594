"""Named numbers that compiled kernels can read and write.

A kernel is called with an array of one record, since numba recognises that type sooner.
"""

from typing import Any

import numpy as np

# One record, whose fields are attributes, or an array of them.
Record = Any
Records = Any


def layout(*names: str, **parts: Any) -> np.dtype:
    """The type of a record with a float for each of ``names``, and a field for each part."""
    if hidden := [name for name in (*names, *parts) if hasattr(np.record, name)]:
        raise ValueError(f"numpy's own attributes would hide the fields {hidden}")
    return np.dtype((np.record, [*((name, np.float64) for name in names), *parts.items()]))


def fill(records: Records, **values: Any) -> Records:
    """Set these fields, and return the records."""
    for name, value in values.items():
        records[name] = value
    return records
