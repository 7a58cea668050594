"""The guard's limit on a command.

A command is safe if, after holding it for a period and then braking fully, the vehicle stops
short of where its predecessor would stop had that braked its hardest ever since it was measured.
Everything else is taken at the worst that the evidence and the assumptions allow.
"""

import math

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.motion import command_limits, modelled_resistance
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.records import Records
from platoon_mpc.control.safety.actuator import PastStep, advance, allow_for_braking, assume_between
from platoon_mpc.control.safety.assumptions import SIGMAS, SPARE_AT_START, STRONGEST_PUSH
from platoon_mpc.control.safety.cut_in_recovery import concede, confirm_recovery
from platoon_mpc.control.safety.own_motion import take_sample
from platoon_mpc.control.safety.resistance import Sample, forget, least_resistance
from platoon_mpc.control.safety.state import GuardState
from platoon_mpc.control.safety.stopping import ResistanceBound, room_to_cruise
from platoon_mpc.control.safety.worst_case import WorstCase, largest_within, worst_case
from platoon_mpc.control.timing import LONGEST_TRANSIT

_HALVINGS = 16
_SEARCHED_ROOM = 200.0
# The limit must exceed the command that holds the speed by this many m/s², not to be felt.
_ABOVE_HOLDING = 0.3


@borrowing_kernel
def largest_safe_command(
    car: Parameters,
    guard: GuardState,
    past: Records[PastStep],
    samples: Records[Sample],
    step: int,
    sensed: Measurement,
    age: float,
) -> float:
    """The largest safe command in m/s², or the hardest braking if none is safe."""
    motion, evidence, observed, speed = guard.motion, guard.evidence, guard.observed, sensed.speed
    starting = step == 0 and not guard.started
    level, mapped = modelled_resistance(car, speed), evidence.mapped
    _catch_up(car, guard, past, step)
    if starting:
        guard.actuator.start_share = 1.0
        lowest = min(level + mapped.least, surely_given(car, speed, 0.0))
        # By the clock, the command that held the speed on a downhill may act for a while yet.
        lowest = -STRONGEST_PUSH if car.latency > 0.0 else lowest
        assume_between(guard.actuator, past, lowest, level + mapped.most)
    observed.spacing, observed.ahead_speed, observed.age = sensed.spacing, sensed.ahead_speed, age
    if take_sample(car, guard.actuator, past, motion, evidence, samples, speed, age):
        observed.speed, observed.speed_variance = motion.speed, motion.variance
    else:
        observed.speed, observed.speed_variance = speed, 1.0
        if evidence.presumed and age > LONGEST_TRANSIT + car.dead_time:
            # The start's assumption only bridges the time until the speeds say more.
            evidence.found = -math.inf
    resistance = level + mapped.least if starting else least_resistance(car, evidence, speed)
    worst = worst_case(car, guard, past, resistance)
    if starting:
        _rule_out_downhills(car, guard, past)
    safe = largest_within(car, guard.actuator, worst, worst.room)
    needed = room_to_cruise(car, worst.speed, guard.actuator, worst.resistance)
    guard.spare, guard.noise = worst.room - needed, worst.noise
    guard.has_room = safe >= level + mapped.here
    confirm_recovery(guard.recovery, guard.has_room, safe > -car.max_brake)
    if guard.recovery.time_left > 0.0:
        safe = max(safe, _limit_after_cut_in(car, guard, worst))
    return min(safe, car.max_accel)


@borrowing_kernel
def note_command(
    car: Parameters, guard: GuardState, past: Records[PastStep], step: int, command: float
) -> None:
    """Note the command that was given in this step."""
    _catch_up(car, guard, past, step)
    low = min(command, surely_given(car, guard.observed.speed, guard.observed.age))
    advance(
        car, guard.actuator, past, -car.max_brake if step < guard.braked_until else low, command
    )
    guard.next_step = step + 1


