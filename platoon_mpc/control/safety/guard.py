"""The check of every command against the vehicle's own sensors. It trusts no message or estimate.

A command is safe if, after holding it for a period and then braking fully, the vehicle stops
short of where its predecessor would stop had that braked its hardest ever since it was measured.
Everything else is taken at the worst that the evidence and the assumptions allow.
"""

import math

import numpy as np

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.motion import modelled_resistance
from platoon_mpc.control.records import Record, Records, layout
from platoon_mpc.control.safety.actuator import (
    ACTUATOR,
    PAST_STEP,
    advance,
    allow_for_braking,
    assume_between,
)
from platoon_mpc.control.safety.assumptions import SIGMAS, SPARE_AT_START, STRONGEST_PUSH
from platoon_mpc.control.safety.intrusion import INTRUSION, concede, confirm_intrusion
from platoon_mpc.control.safety.outlook import Outlook, largest_within, look_ahead, spare_room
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
)
from platoon_mpc.control.timing import LONGEST_TRANSIT, OLDEST_MEASUREMENT

_HALVINGS = 16
_SEARCHED_ROOM = 200.0
# The limit must exceed the command that holds the speed by this many m/s², not to be felt.
_ABOVE_HOLDING = 0.3

GUARD = layout(
    "started",  # 1 once a step has begun; a guard that first acts after step 0 was restarted
    "next_step",
    "braked_until",  # the vehicle braked by itself in the step before this one
    "spare",  # about how much closer the vehicle could cruise without feeling the guard [m]
    "has_room",  # 1 if it may hold its speed with nothing conceded
    # The newest measurement, its age, and the bound on the own speed at that time.
    sight=layout("spacing", "ahead_speed", "age", "speed", "speed_variance"),
    actuator=ACTUATOR,
    motion=MOTION,
    evidence=EVIDENCE,
    intrusion=INTRUSION,
)


def new_memory(config: ControllerConfig) -> tuple[Records, Records]:
    """Room for the past steps, and for the speed samples, that a guard remembers."""
    period = config.control.period
    past = np.zeros(
        math.ceil((OLDEST_MEASUREMENT + config.vehicle.dead_time) / period) + 1, PAST_STEP
    )
    return past, np.zeros(window_length(period, config.speed_noise), SAMPLE)


@borrowing_kernel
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
        if evidence.presumed and age > LONGEST_TRANSIT + car.dead_time:
            # The start's assumption only bridges the time until the speeds say more.
            evidence.found = -math.inf
    resistance = guard.actuator.high if starting else least_resistance(car, evidence, speed)
    outlook = look_ahead(car, guard, past, resistance)
    if starting:
        _rule_out_downhills(car, guard, past)
    safe = largest_within(car, guard.actuator, outlook, outlook.room)
    guard.spare = spare_room(car, outlook, safe - modelled_resistance(car, speed))
    guard.has_room = safe >= modelled_resistance(car, speed)
    confirm_intrusion(guard.intrusion, guard.has_room > 0.0, safe > -car.max_brake)
    if guard.intrusion.time_left > 0.0:
        safe = max(safe, _limit_after_intrusion(car, guard, outlook))
    return min(safe, car.max_accel)


@borrowing_kernel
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
def _rule_out_downhills(car: Record, guard: Record, past: Records) -> None:
    """A run's first step has no evidence but the assumption that there is room to stop.

    That rules out every downhill on which there would not be, which serves as the first finding.
    """
    holding = guard.actuator.high
    allowed, ruled_out = holding, -STRONGEST_PUSH
    for _ in range(_HALVINGS):
        middle = (allowed + ruled_out) / 2
        outlook = look_ahead(car, guard, past, middle)
        room = outlook.room - SIGMAS * outlook.noise - SPARE_AT_START
        if largest_within(car, guard.actuator, outlook, room) >= holding:
            allowed = middle
        else:
            ruled_out = middle
    guard.evidence.found, guard.evidence.found_square = ruled_out - holding, guard.sight.speed**2
    guard.evidence.presumed = True


@kernel
def _limit_after_intrusion(car: Record, guard: Record, outlook: Outlook) -> float:
    """The limit with the missing room conceded, if that avoids a predecessor at a steady speed."""
    actuator, intrusion = guard.actuator, guard.intrusion
    holding = min(outlook.resistance.least + _ABOVE_HOLDING, car.max_accel)
    too_little, missing = -_SEARCHED_ROOM, _SEARCHED_ROOM
    for _ in range(_HALVINGS):
        middle = (too_little + missing) / 2
        if largest_within(car, actuator, outlook, outlook.room + middle) >= holding:
            missing = middle
        else:
            too_little = middle
    closing = outlook.speed - guard.sight.ahead_speed
    concede(car, intrusion, missing, SIGMAS * outlook.noise, closing)
    conceded = largest_within(car, actuator, outlook, outlook.room + max(intrusion.conceded, 0.0))
    # Seen from the vehicle ahead, the follower has only to stop closing in.
    speed = max(closing, 0.0) + SIGMAS * car.speed_noise
    resistance = Resistance(outlook.resistance.least, speed, 0.0)
    relative = Outlook(speed, resistance, outlook.gap, outlook.gap, 0.0)
    return min(conceded, largest_within(car, actuator, relative, outlook.gap))


@borrowing_kernel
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
