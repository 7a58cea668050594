"""The worst present state that the guard's bounds allow, and the room that is left to stop in."""

import math
from typing import NamedTuple

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.motion import travel
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.records import Records
from platoon_mpc.control.safety.actuator import ActuatorBounds, PastStep, past_piece, periods_in
from platoon_mpc.control.safety.assumptions import LOST_IN_A_DRAFT, SIGMAS
from platoon_mpc.control.safety.state import GuardState, ahead_braking
from platoon_mpc.control.safety.stopping import (
    ResistanceBound,
    full_braking,
    largest_command,
    resistance_at,
)


class WorstCase(NamedTuple):
    """The highest own speed and the least resistance, and distances in metres less the margin.

    ``room`` reaches to where the predecessor could stop, and ``gap`` to where it is if it has held
    its speed. Both allow for noise, whose standard deviation in ``room`` is ``noise``.
    """

    speed: float
    resistance: ResistanceBound
    room: float
    gap: float
    noise: float


@borrowing_kernel
def worst_case(
    car: Parameters, guard: GuardState, past: Records[PastStep], resistance: float
) -> WorstCase:
    """The worst case from the guard's newest measurement, if the resistance is at least this."""
    observed = guard.observed
    speed = max(observed.speed, 0.0)
    # What a draft can take is already left out of the resistance, and cannot fade a second time.
    fading = guard.evidence.most_drag - LOST_IN_A_DRAFT * car.drafts
    known = ResistanceBound(resistance, speed, fading * car.drag)
    free = observed.spacing - car.clearance
    for back in range(periods_in(car, observed.age), 0, -1):
        duration, _, high, _ = past_piece(car, guard.actuator, past, observed.age, back)
        loss = resistance_at(known, speed * speed, observed.age * known.speed)
        distance, speed = travel(speed, high - loss, duration)
        free -= distance
    # An error in a speed moves that vehicle's stopping place by the time that it takes to stop.
    ahead_time = observed.ahead_speed / ahead_braking(guard)
    braking = full_braking(car, known, car.longest_lag, speed)
    own_time = observed.age + car.latency + car.period + car.longest_lag
    own_time += (speed + SIGMAS * car.speed_noise) / braking
    times = ahead_time**2 + observed.speed_variance * own_time**2
    noise = math.sqrt(car.range_noise**2 + car.speed_noise**2 * times)
    room = free + observed.ahead_speed * ahead_time / 2 - SIGMAS * noise
    gap = free + observed.ahead_speed * observed.age - SIGMAS * car.range_noise
    return WorstCase(speed, known, room, gap, noise)


@kernel
def largest_within(
    car: Parameters, actuator: ActuatorBounds, worst: WorstCase, room: float
) -> float:
    """The largest command that stops within ``room``, at either end of the range of lags."""
    speed, known = worst.speed, worst.resistance
    command = largest_command(car, car.longest_lag, room, speed, actuator, known)
    if car.shortest_lag < car.longest_lag:
        command = min(command, largest_command(car, car.shortest_lag, room, speed, actuator, known))
    return max(command, -car.max_brake)
