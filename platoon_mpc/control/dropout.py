"""Ride through a short dropout of the radar, on the last measurement and its growing age.

The guard takes the vehicle ahead to have braked fully ever since, so the guarantee holds.
"""

import math

from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.timing import LONGEST_DROPOUT

# A step, its measurement, and the age of that in seconds.
Sighting = tuple[int, Measurement, float]


def bridged(
    last: Sighting | None, step: int, sensed: Measurement, period: float
) -> tuple[Measurement | None, float]:
    """What stands in for a measurement that is not finite, if anything does, and its age."""
    is_dropout = math.isfinite(sensed.speed) and all(map(math.isnan, sensed[1:]))
    if last is None or not is_dropout:
        return None, 0.0
    then, measured, age = last
    blind_for = (step - then) * period
    return (measured, age + blind_for) if blind_for <= LONGEST_DROPOUT + 1e-9 else (None, 0.0)
