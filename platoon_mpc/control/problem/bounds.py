"""Set each stage's limits so that the follower's problem always has a solution.

Where the paper's problem is feasible, these are the paper's limits.
"""

import math

import numpy as np

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.motion import command_limits, modelled_resistance
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.problem.constraints.safety_distance import safe_spacing
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.prediction import DISTANCE, SPEED, ahead_trajectory
from platoon_mpc.control.records import Record, Records
from platoon_mpc.support.types import Array

# Leaves an interior between a relaxed limit and the one that forced it.
_ROOM = 1e-4
_FLOOR_TOLERANCE = 1e-3
# In m/s, as in the paper's platoons, whose minimum speed this is about.
_RESUME_ABOVE_FLOOR = 5.0


class SpeedFloor(Record):
    """v_min is not enforced in ``slow_traffic``."""

    slow_traffic: bool


@kernel
def enforced_min_speed(car: Parameters, floor: SpeedFloor, slowest: float) -> float:
    """v_min, or 0 from when traffic falls below it until traffic is well above it again."""
    if slowest < car.min_speed - _FLOOR_TOLERANCE:
        floor.slow_traffic = True
    elif slowest > car.min_speed + _RESUME_ABOVE_FLOOR:
        floor.slow_traffic = False
    return 0.0 if floor.slow_traffic else car.min_speed


@kernel
def set_bounds(pair: Pair, stages: Records[Stage], ahead_plan: Array) -> bool:
    """Fill in the limits, given the predecessor's plan. True if the safety distance can be kept.

    If it cannot, the vehicle is held to its hardest braking up to the last stage that is too close.
    With comfort the safety distance is soft, and so can always be kept.
    """
    ahead, period = ahead_trajectory(pair, stages, ahead_plan), pair.period
    loss = modelled_resistance(pair, pair.speed)
    # The minimum speed must not push the vehicle toward the one ahead, so it is dropped first.
    if pair.speed + period * (pair.safe_command - loss) < pair.floor:
        pair.floor = 0.0
    lowest, highest = command_limits(pair, pair.speed)
    for s in range(len(stages)):
        stage = stages[s]
        stage.min_command = lowest - stage.added_resistance
        stage.max_command = highest + stage.added_engine - stage.added_resistance
        if stage.speed_limit < pair.floor:
            pair.floor = 0.0
    braking, slowest, too_close = _hardest_braking(pair, stages, ahead)
    if too_close and pair.floor > 0.0:
        pair.floor = 0.0
        braking, slowest, too_close = _hardest_braking(pair, stages, ahead)
    fastest = pair.speed
    for s in range(len(stages)):
        stage, period = stages[s], stages[s].duration
        limit = pair.safe_command if s == 0 else stage.max_command
        if s < too_close:
            limit = -math.inf
        stage.max_command = min(max(limit, braking[s] + _ROOM), stage.max_command)
        loss = modelled_resistance(pair, fastest)
        fastest += period * (stage.max_command - loss)
        stage.min_speed = min(pair.floor, fastest - _ROOM * period / 2)
        top_speed = min(pair.max_speed, stage.speed_limit)
        stage.max_speed = max(top_speed, slowest[s] + _ROOM * period / 2)
        if pair.comfort:
            excess = max(pair.overspeed - pair.gentle * (stage.start + period), 0.0)
            stage.max_speed = min(top_speed + pair.speed_tolerance + excess, pair.queue_speed)
        stage.waived = s < too_close
        stage.multipliers[:] = 0.0
    return too_close == 0


@kernel
def _hardest_braking(pair: Pair, stages: Records[Stage], ahead: Array) -> tuple[Array, Array, int]:
    """Commands and speeds down to the floor, and how many stages it takes to be clear for good."""
    commands, speeds = np.empty(len(ahead)), np.empty(len(ahead))
    speed, distance, too_close = pair.speed, 0.0, 0
    for s in range(len(ahead)):
        period = stages[s].duration
        loss = modelled_resistance(pair, speed)
        commands[s] = min(
            max(loss + (pair.floor - speed) / period, stages[s].min_command), stages[s].max_command
        )
        distance += period * (speed + period * (commands[s] - loss) / 2)
        speed += period * (commands[s] - loss)
        speeds[s] = speed
        needed = safe_spacing(pair, speed, ahead[s, SPEED])
        spacing = pair.spacing + ahead[s, DISTANCE] - distance
        if spacing < needed - 1e-7 and not pair.comfort:
            too_close = s + 1
    return commands, speeds, too_close
