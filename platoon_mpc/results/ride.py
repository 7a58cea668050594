"""How long a ride was outside the comfort limits, judged from the speeds."""

import numpy as np

from platoon_mpc.results.log import Log

# A vehicle that drives at a limit is within it, also once a spreadsheet has rounded its speeds.
_ROUNDING = 1e-3


def time_outside_comfort(log: Log) -> dict[str, float]:
    """Seconds beyond any limit, and beyond each, for the controlled follower with the most.

    A jerk belongs to the later of its two periods.
    """
    acceleration = np.where(log.controlled, log.acceleration, np.nan)
    beyond = {
        "braking": acceleration < -log.ride.braking - _ROUNDING,
        "acceleration": acceleration > log.ride.acceleration + _ROUNDING,
        "jerk": np.zeros(len(acceleration), np.bool_),
    }
    beyond["jerk"][log.next_row[np.abs(log.rate(acceleration)) > log.ride.jerk + _ROUNDING]] = True
    outside = beyond["braking"] | beyond["acceleration"] | beyond["jerk"]
    return {
        name: round(log.period * int(log.sum_by_follower(rows).max()), 9)
        for name, rows in {"any": outside, **beyond}.items()
    }
