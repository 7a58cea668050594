"""Choose a member's limit so that it and all members behind it need about the same gap.

Only the length of the gaps depends on this, and never their safety.
"""

import functools
import math
from typing import NamedTuple

from platoon_mpc.control.agreement.leases import GENTLEST_LIMIT
from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.safety.assumptions import MOST_DRAG, PUSH_PER_METRE, SIGMAS
from platoon_mpc.control.safety.resistance import window_length
from platoon_mpc.model.brake_limit import time_saved

# The gaps are made equal at this share of the speed limit.
_CRUISE = 0.75
# Noise is allowed for by the guard, and a little more than once again by the plan.
_SIGMAS = 2.25 * SIGMAS
_HALVINGS, _REFINEMENTS, _LEAST = 24, 4, 0.1


class Grading(NamedTuple):
    """A member's estimates, which it takes to hold for those behind it too. All are in SI units.

    A promise is a limit on the brakes plus ``promised_beyond``, and ``drag`` adds to that. The
    guard counts on the own limit less ``lost``. Noise costs ``noise`` metres per second of a stop.
    """

    speed: float
    promised_beyond: float
    drag: float
    lost: float
    noise: float
    max_brake: float
    shortest_lag: float


def grading_of(config: ControllerConfig) -> Grading:
    """That of this member."""
    car, period, speed = config.vehicle, config.control.period, _CRUISE * config.max_speed
    drag = car.drag * speed * speed / 2
    # From the middle of the evidence on the grade to the middle of a stop.
    seconds = period * window_length(period, config.speed_noise) + speed / (2.0 * car.max_brake)
    lost = (MOST_DRAG - 2.0) * drag - car.base_resistance + PUSH_PER_METRE * speed * seconds
    beyond = car.base_resistance + config.safety.extra_resistance
    noise, lag = _SIGMAS * config.speed_noise, config.lag * (1 - config.safety.lag_tolerance)
    return Grading(speed, beyond, drag, lost, noise, car.max_brake, lag)


@functools.lru_cache(maxsize=1024)
def graded_limit(it: Grading, promised: float, behind: int, weakest: float) -> float:
    """The m/s² for a member that was ``promised`` so much, and has so many members ``behind``.

    The last of them uses its real brakes, which are at least the ``weakest``.
    """
    # A long platoon could not shorten all of its gaps, so it shortens the first ones a little.
    low, high = -(it.speed**2) / promised, it.noise * it.speed / weakest
    for _ in range(_HALVINGS):
        room, limit = (low + high) / 2, promised - it.promised_beyond
        for _ in range(behind + 1):
            limit = _limit_within(it, limit + it.promised_beyond, room)
        low, high = (room, high) if limit > weakest else (low, room)
    limit = min(_limit_within(it, promised, high), it.max_brake)
    return max(round(limit, 2), GENTLEST_LIMIT)


def _limit_within(it: Grading, promised: float, room: float) -> float:
    """The limit that needs this many metres, beyond those for the delay before it acts."""
    ahead = it.speed * (it.speed / 2 - it.noise) / (promised + it.drag)
    limit = promised
    for _ in range(_REFINEMENTS):
        stop = room + ahead + it.speed * time_saved(limit, it.max_brake, 0.0, it.shortest_lag)
        limit = max(it.speed**2 / (2.0 * stop) + it.lost, _LEAST) if stop > 0.0 else math.inf
    return limit
