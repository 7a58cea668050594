"""Set each stage's limits so that the follower's problem always has a solution.

Where the paper's problem is feasible, these are the paper's limits.
"""

import math

import numpy as np

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.pair import POSITION, SPEED, Records, roll_out_ahead, safety_distance
from platoon_mpc.model.weights import Array

# Leaves an interior between a relaxed limit and the one that forced it.
_ROOM = 1e-4


@kernel
def set_bounds(pair: Records, stages: Records, point: Array) -> bool:
    """Fill in the limits, given the predecessor's plan. True if the safety distance can be kept.

    If it cannot, the vehicle is held to its hardest braking up to the last stage that is too close.
    """
    it, p = pair[0], len(stages)
    ahead, _ = roll_out_ahead(pair, point)
    speed = it["speed"]
    loss = it["drag"] * speed * speed + it["resistance"]
    # A floor must not push the vehicle toward the one ahead, so it is the first limit to go.
    if speed + it["period"] * (it["safe_command"] - loss) < it["floor"]:
        it["floor"] = 0.0
    braking, slowest, too_close = _hardest_braking(pair, ahead)
    if too_close and it["floor"] > 0.0:
        it["floor"] = 0.0
        braking, slowest, too_close = _hardest_braking(pair, ahead)
    fastest = speed
    for s in range(p):
        stage = stages[s]
        limit = it["safe_command"] if s == 0 else it["max_accel"]
        if s < too_close:
            limit = -math.inf
        stage["max_command"] = min(max(limit, braking[s] + _ROOM), it["max_accel"])
        loss = it["drag"] * fastest * fastest + it["resistance"]
        fastest += it["period"] * (stage["max_command"] - loss)
        stage["min_speed"] = min(it["floor"], fastest - _ROOM * it["period"] / 2)
        stage["max_speed"] = max(it["max_speed"], slowest[s] + _ROOM * it["period"] / 2)
        stage["waived"] = 1.0 if s < too_close else 0.0
        stage["safety_multiplier"] = 0.0
    return too_close == 0


@kernel
def _hardest_braking(pair: Records, ahead: Array) -> tuple[Array, Array, int]:
    """Commands and speeds down to the floor, and how many stages it takes to be clear for good."""
    it, p = pair[0], len(ahead)
    commands, speeds = np.empty(p), np.empty(p)
    period, speed, position, too_close = it["period"], it["speed"], 0.0, 0
    for s in range(p):
        loss = it["drag"] * speed * speed + it["resistance"]
        commands[s] = min(
            max(loss + (it["floor"] - speed) / period, -it["max_brake"]), it["max_accel"]
        )
        position += period * (speed + period * (commands[s] - loss) / 2)
        speed += period * (commands[s] - loss)
        speeds[s] = speed
        needed, _, _ = safety_distance(pair, speed, ahead[s, SPEED])
        if it["spacing"] + ahead[s, POSITION] - position < needed - 1e-7:
            too_close = s + 1
    return commands, speeds, too_close
