"""A leader's speed over time."""

from dataclasses import dataclass

import numpy as np

from platoon_mpc.support.errors import InputError
from platoon_mpc.support.types import Array


@dataclass(frozen=True)
class Trace:
    """Speeds in m/s at increasing times in seconds from 0, linear in between.

    ``notes`` are things that the user should be told about how the trace was read.
    ``grade`` has a row of times and one of the file's grades, in its own unit, if it has any.
    """

    time: Array
    speed: Array
    notes: tuple[str, ...] = ()
    grade: Array | None = None

    @property
    def peak_acceleration(self) -> float:
        """The steepest change of speed between two rows, up or down, in m/s²."""
        return float(np.abs(np.diff(self.speed) / np.diff(self.time)).max())


class TraceError(InputError):
    """A fault of one vehicle's rows rather than of the file. ``option`` settles it, if any does."""

    def __init__(self, message: str, option: str = "") -> None:
        super().__init__(message)
        self.option = option


def travelled(time: Array, speed: Array) -> Array:
    """The distance covered by each time."""
    return np.concatenate(([0.0], np.cumsum(np.diff(time) * (speed[1:] + speed[:-1]) / 2)))
