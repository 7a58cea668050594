"""The paper's dynamics, rolled out exactly over stages of length τ.

    a = u − c₂v² − c₃g        x⁺ = x + τv + τ²a/2        v⁺ = v + τa

A *trajectory* is indexed [stage, quantity]: the distance and the speed after a stage, and the
acceleration and the jerk during it. Its Jacobian is indexed [stage, quantity, command], and is
filled in only for the commands up to that stage.
"""

import numpy as np

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.motion import modelled_resistance, resistance_slope
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.records import Records
from platoon_mpc.model.vehicle import RoadLoad
from platoon_mpc.support.types import Array

DISTANCE, SPEED, ACCELERATION, JERK, QUANTITIES = range(5)


@kernel
def own_load(pair: Pair) -> RoadLoad:
    """What the follower's plan acts against."""
    return RoadLoad(pair.drag, pair.base_resistance)


@kernel
def ahead_load(pair: Pair) -> RoadLoad:
    """What the predecessor's plan acts against."""
    return RoadLoad(pair.ahead_drag, pair.ahead_base_resistance)


@borrowing_kernel
def roll_out(
    plan: Array, speed: float, load: RoadLoad, stages: Records[Stage], trajectory: Array
) -> None:
    """Fill in a trajectory, but for its jerk."""
    distance = 0.0
    for stage in range(len(plan)):
        period = stages[stage].duration
        acceleration = plan[stage] - modelled_resistance(load, speed)
        distance += period * (speed + period * acceleration / 2)
        speed += period * acceleration
        trajectory[stage, DISTANCE] = distance
        trajectory[stage, SPEED] = speed
        trajectory[stage, ACCELERATION] = acceleration


@borrowing_kernel
def differentiate(
    trajectory: Array, load: RoadLoad, stages: Records[Stage], jacobian: Array
) -> None:
    """Fill in a trajectory's Jacobian, but for its jerk."""
    for command in range(len(trajectory)):
        distance, speed, acceleration = 0.0, 0.0, 1.0
        for stage in range(command, len(trajectory)):
            period = stages[stage].duration
            distance += period * (speed + period * acceleration / 2)
            speed += period * acceleration
            jacobian[stage, DISTANCE, command] = distance
            jacobian[stage, SPEED, command] = speed
            jacobian[stage, ACCELERATION, command] = acceleration
            acceleration = -resistance_slope(load, trajectory[stage, SPEED]) * speed


@borrowing_kernel
def _add_jerk(pair: Pair, stages: Records[Stage], trajectory: Array, jacobian: Array) -> None:
    """The follower's real acceleration follows the trajectory's through the lag."""
    real = pair.acceleration + pair.unplanned_resistance
    for stage in range(len(trajectory)):
        rate = 1.0 / (stages[stage].duration + stages[stage].lag_left)
        trajectory[stage, JERK] = rate * (trajectory[stage, ACCELERATION] - real)
        real += stages[stage].duration * trajectory[stage, JERK]
    for command in range(len(trajectory)):
        real = 0.0
        for stage in range(command, len(trajectory)):
            rate = 1.0 / (stages[stage].duration + stages[stage].lag_left)
            jacobian[stage, JERK, command] = rate * (jacobian[stage, ACCELERATION, command] - real)
            real += stages[stage].duration * jacobian[stage, JERK, command]


@borrowing_kernel
def predict_pair(
    pair: Pair,
    stages: Records[Stage],
    point: Array,
    ahead: Array,
    d_ahead: Array,
    own: Array,
    d_own: Array,
) -> None:
    """Fill in both vehicles' trajectories and their Jacobians, and the follower's jerk."""
    p = len(own)
    roll_out(point[:p], pair.ahead_speed, ahead_load(pair), stages, ahead)
    roll_out(point[p:], pair.speed, own_load(pair), stages, own)
    differentiate(ahead, ahead_load(pair), stages, d_ahead)
    differentiate(own, own_load(pair), stages, d_own)
    _add_jerk(pair, stages, own, d_own)


@kernel
def ahead_trajectory(pair: Pair, stages: Records[Stage], plan: Array) -> Array:
    """The predecessor's trajectory."""
    trajectory = np.empty((len(plan), QUANTITIES))
    roll_out(plan, pair.ahead_speed, ahead_load(pair), stages, trajectory)
    return trajectory


@kernel
def own_trajectory(pair: Pair, stages: Records[Stage], plan: Array) -> Array:
    """The follower's trajectory."""
    trajectory = np.empty((len(plan), QUANTITIES))
    roll_out(plan, pair.speed, own_load(pair), stages, trajectory)
    return trajectory
