"""What the safety distance and the guard allow in a steady cruise, for checks before a run."""

import math

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.following import CarFollowing
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.problem.local import LocalProblem
from platoon_mpc.control.safety.guard import Guard
from platoon_mpc.control.safety.resistance import window_length

_LAGS_TO_SETTLE = 8.0


def cruising_distance(config: ControllerConfig, sensed: Measurement) -> float:
    """The spacing in metres that the safety distance constraint asks for, with this measurement."""
    problem = LocalProblem(config)
    guard = Guard(config, config.control.comfort)
    guard.check(0, sensed)
    CarFollowing(config, problem.pair).assess(0, guard)
    return problem.safe_spacing()


def cruising_limit(config: ControllerConfig, sensed: Measurement, holding: float) -> float:
    """The guard's limit in m/s² after a long time on ``holding``, with this measurement."""
    guard, period = Guard(config), config.control.period
    steps = window_length(period, config.speed_noise)
    steps += math.ceil(_LAGS_TO_SETTLE * config.lag / period)
    for step in range(steps):
        guard.check(step, sensed)
        guard.apply(step, holding)
    return guard.check(steps, sensed)
