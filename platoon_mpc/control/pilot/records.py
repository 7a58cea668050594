"""The pilot's own records, whose fields are listed by name and are not checked by mypy."""

from typing import Any

import numpy as np

Record = Any
Records = Any


def layout(*names: str, **parts: Any) -> np.dtype:
    """The type of a record with a float for each of ``names``, and a field for each part."""
    return np.dtype((np.record, [*((name, np.float64) for name in names), *parts.items()]))
