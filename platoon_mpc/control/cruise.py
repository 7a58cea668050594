"""What the safety distance and the guard allow in a steady cruise, for checks before a run."""

import math

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.following import CarFollowing
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.parameters import response_time
from platoon_mpc.control.problem.local import LocalProblem
from platoon_mpc.control.safety.guard import Guard
from platoon_mpc.control.safety.resistance import window_length

_LAGS_TO_SETTLE, _RESPONSES_TO_SETTLE = 8.0, 10.0


def cruising_distance(config: ControllerConfig, sensed: Measurement) -> float:
    """The spacing in metres that the safety distance constraint asks for, with this measurement."""
    problem = LocalProblem(config)
    guard = Guard(config, config.control.comfort)
    guard.check(0, sensed)
    CarFollowing(config, problem.pair).assess(0, guard)
    return problem.safe_spacing()


def cruising_limit(config: ControllerConfig, sensed: Measurement, holding: float) -> float:
    """The guard's limit in m/s² after a long time on ``holding``, with this measurement."""
    return settled_guard(config, sensed, holding).limit


def settled_guard(config: ControllerConfig, sensed: Measurement, holding: float) -> Guard:
    """A guard that has just checked this measurement, after a long time on ``holding``."""
    guard, steps = Guard(config), _steps_to_settle(config)
    for step in range(steps):
        guard.check(step, sensed)
        guard.apply(step, holding)
    guard.check(steps, sensed)
    return guard


def cruising_widening(config: ControllerConfig, sensed: Measurement, holding: float) -> float:
    """The metres that the spacing policy then adds, for the guard or the safety distance."""
    guard = Guard(config, config.control.comfort)
    following = CarFollowing(config, LocalProblem(config).pair)
    averaging = math.ceil(_RESPONSES_TO_SETTLE * response_time(config) / config.control.period)
    for step in range(_steps_to_settle(config) + averaging):
        guard.check(step, sensed)
        following.assess(step, guard)
        guard.apply(step, holding)
        following.apply(step, holding)
    status = following.status()
    return status.own_spacing - status.nominal_spacing


def _steps_to_settle(config: ControllerConfig) -> int:
    period = config.control.period
    lagging = math.ceil(_LAGS_TO_SETTLE * config.lag / period)
    return window_length(period, config.speed_noise) + lagging
