"""The check of every command against the vehicle's own sensors. It trusts no message or estimate.

A command is safe if, after holding it for a period and then braking fully, the vehicle stops
short of where its predecessor would stop had that braked its hardest ever since it was measured.
Everything else is taken at the worst that the evidence and the assumptions allow.
"""

import math

import numpy as np

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.jit import kernel
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.motion import modelled_resistance, travel
from platoon_mpc.control.records import Record, Records, layout
from platoon_mpc.control.safety.actuator import (
    ACTUATOR,
    PAST_STEP,
    advance,
    allow_for_braking,
    assume_between,
    past_piece,
    periods_in,
)
from platoon_mpc.control.safety.assumptions import SIGMAS, STRONGEST_PUSH
from platoon_mpc.control.safety.own_motion import MOTION, take_sample
from platoon_mpc.control.safety.resistance import (
    EVIDENCE,
    SAMPLE,
    forget,
    least_resistance,
    window_length,
)
from platoon_mpc.control.safety.stopping import (
    Resistance,
    full_braking,
    largest_command,
    resistance_at,
)
from platoon_mpc.control.timing import OLDEST_MEASUREMENT

GUARD = layout(
    "started",  # 1 once a step has begun; a guard that first acts after step 0 was restarted
    "next_step",
    "braked_until",  # the vehicle braked by itself in the step before this one
    # The newest measurement, its age, and the bound on the own speed at that time.
    sight=layout("spacing", "ahead_speed", "age", "speed", "speed_variance"),
    actuator=ACTUATOR,
    motion=MOTION,
    evidence=EVIDENCE,
)


def new_memory(config: ControllerConfig) -> tuple[Records, Records]:
    """Room for the past steps, and for the speed samples, that a guard remembers."""
    period = config.control.period
    past = np.zeros(math.ceil(OLDEST_MEASUREMENT / period) + 1, PAST_STEP)
    return past, np.zeros(window_length(period, config.speed_noise), SAMPLE)


@kernel
def limit(
    car: Record,
    guard: Record,
    past: Records,
    samples: Records,
    step: int,
    sensed: Measurement,
    age: float,
) -> float:
    """The largest safe command in m/s², or the hardest braking if none is safe."""
    motion, evidence, sight, speed = guard.motion, guard.evidence, guard.sight, sensed.speed
    starting = step == 0 and not guard.started
    _catch_up(car, guard, past, step)
    if starting:
        guard.actuator.start_share = 1.0
        holding = modelled_resistance(car, speed)
        # By the clock, the command that held the speed on a downhill may act for a while yet.
        lowest = -STRONGEST_PUSH if car.latency > 0.0 else holding
        assume_between(guard.actuator, past, lowest, holding)
    sight.spacing, sight.ahead_speed, sight.age = sensed.spacing, sensed.ahead_speed, age
    if take_sample(car, guard.actuator, past, motion, evidence, samples, speed, age):
        sight.speed, sight.speed_variance = motion.speed, motion.variance
    else:
        sight.speed, sight.speed_variance = speed, 1.0
    if starting:
        return _first_limit(car, guard, past)
    return _largest_safe(car, guard, past, least_resistance(car, evidence, speed), SIGMAS)


@kernel
def apply(car: Record, guard: Record, past: Records, step: int, command: float) -> None:
    """Note the command that was given in this step."""
    _catch_up(car, guard, past, step)
    low = -car.max_brake if step < guard.braked_until else command
    advance(car, guard.actuator, past, low, command)
    guard.next_step = step + 1


@kernel
def override(car: Record, guard: Record, past: Records, step: int) -> None:
    """Note that the vehicle braked by itself in this step."""
    guard.braked_until = max(guard.braked_until, step + 1)
    allow_for_braking(car, guard.actuator, past)
    guard.evidence.count = 0


@kernel
def _largest_safe(
    car: Record, guard: Record, past: Records, resistance: float, sigmas: float
) -> float:
    """The limit, if the resistance now is at least this, with ``sigmas`` of noise allowed for."""
    actuator, sight = guard.actuator, guard.sight
    speed = max(sight.speed, 0.0)
    known = Resistance(resistance, speed, guard.evidence.most_drag * car.drag)
    ahead_time = sight.ahead_speed / car.ahead_brake
    room = sight.spacing - car.clearance + sight.ahead_speed * ahead_time / 2
    for back in range(periods_in(car, sight.age), 0, -1):
        duration, _, high, _ = past_piece(car, actuator, past, sight.age, back)
        loss = resistance_at(known, speed * speed, sight.age * known.speed)
        distance, speed = travel(speed, high - loss, duration)
        room -= distance
    # An error in a speed moves that vehicle's stopping place by the time that it takes to stop.
    own_time = sight.age + car.latency + car.period + car.longest_lag
    own_time += (speed + SIGMAS * car.speed_noise) / full_braking(
        car, known, car.longest_lag, speed
    )
    times = ahead_time**2 + sight.speed_variance * own_time**2
    room -= sigmas * math.sqrt(car.range_noise**2 + car.speed_noise**2 * times)
    command = largest_command(car, car.longest_lag, room, speed, actuator, known)
    if car.shortest_lag < car.longest_lag:
        command = min(command, largest_command(car, car.shortest_lag, room, speed, actuator, known))
    return max(command, -car.max_brake)


@kernel
def _first_limit(car: Record, guard: Record, past: Records) -> float:
    """A run's first step has no evidence but the assumption that there is room to stop.

    That rules out every downhill on which there would not be, which serves as the first finding.
    """
    holding = guard.actuator.high
    allowed, ruled_out = holding, -STRONGEST_PUSH
    for _ in range(16):
        middle = (allowed + ruled_out) / 2
        if _largest_safe(car, guard, past, middle, 2 * SIGMAS) >= holding:
            allowed = middle
        else:
            ruled_out = middle
    guard.evidence.found, guard.evidence.found_square = ruled_out - holding, guard.sight.speed**2
    return _largest_safe(car, guard, past, holding, SIGMAS)


@kernel
def _catch_up(car: Record, guard: Record, past: Records, step: int) -> None:
    """Account for the steps before this one in which no command was given."""
    actuator = guard.actuator
    if guard.started:
        for _ in range(step - int(guard.next_step)):
            advance(car, actuator, past, -car.max_brake, actuator.held_high)
    else:
        assume_between(actuator, past, -car.max_brake, car.max_accel)
        forget(guard.evidence)
        guard.motion.time = -math.inf
    guard.started, guard.next_step = True, step
