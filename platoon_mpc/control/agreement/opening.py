"""The opening of a step under agreed braking, which takes the place of ``open_step``."""

import math
from typing import NamedTuple

from platoon_mpc.control.following import assess
from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.problem.data import Pair
from platoon_mpc.control.records import Records
from platoon_mpc.control.safety.actuator import PastStep
from platoon_mpc.control.safety.path import Braking, Terms, largest_on_path, least_room
from platoon_mpc.control.safety.resistance import least_resistance
from platoon_mpc.control.safety.state import GuardState, cruising_reserve
from platoon_mpc.control.safety.worst_case import WorstCase, worst_case
from platoon_mpc.control.step import Memory
from platoon_mpc.model.brake_limit import time_saved

# Short gaps leave no time to make up for a late answer, so the plan keeps this many more standard
# deviations of noise from the guard's limit.
_FURTHER_BACK_OFF = 2.25

_time_saved = kernel(time_saved)


class Planned(NamedTuple):
    """The limits in m/s² that the plan keeps room for, and the ``share`` of its way back from them.

    At a share of 1 the follower aims at its ordinary gap.
    """

    own: float
    ahead: float
    share: float


@borrowing_kernel
def open_agreed(memory: Memory, step: int, terms: Terms, asked: Braking, planned: Planned) -> bool:
    """After the ordinary check, set the guard's limit by these terms, and state the problem.

    Returns whether the vehicle can take on the brakes that are ``asked`` of it. It can if that
    leaves it a safe command, and does not make it slow down.
    """
    guards, past, _, chains, outputs, pairs = memory
    guard = guards[0]
    car, worst = guard.car, _worst_now(guard, past)
    own, limit = terms.own, guard.limit
    if own.first < car.max_brake:
        limit = largest_on_path(car, guard, worst, terms)
    elif terms.ahead.first < car.ahead_brake:
        limit = max(largest_on_path(car, guard, worst, terms), limit)
    can_keep = False
    if asked.first_until > 0.0:
        bound = largest_on_path(car, guard, worst, Terms(asked, terms.ahead, terms.drag))
        can_keep = bound > -asked.first and bound >= min(limit, worst.resistance.least)
        if can_keep:
            own, limit = asked, bound
    guard.limit, chains[0].car.max_brake = limit, own.first
    if planned.share < 1.0:
        spare, noise = _spare(guard, worst, planned.own, planned.ahead, terms.drag)
        guard.spare += (1.0 - planned.share) * (spare - guard.spare)
        guard.noise += (1.0 - planned.share) * (noise - guard.noise)
    _model_guard(car, pairs[0], planned, terms.drag, chains[0].speed)
    chains[0].car.ahead_brake = pairs[0].ahead_brake
    assess(chains, outputs, pairs, guards, step)
    pairs[0].guard_room += (1.0 - planned.share) * _FURTHER_BACK_OFF * guard.noise
    return can_keep


@borrowing_kernel
def steady_room(
    guards: Records[GuardState], past: Records[PastStep], own: float, ahead: float, drag: float
) -> float:
    """How many metres closer a cruise would be, if these limits held for good."""
    guard = guards[0]
    spare, guard.noise = _spare(guard, _worst_now(guard, past), own, ahead, drag)
    return spare - cruising_reserve(guard)


@borrowing_kernel
def _worst_now(guard: GuardState, past: Records[PastStep]) -> WorstCase:
    resistance = least_resistance(guard.car, guard.evidence, guard.target.speed)
    return worst_case(guard.car, guard, past, resistance)


@kernel
def _spare(
    guard: GuardState, worst: WorstCase, own: float, ahead: float, drag: float
) -> tuple[float, float]:
    """The room that is left if the vehicle holds its speed, and its noise, in metres."""
    car = guard.car
    terms = Terms(
        Braking(own, math.inf, own, math.inf, car.max_brake),
        Braking(ahead, math.inf, ahead, math.inf, car.ahead_brake),
        drag,
    )
    spare, noise = least_room(car, guard, worst, terms, worst.resistance.least)
    # Brakes that may never stop the vehicle are left to the ordinary check.
    return (spare, noise) if spare > -math.inf else (guard.spare, guard.noise)


@kernel
def _model_guard(car: Parameters, pair: Pair, planned: Planned, drag: float, speed: float) -> None:
    """Set the brakes in the plan's model of the guard, which compares only where both stop."""
    ahead = min(planned.ahead + drag * speed * speed / 2, car.ahead_brake)
    rest, delay = 1.0 - planned.share, car.longest_lag + car.period + car.latency
    saved = _time_saved(planned.own, car.max_brake, pair.acceleration, car.shortest_lag)
    # Brakes that differ by more than this make the gap least before the stop.
    ahead = max(ahead, speed / (speed / planned.own + delay - saved + car.dead_time))
    pair.guard_delay = delay - car.lag - rest * saved
    pair.max_brake = 1.0 / (rest / planned.own + planned.share / car.max_brake)
    pair.ahead_brake = 1.0 / (rest / ahead + planned.share / car.ahead_brake)
    pair.credit = 0.5 / pair.ahead_brake
