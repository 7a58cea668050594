"""The guard's check under agreed braking, where both vehicles' limits run out at known times.

A follower that brakes harder than its predecessor may touch it before both have stopped. So this
follows the two through the whole of the worst stop, in short pieces. The bounds that it starts
from are those of the ordinary check.
"""

import math
from typing import NamedTuple

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.motion import actuate, travel
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.safety.assumptions import SIGMAS, STRONGEST_PUSH
from platoon_mpc.control.safety.limit import surely_given
from platoon_mpc.control.safety.state import GuardState
from platoon_mpc.control.safety.stopping import resistance_at
from platoon_mpc.control.safety.worst_case import WorstCase
from platoon_mpc.model.brake_limit import hardest_command

# Seconds that a car's pieces last at most.
_PIECE = 0.1
_MOST_PIECES, _HALVINGS = 10_000, 14

_hardest_command = kernel(hardest_command)


class Braking(NamedTuple):
    """``first`` m/s² for so many seconds, then ``second``, and then the ``usual`` for good.

    Time counts from when this step's command can first reach the actuator.
    """

    first: float
    first_until: float
    second: float
    second_until: float
    usual: float


class Terms(NamedTuple):
    """The own brakes, and the hardest deceleration ahead, to which ``drag`` × speed² adds."""

    own: Braking
    ahead: Braking
    drag: float


@kernel
def braking_at(it: Braking, time: float) -> float:
    """The m/s² at this time. They never fall."""
    return it.first if time < it.first_until else it.second if time < it.second_until else it.usual


@kernel
def least_room(
    car: Parameters, guard: GuardState, worst: WorstCase, terms: Terms, command: float
) -> tuple[float, float]:
    """The least gap beyond the margin if a stop follows this command, and its noise, in metres."""
    seen, longest = guard.observed, _PIECE * car.time_scale
    gap = worst.gap - seen.ahead_speed * seen.age + SIGMAS * car.range_noise
    # This covers what the gap does within a piece.
    gap -= (car.max_brake + car.max_accel + 2.0 * STRONGEST_PUSH) * longest * longest / 4
    distance, ahead_speed, ahead_time = _ahead(guard, terms, seen.ahead_speed, seen.age, 0.0)
    gap, speed, output = gap + distance, worst.speed, guard.actuator.high
    time, driven, least, its_noise = 0.0, 0.0, math.inf, 0.0
    late = seen.age + SIGMAS * car.speed_noise / terms.own.first
    # The limiter allows the less, the lower it takes the quickest actuator's output to be.
    quickest, next_step, hardest = max(guard.actuator.low, -terms.own.first), 0.0, 0.0
    engine = surely_given(car, seen.speed, seen.age)
    for _ in range(_MOST_PIECES):
        if time > next_step - 1e-9:
            limit, next_step = braking_at(terms.own, time + 1e-9), next_step + car.period
            hardest = _hardest_command(limit, car.max_brake, quickest, car.shortest_lag, car.period)
        if time < car.latency - 1e-9:
            target, left = max(guard.actuator.held_high, command), car.latency - time
        elif time < car.latency + car.period - 1e-9:
            target, left = command, car.latency + car.period - time
        else:
            target, left = hardest, longest
        piece = min(left, longest, next_step - time)
        quickest = actuate(quickest, min(target, engine), car.shortest_lag, piece)[1]
        lag = car.shortest_lag if target > output else car.longest_lag
        mean, output = actuate(output, target, lag, piece)
        slowest = max(speed + piece * min(mean - worst.resistance.least, 0.0), 0.0)
        loss = resistance_at(worst.resistance, slowest * slowest, driven + piece * speed)
        distance, speed = travel(speed, mean - loss, piece)
        time, driven = time + piece, driven + distance
        ahead_distance, ahead_speed, moving = _ahead(guard, terms, ahead_speed, piece, time)
        gap, ahead_time = gap + ahead_distance - distance, ahead_time + moving
        # An error in a speed moves that vehicle for as long as it drives.
        times = ahead_time**2 + seen.speed_variance * (time + late) ** 2
        noise = math.sqrt(car.range_noise**2 + car.speed_noise**2 * times)
        if gap - SIGMAS * noise < least:
            least, its_noise = gap - SIGMAS * noise, noise
        if speed == 0.0 and output < loss and time > car.latency + car.period - 1e-9:
            return least, its_noise
    return -math.inf, 0.0


@kernel
def _ahead(
    guard: GuardState, terms: Terms, speed: float, duration: float, end: float
) -> tuple[float, float, float]:
    """The predecessor's least distance in a piece, its speed at the ``end``, its time moving."""
    braking = min(braking_at(terms.ahead, end) + terms.drag * speed * speed, terms.ahead.usual)
    braking += guard.evidence.mapped.climb
    distance, later = travel(speed, -braking, duration)
    return distance, later, (speed - later) / braking


@kernel
def largest_on_path(car: Parameters, guard: GuardState, worst: WorstCase, terms: Terms) -> float:
    """The largest safe command in m/s², or the limit on braking if none above it is safe."""
    safe, unsafe = -terms.own.first, car.max_accel
    if least_room(car, guard, worst, terms, unsafe)[0] >= 0.0:
        return unsafe
    for _ in range(_HALVINGS):
        middle = (safe + unsafe) / 2
        if least_room(car, guard, worst, terms, middle)[0] >= 0.0:
            safe = middle
        else:
            unsafe = middle
    return safe
