"""How distances, speeds and times that suit a car shrink for a smaller vehicle."""

import math
from typing import NamedTuple

# Every vehicle from this many metres up shares a car's roads, speeds and gaps.
SMALL_CAR = 3.5


class Scale(NamedTuple):
    """Factors of at most 1. Tyres grip alike at any size, so accelerations do not change."""

    distance: float = 1.0
    speed: float = 1.0
    time: float = 1.0

    @property
    def decimals(self) -> int:
        """How many to show of a distance or a speed, where a car's has one."""
        return 1 + round(-math.log10(self.distance))


FULL_SIZE = Scale()


def scale_of(length: float) -> Scale:
    """That of a vehicle of this length in metres."""
    size = min(length / SMALL_CAR, 1.0)
    return Scale(size, math.sqrt(size), math.sqrt(size))
