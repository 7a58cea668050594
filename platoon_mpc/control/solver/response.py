"""A follower's best plan for a given plan of its predecessor, and what that choice costs."""

import math

import numpy as np

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.records import Records
from platoon_mpc.control.solver.convex_model import linearise, take_step
from platoon_mpc.control.solver.cost_to_go import RESIDUAL, add_cost_to_go, parts
from platoon_mpc.control.solver.linalg import (
    add_outer,
    add_scaled,
    cholesky,
    dot,
    energy,
    solve_lower,
)
from platoon_mpc.control.solver.qp import solve_qp
from platoon_mpc.support.types import Array

LOCAL_ITERATIONS = 12
# The next step would be a hundred times smaller, and the next sweep takes it anyway.
_SETTLED = 1e-4


@kernel
def respond(
    pair: Records[Pair],
    stages: Records[Stage],
    point: Array,
    behind: Array,
    centre: Array,
    cost_to_go: Array,
    most_iterations: int,
) -> None:
    """Optimise the follower's own plan in ``point``, counting the cost-to-go from ``behind``.

    Unless ``cost_to_go`` is empty, it is filled with the model for the predecessor. Its residual
    adds this plan's distance from ``centre``, the plan last sent backward, to the one from behind.
    """
    p = len(stages)
    for iteration in range(most_iterations):
        H, g, A, b, softness = linearise(pair, stages, point)
        scale = H[p, p]
        add_cost_to_go(H, g, behind, point[p:], centre)
        step, multipliers, met = solve_qp(H, g, A, b, softness, p)
        take_step(stages, point, step, multipliers)
        if energy(H, p, step) <= scale * _SETTLED**2 or iteration == most_iterations - 1:
            if len(cost_to_go):
                moved = math.sqrt(energy(H, p, point[p:] - centre) / scale)
                # Where the predecessor's plan leaves no room, this model cannot tell it so.
                cost_to_go[RESIDUAL] = behind[RESIDUAL] + moved + (not met)
                eliminate_own_plan(H, g, A, softness, step, multipliers, cost_to_go)
            return


@kernel
def eliminate_own_plan(
    H: Array,
    g: Array,
    A: Array,
    softness: Array,
    step: Array,
    multipliers: Array,
    cost_to_go: Array,
) -> None:
    """The QP's optimal value as a quadratic in the predecessor's plan, for this active set.

    Its Hessian is H_yy − NᵀN + Cᵀ (M Mᵀ)⁻¹ C, with L Lᵀ = H_uu, N = L⁻¹H_uy, M = A_u L⁻ᵀ and
    C = A_y − M N over the active rows; y is the predecessor's plan and u the follower's own.
    Active soft rows are squares in the cost, and are moved from ``multipliers`` into H.
    """
    p = len(step)
    gradient, hessian = parts(cost_to_go, p)
    _slope_and_soft_rows(H, g, A, softness, step, multipliers, gradient)
    _eliminate(H, A, multipliers, cholesky(H, p), np.empty((3, p, p)), hessian)


@borrowing_kernel
def _slope_and_soft_rows(
    H: Array, g: Array, A: Array, softness: Array, step: Array, multipliers: Array, gradient: Array
) -> None:
    p = len(step)
    for i in range(p):
        gradient[i] = g[i] + dot(H[i, p:], step)
    for row in range(len(multipliers)):
        if multipliers[row] > 0.0:
            add_scaled(gradient, multipliers[row], A[row])
            if softness[row]:
                add_outer(H, 1.0 / softness[row], A[row])
                multipliers[row] = 0.0


@borrowing_kernel
def _eliminate(
    H: Array, A: Array, multipliers: Array, L: Array, scratch: Array, hessian: Array
) -> None:
    p, N, M, C, count = len(L), scratch[0], scratch[1], scratch[2], 0
    for i in range(p):
        for j in range(p):
            N[i, j] = H[i, p + j]
        solve_lower(L, N[i])
        for j in range(i + 1):
            hessian[i, j] = hessian[j, i] = H[i, j] - dot(N[i], N[j])
    for row in range(len(multipliers)):
        if multipliers[row] > 0.0 and count < p:
            for i in range(p):
                M[count, i] = A[row, p + i]
            solve_lower(L, M[count])
            for i in range(p):
                C[count, i] = A[row, i] - dot(M[count], N[i])
            _orthonormalise_row(M, C, count)
            add_outer(hessian, 1.0, C[count])
            count += 1


@borrowing_kernel
def _orthonormalise_row(M: Array, C: Array, row: int) -> None:
    """One step of Gram-Schmidt on M, repeated on C, so that Cᵀ (M Mᵀ)⁻¹ C becomes CᵀC."""
    for earlier in range(row):
        overlap = dot(M[row], M[earlier])
        for i in range(len(M)):
            M[row, i] -= overlap * M[earlier, i]
            C[row, i] -= overlap * C[earlier, i]
    length = max(math.sqrt(dot(M[row], M[row])), 1e-150)
    for i in range(len(M)):
        M[row, i] /= length
        C[row, i] /= length
