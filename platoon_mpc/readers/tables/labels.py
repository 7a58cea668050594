"""Small numbers for the ids, sites or lanes of a file."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from platoon_mpc.readers.tables.cells import Cells, label


class Labels:
    """Gives one code to all spellings of a name, unless the format's names are ``exact``."""

    def __init__(self, decimal: str, exact: bool) -> None:
        self.names: list[str] = []
        self._decimal, self._exact = decimal, exact
        self._codes: dict[str, int] = {}
        self._of_text: dict[str, int] = {}

    def code(self, text: str) -> int:
        """The place in ``names`` of what this cell names."""
        if (code := self._of_text.get(text)) is None:
            name = text if self._exact else label(text, self._decimal)
            code = self._of_text[text] = self._codes.setdefault(self._key(name), len(self.names))
            if code == len(self.names):
                self.names.append(name)
        return code

    def codes(self, cells: Cells) -> NDArray[Any]:
        """Every row's code."""
        return np.array(list(map(self.code, cells.texts)), dtype=np.int32)[cells.of_row]

    def matching(self, wanted: str) -> NDArray[np.bool_]:
        """For each code, whether it has the name that a user typed."""
        code = self._codes.get(self._key(wanted if self._exact else label(wanted)), -1)
        return np.arange(len(self.names)) == code

    def _key(self, name: str) -> str:
        return name if self._exact else name.casefold()