@kernel
def surely_given(car: Parameters, speed: float, age: float) -> float:
    """The m/s² that the engine's power is enough for in this step, from a speed of that age."""
    if car.specific_power == math.inf:
        return math.inf
    time = age + car.period + car.latency + car.longest_lag
    fastest = speed + SIGMAS * car.speed_noise + time * (car.max_accel + STRONGEST_PUSH)
    return command_limits(car, fastest)[1]


@kernel
def note_override(car: Parameters, guard: GuardState, past: Records[PastStep], step: int) -> None:
    """Note that the vehicle braked by itself in this step."""
    guard.braked_until = max(guard.braked_until, step + 1)
    allow_for_braking(car, guard.actuator, past)
    guard.evidence.count = 0


@kernel
def _rule_out_downhills(car: Parameters, guard: GuardState, past: Records[PastStep]) -> None:
    """A run's first step has no evidence but the assumption that there is room to stop.

    That rules out every downhill on which there would not be, which serves as the first finding.
    """
    lowest, holding = guard.actuator.low, guard.actuator.high
    is_exact = not (car.dead_time or car.latency or car.shortest_lag < car.longest_lag)
    # On a map, the stop may end on a steeper grade than the one that is being held.
    steeper = guard.evidence.mapped.most - guard.evidence.mapped.least
    allowed, ruled_out = holding - steeper, -STRONGEST_PUSH
    for _ in range(_HALVINGS):
        middle = (allowed + ruled_out) / 2
        if is_exact:
            # Such an actuator would be holding that downhill already, and less room would do.
            assume_between(guard.actuator, past, middle + steeper, middle + steeper)
        worst = worst_case(car, guard, past, middle)
        room = worst.room - SIGMAS * worst.noise - SPARE_AT_START * car.distance_scale
        if largest_within(car, guard.actuator, worst, room) >= holding:
            allowed = middle
        else:
            ruled_out = middle
    assume_between(guard.actuator, past, lowest, holding)
    guard.evidence.found = ruled_out + steeper - holding
    guard.evidence.found_square, guard.evidence.presumed = guard.observed.speed**2, True


@kernel
def _limit_after_cut_in(car: Parameters, guard: GuardState, worst: WorstCase) -> float:
    """The limit with the missing room conceded, if that avoids a predecessor at a steady speed."""
    actuator, recovery = guard.actuator, guard.recovery
    holding = min(worst.resistance.least + _ABOVE_HOLDING, car.max_accel)
    missing = _SEARCHED_ROOM * car.distance_scale
    too_little = -missing
    for _ in range(_HALVINGS):
        middle = (too_little + missing) / 2
        if largest_within(car, actuator, worst, worst.room + middle) >= holding:
            missing = middle
        else:
            too_little = middle
    closing = worst.speed - guard.observed.ahead_speed
    concede(car, recovery, missing, SIGMAS * worst.noise, worst.speed, guard.observed.ahead_speed)
    conceded = largest_within(car, actuator, worst, worst.room + max(recovery.conceded, 0.0))
    # Seen from the vehicle ahead, the follower has only to stop closing in.
    speed = max(closing, 0.0) + SIGMAS * car.speed_noise
    # What the start presumes of the grade rests on there being room, and here there is none.
    least = -STRONGEST_PUSH if guard.evidence.presumed else worst.resistance.least
    resistance = ResistanceBound(min(least, worst.resistance.least), speed, 0.0)
    relative = WorstCase(speed, resistance, worst.gap, worst.gap, 0.0)
    return min(conceded, largest_within(car, actuator, relative, worst.gap))


@borrowing_kernel
def _catch_up(car: Parameters, guard: GuardState, past: Records[PastStep], step: int) -> None:
    """Account for the steps before this one in which no command was given."""
    actuator = guard.actuator
    if guard.started:
        for _ in range(step - guard.next_step):
            advance(car, actuator, past, -car.max_brake, actuator.held_high)
    else:
        assume_between(actuator, past, -car.max_brake, car.max_accel)
        forget(guard.evidence)
        guard.motion.time = -math.inf
    guard.started, guard.next_step = True, step
