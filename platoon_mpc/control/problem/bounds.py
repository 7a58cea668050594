"""Set each stage's limits so that the follower's problem always has a solution.

Where the paper's problem is feasible, these are the paper's limits.
"""

import math

import numpy as np

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.motion import command_limits, modelled_resistance
from platoon_mpc.control.problem.constraints.safety_distance import safe_spacing
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.prediction import DISTANCE, SPEED, ahead_trajectory
from platoon_mpc.control.records import Records
from platoon_mpc.support.types import Array

# Leaves an interior between a relaxed limit and the one that forced it.
_ROOM = 1e-4


@kernel
def set_bounds(pair: Pair, stages: Records[Stage], ahead_plan: Array) -> bool:
    """Fill in the limits, given the predecessor's plan. True if the safety distance can be kept.

    If it cannot, the vehicle is held to its hardest braking up to the last stage that is too close.
    """
    ahead, period = ahead_trajectory(pair, ahead_plan), pair.period
    loss = modelled_resistance(pair, pair.speed)
    # The minimum speed must not push the vehicle toward the one ahead, so it is dropped first.
    if pair.speed + period * (pair.safe_command - loss) < pair.floor:
        pair.floor = 0.0
    for s in range(len(stages)):
        _set_command_range(pair, stages[s], s)
    braking, slowest, too_close = _hardest_braking(pair, stages, ahead)
    if too_close and pair.floor > 0.0:
        pair.floor = 0.0
        braking, slowest, too_close = _hardest_braking(pair, stages, ahead)
    fastest = pair.speed
    for s in range(len(stages)):
        stage = stages[s]
        limit = pair.safe_command if s == 0 else command_limits(pair, fastest)[1]
        if s < too_close:
            limit = -math.inf
        stage.max_command = min(max(limit, braking[s] + _ROOM), stage.max_command)
        loss = modelled_resistance(pair, fastest)
        fastest += period * (stage.max_command - loss)
        stage.min_speed = min(pair.floor, fastest - _ROOM * period / 2)
        stage.max_speed = max(pair.max_speed, slowest[s] + _ROOM * period / 2)
        stage.waived = s < too_close or pair.following_stand_in
        stage.multipliers[:] = 0.0
    return too_close == 0


@kernel
def _set_command_range(pair: Pair, stage: Stage, s: int) -> None:
    """The guard's limit, and an engine or brakes that cannot do otherwise, override comfort."""
    highest = min(pair.highest_command, pair.highest_first + s * pair.widening)
    lowest = max(pair.lowest_command, pair.lowest_first - s * pair.widening)
    full_braking = command_limits(pair, pair.speed)[0]
    stage.max_command = max(highest, full_braking + 2 * _ROOM)
    stage.min_command = max(min(lowest, min(highest, pair.safe_command) - 2 * _ROOM), full_braking)


@kernel
def _hardest_braking(pair: Pair, stages: Records[Stage], ahead: Array) -> tuple[Array, Array, int]:
    """Commands and speeds down to the floor, and how many stages it takes to be clear for good."""
    commands, speeds = np.empty(len(ahead)), np.empty(len(ahead))
    period, speed, distance, too_close = pair.period, pair.speed, 0.0, 0
    for s in range(len(ahead)):
        loss = modelled_resistance(pair, speed)
        commands[s] = min(
            max(loss + (pair.floor - speed) / period, stages[s].min_command), stages[s].max_command
        )
        distance += period * (speed + period * (commands[s] - loss) / 2)
        speed += period * (commands[s] - loss)
        speeds[s] = speed
        needed = safe_spacing(pair, speed, ahead[s, SPEED])
        spacing = pair.spacing + ahead[s, DISTANCE] - distance
        if spacing < needed - 1e-7 and not pair.following_stand_in:
            too_close = s + 1
    return commands, speeds, too_close
