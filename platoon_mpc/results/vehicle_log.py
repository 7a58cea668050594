"""The log that one vehicle keeps on board: a row for each step, on its own clock."""

import math
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from platoon_mpc.support.errors import InputError

LOG_FILE = "vehicle.csv"


class Mode(Enum):
    """docs/onboard.md says what a vehicle does in each."""

    WAITING = "waiting"
    FOLLOWING = "following"
    CRUISING = "cruising"
    LEADING = "leading"
    STANDING = "standing"
    STOPPED = "stopped"
    BLIND = "blind"
    DISENGAGED = "disengaged"
    ENDING = "ending"


class Row(NamedTuple):
    """docs/onboard.md describes the columns. NaN is written as an empty cell."""

    time_s: float
    id: int
    boot: int
    length_m: float
    mode: str
    status: str
    x_m: float
    y_m: float
    road_m: float
    travelled_m: float
    speed_mps: float
    acceleration_mps2: float
    gap_m: float
    desired_gap_m: float
    ahead: float
    heard_boot: float
    heard_clock_s: float


class LogWriter:
    """Appends, a whole line at a time, so that a process that is killed loses no row."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._file = path.open("a", encoding="ascii", buffering=1)
            if not self._file.tell():
                self._file.write(",".join(Row._fields) + "\n")
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None

    def write(self, row: Row) -> None:
        """Raises ``OSError``."""
        self._file.write(",".join(map(_cell, row)) + "\n")

    def close(self) -> None:
        """Raises ``OSError``."""
        self._file.close()


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4f}" if math.isfinite(value) else ""
    return str(value)
