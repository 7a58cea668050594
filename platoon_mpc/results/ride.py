"""How long a ride was outside the comfort limits, judged from the speeds."""

import numpy as np

from platoon_mpc.model.comfort import MAX_ACCELERATION, MAX_BRAKING, MAX_JERK
from platoon_mpc.support.types import Array

# A vehicle that drives at a limit is within it, also once a spreadsheet has rounded its speeds.
_ROUNDING = 1e-3


def time_outside_comfort(speed: Array, period: float) -> dict[str, float]:
    """Seconds beyond any limit, and beyond each, for the vehicle with the most.

    ``speed`` is indexed [step, vehicle], with NaN where a vehicle does not count. A jerk belongs
    to the later of its two periods.
    """
    acceleration = np.diff(speed, axis=0) / period
    beyond = {
        "braking": acceleration < -MAX_BRAKING - _ROUNDING,
        "acceleration": acceleration > MAX_ACCELERATION + _ROUNDING,
        "jerk": np.zeros(acceleration.shape, np.bool_),
    }
    beyond["jerk"][1:] = np.abs(np.diff(acceleration, axis=0)) > (MAX_JERK + _ROUNDING) * period
    outside = beyond["braking"] | beyond["acceleration"] | beyond["jerk"]
    return {
        name: round(period * int(steps.sum(axis=0).max()), 9)
        for name, steps in {"any": outside, **beyond}.items()
    }
