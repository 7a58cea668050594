"""The largest command after which a vehicle can still stop in the room that it has.

The lead point x + lag × v moves at v + lag × a, answers a command without lag, and is never
behind the vehicle. So it is enough to stop that point in time. It feels the drag of its own speed
and the grade of its own place.
"""

import math
from typing import NamedTuple

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.motion import travel
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.safety.actuator import ActuatorBounds
from platoon_mpc.control.safety.assumptions import PUSH_PER_METRE, STRONGEST_PUSH
from platoon_mpc.control.safety.mapped import WEAKEST_BRAKING

# The net deceleration in m/s² that holds a vehicle at a standstill.
HOLDING_BRAKE = 1.0
_REFINEMENTS = 3


class ResistanceBound(NamedTuple):
    """At least ``least`` m/s² at ``speed``, of which up to ``drag`` × speed² fades on slowing."""

    least: float
    speed: float
    drag: float


@kernel
def resistance_at(known: ResistanceBound, squared_speed: float, distance: float) -> float:
    """The least resistance in m/s² at this squared speed, this many metres farther on."""
    faded = known.drag * max(known.speed * known.speed - squared_speed, 0.0)
    return max(known.least - faded - PUSH_PER_METRE * distance, -STRONGEST_PUSH)


@kernel
def full_braking(car: Parameters, known: ResistanceBound, lag: float, slowest: float) -> float:
    """The least mean deceleration of a stop that begins a period from now, from over ``slowest``.

    Over a stop's length, v² averages half its first value, and the road may steepen.
    """
    delay = car.period + car.latency + lag
    fastest = known.speed + delay * car.max_accel
    level = car.max_brake + resistance_at(known, slowest * slowest / 2, fastest * delay)
    # The deceleration b solves b = level − PUSH_PER_METRE × (fastest² / 2b) / 2.
    discriminant = level * level - PUSH_PER_METRE * fastest * fastest
    steepening = (level + math.sqrt(discriminant)) / 2 if discriminant > 0.0 else 0.0
    return max(steepening, car.max_brake - STRONGEST_PUSH, WEAKEST_BRAKING)


@kernel
def largest_command(
    car: Parameters,
    lag: float,
    room: float,
    speed: float,
    actuator: ActuatorBounds,
    known: ResistanceBound,
) -> float:
    """The largest u that stops the nose within ``room``, if full braking follows a period later.

    It may exceed what the engine has. How much drag fades depends on u, so each pass takes the last
    one's answer, which is safe, as the least that u will be; the first takes full braking.
    """
    duration, command = car.period + car.latency, -car.max_brake
    now = resistance_at(known, speed * speed, 0.0)
    lead_speed = max(speed + lag * (actuator.high - now), 0.0)
    room -= lag * speed
    if speed == 0.0 and lead_speed == 0.0 and room <= 0.0:
        return now - HOLDING_BRAKE
    for _ in range(_REFINEMENTS):
        slowest = max(lead_speed + duration * min(command - now, 0.0), 0.0)
        middle = lag * speed + duration * lead_speed / 2
        loss = resistance_at(known, (lead_speed**2 + slowest**2) / 2, middle)
        brake = full_braking(car, known, lag, slowest)
        usable = room + _lead_at_rest(car, lag, lead_speed, brake, loss)
        acceleration = _largest_acceleration(usable, lead_speed, duration, brake)
        if car.latency > 0.0:
            # The command may act at once, as above, or only after the last one has had its time.
            distance, later = travel(lead_speed, actuator.held_high - loss, car.latency)
            acceleration = min(
                acceleration, _largest_acceleration(usable - distance, later, car.period, brake)
            )
        command = max(command, acceleration + loss)
    return command


@kernel
def room_to_cruise(
    car: Parameters, speed: float, actuator: ActuatorBounds, known: ResistanceBound
) -> float:
    """The metres in which the vehicle stops, if it holds its speed for a period first."""
    lag = car.longest_lag
    lead_speed = max(speed + lag * (actuator.high - known.least), 0.0)
    brake = full_braking(car, known, lag, lead_speed)
    stopping = lead_speed * (car.period + car.latency + lead_speed / (2.0 * brake))
    return lag * speed + stopping - _lead_at_rest(car, lag, lead_speed, brake, known.least)


@kernel
def _lead_at_rest(
    car: Parameters, lag: float, lead_speed: float, brake: float, loss: float
) -> float:
    """Metres by which the vehicle ends short of the farthest place of its lead point.

    When that point turns back, the vehicle still moves at lag × |a|, and covers at most half of
    the lag² × |a| between them.
    """
    if lag == 0.0:
        return 0.0
    braking_time = max(lead_speed / brake - car.period - car.latency, 0.0)
    reached = brake - (brake + max(car.max_accel - loss, 0.0)) * math.exp(-braking_time / lag)
    return lag * lag * max(reached, 0.0) / 2


@kernel
def _largest_acceleration(room: float, speed: float, duration: float, brake: float) -> float:
    """The a for which ``duration`` at a, then braking to a stop, covers exactly ``room``."""
    if room <= 0.0:
        return -math.inf
    spare = room - duration * speed / 2
    if spare < 0.0:
        return -speed * speed / (2 * room)
    half = brake * duration / 2
    return (math.sqrt(half * half + 2 * brake * spare) - half - speed) / duration
