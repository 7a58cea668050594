"""Convexify the stated problem at a point: the chain rule through the predicted courses."""

import numpy as np

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem.prediction import (
    ACCELERATION,
    DISTANCE,
    JERK,
    SPEED,
    add_jerk,
    ahead_course,
    course_jacobian,
    own_course,
)
from platoon_mpc.control.problem.registry import CONSTRAINT_COUNT, constraints, costs
from platoon_mpc.control.problem.terms import Quantities, slopes
from platoon_mpc.control.records import Records
from platoon_mpc.control.solver.linalg import add_outer, add_scaled
from platoon_mpc.support.types import Array


@kernel
def linearise(pairs: Records, stages: Records, point: Array) -> tuple[Array, Array, Array, Array]:
    """The convex model min ½ dᵀHd + gᵀd, A d ≤ b for a step d from ``point``.

    H is the Gauss-Newton Hessian plus the constraints' curvature. The rows of A and b hold each
    stage's constraints in turn.
    """
    pair, p = pairs[0], len(stages)
    ahead, own = ahead_course(pair, point[:p]), own_course(pair, point[p:])
    d_ahead = course_jacobian(ahead, pair.ahead_drag, pair.period)
    d_own = course_jacobian(own, pair.drag, pair.period)
    add_jerk(pair, own, d_own)
    H, g, gradient = np.zeros((2 * p, 2 * p)), np.zeros(2 * p), np.zeros((1, 2 * p))
    A, b = np.zeros((CONSTRAINT_COUNT * p, 2 * p)), np.empty(CONSTRAINT_COUNT * p)
    for s in range(p):
        stage = stages[s]
        at = Quantities(
            spacing=pair.spacing + ahead[s, DISTANCE] - own[s, DISTANCE],
            speed=own[s, SPEED],
            command=point[p + s],
            acceleration=own[s, ACCELERATION],
            jerk=own[s, JERK],
            ahead_speed=ahead[s, SPEED],
            ahead_command=point[s],
            ahead_acceleration=ahead[s, ACCELERATION],
        )
        for cost in costs(pair, stage, at):
            if cost.weight:
                _in_plans(cost.slopes, 1.0, d_ahead, d_own, s, gradient, 0)
                add_outer(H, cost.weight, gradient[0])
                add_scaled(g, cost.weight * cost.error, gradient[0])
        for index, constraint in enumerate(constraints(pair, stage, at)):
            row = CONSTRAINT_COUNT * s + index
            _in_plans(constraint.slopes, -1.0, d_ahead, d_own, s, A, row)
            b[row] = constraint.margin
            curvature = stage.multipliers[index] * constraint.curvature
            if curvature:
                _in_plans(slopes(speed=1.0), 1.0, d_ahead, d_own, s, gradient, 0)
                add_outer(H, curvature, gradient[0])
    return H, g, A, b


@kernel
def _in_plans(
    by: Quantities, sign: float, d_ahead: Array, d_own: Array, s: int, rows: Array, row: int
) -> None:
    """Turn slopes in stage ``s``'s quantities into a row of slopes in both plans."""
    p = len(d_own)
    for j in range(s + 1):
        rows[row, j] = sign * (
            by.spacing * d_ahead[s, DISTANCE, j]
            + by.ahead_speed * d_ahead[s, SPEED, j]
            + by.ahead_acceleration * d_ahead[s, ACCELERATION, j]
        )
        rows[row, p + j] = sign * (
            -by.spacing * d_own[s, DISTANCE, j]
            + by.speed * d_own[s, SPEED, j]
            + by.acceleration * d_own[s, ACCELERATION, j]
            + by.jerk * d_own[s, JERK, j]
        )
    rows[row, s] += sign * by.ahead_command
    rows[row, p + s] += sign * by.command


@kernel
def take_step(stages: Records, point: Array, step: Array, multipliers: Array) -> None:
    """Add ``step`` to the end of ``point``, and keep the multipliers for the next model."""
    p = len(stages)
    add_scaled(point[2 * p - len(step) :], 1.0, step)
    for s in range(p):
        point[p + s] = min(max(point[p + s], stages[s].min_command), stages[s].max_command)
    keep_multipliers(stages, multipliers)


@kernel
def keep_multipliers(stages: Records, multipliers: Array) -> None:
    """Store a multiplier for each row of the convex model."""
    for s in range(len(stages)):
        for index in range(CONSTRAINT_COUNT):
            stages[s].multipliers[index] = multipliers[CONSTRAINT_COUNT * s + index]
