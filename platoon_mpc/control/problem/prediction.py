"""The paper's dynamics, rolled out exactly over the horizon.

a = u − c₂v² − c₃g        x⁺ = x + τv + τ²a/2        v⁺ = v + τa
"""

import numpy as np

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.records import Record
from platoon_mpc.support.types import Array

# The second index of a course and of its Jacobian.
DISTANCE, SPEED, ACCELERATION, JERK, _QUANTITIES = range(5)


@kernel
def roll_out(plan: Array, speed: float, drag: float, resistance: float, period: float) -> Array:
    """The course, [stage, quantity]: distance and speed after a stage, acceleration during it."""
    course, distance = np.zeros((len(plan), _QUANTITIES)), 0.0
    for stage in range(len(plan)):
        acceleration = plan[stage] - (drag * speed * speed + resistance)
        distance += period * (speed + period * acceleration / 2)
        speed += period * acceleration
        course[stage, DISTANCE] = distance
        course[stage, SPEED] = speed
        course[stage, ACCELERATION] = acceleration
    return course


@kernel
def course_jacobian(course: Array, drag: float, period: float) -> Array:
    """The derivatives of a course in each command, indexed [stage, quantity, command]."""
    horizon = len(course)
    jacobian = np.zeros((horizon, _QUANTITIES, horizon))
    for command in range(horizon):
        distance, speed, acceleration = 0.0, 0.0, 1.0
        for stage in range(command, horizon):
            distance += period * (speed + period * acceleration / 2)
            speed += period * acceleration
            jacobian[stage, DISTANCE, command] = distance
            jacobian[stage, SPEED, command] = speed
            jacobian[stage, ACCELERATION, command] = acceleration
            acceleration = -2.0 * drag * course[stage, SPEED] * speed
    return jacobian


@kernel
def ahead_course(pair: Record, plan: Array) -> Array:
    """:func:`roll_out` for the predecessor."""
    return roll_out(plan, pair.ahead_speed, pair.ahead_drag, pair.ahead_resistance, pair.period)


@kernel
def own_course(pair: Record, plan: Array) -> Array:
    """:func:`roll_out` for the follower."""
    return roll_out(plan, pair.speed, pair.drag, pair.resistance, pair.period)


@kernel
def add_jerk(pair: Record, course: Array, jacobian: Array) -> None:
    """Fill in the follower's jerk. Its real acceleration follows the course's through the lag."""
    real = pair.acceleration + pair.unplanned_resistance
    for stage in range(len(course)):
        change = pair.settling * (course[stage, ACCELERATION] - real)
        course[stage, JERK], real = change / pair.period, real + change
    for command in range(len(course)):
        real = 0.0
        for stage in range(command, len(course)):
            change = pair.settling * (jacobian[stage, ACCELERATION, command] - real)
            jacobian[stage, JERK, command], real = change / pair.period, real + change
