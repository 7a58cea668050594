"""The paper's dynamics, rolled out exactly over the horizon.

    a = u − c₂v² − c₃g        x⁺ = x + τv + τ²a/2        v⁺ = v + τa

A *course* is indexed [stage, quantity]: the distance and the speed after a stage, and the
acceleration and the jerk during it. Its Jacobian is indexed [stage, quantity, command], and is
filled in only for the commands up to that stage.
"""

import numpy as np

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.records import Record
from platoon_mpc.support.types import Array

DISTANCE, SPEED, ACCELERATION, JERK, QUANTITIES = range(5)


@borrowing_kernel
def roll_out(
    plan: Array, speed: float, drag: float, resistance: float, period: float, course: Array
) -> None:
    """Fill in a course, but for its jerk."""
    distance = 0.0
    for stage in range(len(plan)):
        acceleration = plan[stage] - (drag * speed * speed + resistance)
        distance += period * (speed + period * acceleration / 2)
        speed += period * acceleration
        course[stage, DISTANCE] = distance
        course[stage, SPEED] = speed
        course[stage, ACCELERATION] = acceleration


@borrowing_kernel
def differentiate(course: Array, drag: float, period: float, jacobian: Array) -> None:
    """Fill in a course's Jacobian, but for its jerk."""
    for command in range(len(course)):
        distance, speed, acceleration = 0.0, 0.0, 1.0
        for stage in range(command, len(course)):
            distance += period * (speed + period * acceleration / 2)
            speed += period * acceleration
            jacobian[stage, DISTANCE, command] = distance
            jacobian[stage, SPEED, command] = speed
            jacobian[stage, ACCELERATION, command] = acceleration
            acceleration = -2.0 * drag * course[stage, SPEED] * speed


@borrowing_kernel
def _add_jerk(pair: Record, course: Array, jacobian: Array) -> None:
    """The follower's real acceleration follows the course's through the lag."""
    real, rate = pair.acceleration + pair.unplanned_resistance, pair.settling / pair.period
    for stage in range(len(course)):
        course[stage, JERK] = rate * (course[stage, ACCELERATION] - real)
        real += pair.period * course[stage, JERK]
    for command in range(len(course)):
        real = 0.0
        for stage in range(command, len(course)):
            jacobian[stage, JERK, command] = rate * (jacobian[stage, ACCELERATION, command] - real)
            real += pair.period * jacobian[stage, JERK, command]


@borrowing_kernel
def predict_pair(
    pair: Record, point: Array, ahead: Array, d_ahead: Array, own: Array, d_own: Array
) -> None:
    """Fill in both vehicles' courses and their Jacobians, and the follower's jerk."""
    p, period = len(own), pair.period
    roll_out(point[:p], pair.ahead_speed, pair.ahead_drag, pair.ahead_resistance, period, ahead)
    roll_out(point[p:], pair.speed, pair.drag, pair.resistance, period, own)
    differentiate(ahead, pair.ahead_drag, period, d_ahead)
    differentiate(own, pair.drag, period, d_own)
    _add_jerk(pair, own, d_own)


@kernel
def ahead_course(pair: Record, plan: Array) -> Array:
    """The predecessor's course."""
    course = np.empty((len(plan), QUANTITIES))
    roll_out(plan, pair.ahead_speed, pair.ahead_drag, pair.ahead_resistance, pair.period, course)
    return course


@kernel
def own_course(pair: Record, plan: Array) -> Array:
    """The follower's course."""
    course = np.empty((len(plan), QUANTITIES))
    roll_out(plan, pair.speed, pair.drag, pair.resistance, pair.period, course)
    return course
