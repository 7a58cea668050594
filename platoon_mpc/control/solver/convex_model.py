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
from platoon_mpc.control.problem.registry import COST_COUNT
from platoon_mpc.control.problem.terms import Cost, Quantities, slopes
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
    errors = np.empty((2, p, COST_COUNT))
    _fill_model(pairs[0], stages, point, trajectories, jacobians, errors, H, g, A, b, softness)
    return H, g, A, b, softness


@borrowing_kernel
def _fill_model(
    pair: Pair,
    stages: Records[Stage],
    point: Array,
    trajectories: Array,
    jacobians: Array,
    errors: Array,
    H: Array,
    g: Array,
    A: Array,
    b: Array,
    softness: Array,
) -> None:
    """``errors`` is room for the slopes of a stage's cost terms, by plan, command and term.

    The loops over terms have a fixed length, so the compiler unrolls them. Stage s depends on no
    later command, and only the lower triangle of H is summed.
    """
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
        terms, bend = costs(pair, stage, at), 0.0
        limits = constraints(pair, stage, at)
        for index in range(len(limits)):
            if index < pair.constraints:
                limit = limits[index]
                b[first_row + index], softness[first_row + index] = limit.margin, limit.softness
                bend += stage.multipliers[index] * limit.curvature
        for j in range(s + 1):
            of_ahead, of_own = _by_commands(jacobians, s, j)
            for index in range(len(limits)):
                if index < pair.constraints:
                    by, row = limits[index].slopes, A[first_row + index]
                    row[j], row[p + j] = -_via_ahead(by, of_ahead), -_via_own(by, of_own)
            ahead_pull, own_pull = 0.0, 0.0
            for index in range(len(terms)):
                term = terms[index]
                errors[_AHEAD, j, index] = _via_ahead(term.slopes, of_ahead)
                errors[_OWN, j, index] = _via_own(term.slopes, of_own)
                ahead_pull += term.weight * term.error * errors[_AHEAD, j, index]
                own_pull += term.weight * term.error * errors[_OWN, j, index]
            g[j] += ahead_pull
            g[p + j] += own_pull
            for i in range(j + 1):
                H[j, i] += _weighted(terms, errors[_AHEAD, j], errors[_AHEAD, i])
                H[p + j, i] += _weighted(terms, errors[_OWN, j], errors[_AHEAD, i])
                H[p + j, p + i] += _weighted(terms, errors[_OWN, j], errors[_OWN, i]) + (
                    bend * of_own.speed * jacobians[_OWN, s, SPEED, i]
                )
            for i in range(j):
                H[p + i, j] += _weighted(terms, errors[_AHEAD, j], errors[_OWN, i])
    for i in range(2 * p):
        for j in range(i):
            H[j, i] = H[i, j]


@borrowing_kernel
def _by_commands(jacobians: Array, s: int, j: int) -> tuple[Quantities, Quantities]:
    """How stage ``s``'s quantities change with command ``j`` of the predecessor and of its own."""
    ahead, own, is_own_stage = jacobians[_AHEAD, s], jacobians[_OWN, s], 1.0 if j == s else 0.0
    return slopes(
        spacing=ahead[DISTANCE, j],
        ahead_speed=ahead[SPEED, j],
        ahead_command=is_own_stage,
        ahead_acceleration=ahead[ACCELERATION, j],
    ), slopes(
        spacing=-own[DISTANCE, j],
        speed=own[SPEED, j],
        command=is_own_stage,
        acceleration=own[ACCELERATION, j],
        jerk=own[JERK, j],
    )


@borrowing_kernel
def _via_ahead(by: Quantities, of: Quantities) -> float:
    return (
        by.spacing * of.spacing
        + by.ahead_speed * of.ahead_speed
        + by.ahead_command * of.ahead_command
        + by.ahead_acceleration * of.ahead_acceleration
    )


@borrowing_kernel
def _via_own(by: Quantities, of: Quantities) -> float:
    return (
        by.spacing * of.spacing
        + by.speed * of.speed
        + by.command * of.command
        + by.acceleration * of.acceleration
        + by.jerk * of.jerk
    )


@borrowing_kernel
def _weighted(terms: tuple[Cost, ...], left: Array, right: Array) -> float:
    total = 0.0
    for index in range(len(terms)):
        total += terms[index].weight * left[index] * right[index]
    return total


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
