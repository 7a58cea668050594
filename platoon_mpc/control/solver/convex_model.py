"""Convexify the stated problem at a point: the chain rule through the predicted trajectories."""

import numpy as np

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.evaluation import constraints, costs
from platoon_mpc.control.problem.prediction import (
    ACCELERATION,
    DISTANCE,
    JERK,
    QUANTITIES,
    SPEED,
    predict_pair,
)
from platoon_mpc.control.problem.terms import Quantities, slopes
from platoon_mpc.control.records import Records
from platoon_mpc.control.solver.linalg import add_scaled
from platoon_mpc.support.types import Array

_AHEAD, _OWN = range(2)


@kernel
def linearise(
    pairs: Records[Pair], stages: Records[Stage], point: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """The convex model min ½ dᵀHd + gᵀd, A d ≤ b for a step d from ``point``.

    H is the Gauss-Newton Hessian plus the constraints' curvature. The rows of A and b hold each
    stage's constraints in turn, and the last array their softness.
    """
    p = len(stages)
    trajectories, jacobians = np.empty((2, p, QUANTITIES)), np.empty((2, p, QUANTITIES, p))
    H, g = np.zeros((2 * p, 2 * p)), np.zeros(2 * p)
    rows = pairs[0].constraints * p
    A, b, softness = np.zeros((rows, 2 * p)), np.empty(rows), np.empty(rows)
    _fill_model(pairs[0], stages, point, trajectories, jacobians, H, g, A, b, softness)
    return H, g, A, b, softness


@borrowing_kernel
def _fill_model(
    pair: Pair,
    stages: Records[Stage],
    point: Array,
    trajectories: Array,
    jacobians: Array,
    H: Array,
    g: Array,
    A: Array,
    b: Array,
    softness: Array,
) -> None:
    p, ahead, own = len(stages), trajectories[_AHEAD], trajectories[_OWN]
    predict_pair(pair, stages, point, ahead, jacobians[_AHEAD], own, jacobians[_OWN])
    for s in range(p):
        stage, first_row = stages[s], pair.constraints * s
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
        # A row of A serves as scratch space until its own constraint fills it.
        for cost in costs(pair, stage, at):
            if cost.weight:
                _in_plans(cost.slopes, 1.0, jacobians, s, A[first_row])
                _add_square(H, g, cost.weight, cost.error, A[first_row], s)
        for index, constraint in enumerate(constraints(pair, stage, at)):
            if index == pair.constraints:
                break
            row, curvature = first_row + index, stage.multipliers[index] * constraint.curvature
            if curvature:
                _in_plans(slopes(speed=1.0), 1.0, jacobians, s, A[row])
                _add_square(H, g, curvature, 0.0, A[row], s)
            _in_plans(constraint.slopes, -1.0, jacobians, s, A[row])
            b[row], softness[row] = constraint.margin, constraint.softness
    for i in range(2 * p):
        for j in range(i):
            H[j, i] = H[i, j]


@borrowing_kernel
def _in_plans(by: Quantities, sign: float, jacobians: Array, s: int, row: Array) -> None:
    """Turn slopes in stage ``s``'s quantities into a row of slopes in both plans."""
    p, ahead, own = len(row) // 2, jacobians[_AHEAD, s], jacobians[_OWN, s]
    for j in range(s + 1):
        row[j] = sign * (
            by.spacing * ahead[DISTANCE, j]
            + by.ahead_speed * ahead[SPEED, j]
            + by.ahead_acceleration * ahead[ACCELERATION, j]
        )
        row[p + j] = sign * (
            -by.spacing * own[DISTANCE, j]
            + by.speed * own[SPEED, j]
            + by.acceleration * own[ACCELERATION, j]
            + by.jerk * own[JERK, j]
        )
    row[s] += sign * by.ahead_command
    row[p + s] += sign * by.command


@borrowing_kernel
def _add_square(H: Array, g: Array, weight: float, error: float, slope: Array, s: int) -> None:
    """Add ½ weight (error + slope · d)² to g and to the lower triangle of H.

    Stage ``s`` depends on no later command, in either plan.
    """
    p = len(g) // 2
    for i in range(s + 1):
        ahead, own = weight * slope[i], weight * slope[p + i]
        g[i] += error * ahead
        g[p + i] += error * own
        for j in range(s + 1):
            H[p + i, j] += own * slope[j]
        for j in range(i + 1):
            H[i, j] += ahead * slope[j]
            H[p + i, p + j] += own * slope[p + j]


@borrowing_kernel
def take_step(stages: Records[Stage], point: Array, step: Array, multipliers: Array) -> None:
    """Add ``step`` to the end of ``point``, and keep the multipliers for the next model."""
    p = len(stages)
    add_scaled(point[2 * p - len(step) :], 1.0, step)
    for s in range(p):
        point[p + s] = min(max(point[p + s], stages[s].min_command), stages[s].max_command)
    keep_multipliers(stages, multipliers)


@borrowing_kernel
def keep_multipliers(stages: Records[Stage], multipliers: Array) -> None:
    """Store a multiplier for each row of the convex model."""
    count = len(multipliers) // len(stages)
    for s in range(len(stages)):
        for index in range(count):
            stages[s].multipliers[index] = multipliers[count * s + index]
