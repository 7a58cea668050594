"""One vehicle's share of a primal-dual interior-point step on the whole platoon.

With slacks s and multipliers z for A d ≤ b, D = z / s and the barrier's weight μ, the step solves

    (H + AᵀDA) d = −g − Aᵀ(μ/s + D (s − b))

summed over the chain. A row with a softness c has s + cz in place of s in each denominator.
Every step is taken whole, and s and z are kept positive one by one, so the
vehicles need not agree on a step length.
"""

import numpy as np

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.records import Records
from platoon_mpc.control.solver.convex_model import keep_multipliers, linearise
from platoon_mpc.control.solver.cost_to_go import RESIDUAL, add_cost_to_go
from platoon_mpc.control.solver.linalg import (
    add_outer,
    add_scaled,
    cholesky,
    dot,
    solve_lower,
    solve_upper,
)
from platoon_mpc.control.solver.qp import solve_qp
from platoon_mpc.control.solver.response import eliminate_own_plan
from platoon_mpc.support.types import Array

_LEAST_FIRST_SLACK = 0.3
# μ is given in units of the pair's own curvature, so the weights' scale does not matter.
_FIRST_WEIGHT, _LAST_WEIGHT = 0.05, 1e-12
_SHRINK = 0.1


class Barrier:
    """The slacks, the multipliers, and the Newton system between its two passes."""

    def __init__(
        self,
        pair: Records[Pair],
        stages: Records[Stage],
        point: Array,
        behind: Array,
        centre: Array,
    ) -> None:
        """Start from ``point``, with the multipliers that the sweeps' last cost-to-go implies."""
        self._pair, self._stages, self._point = pair, stages, point
        self._model = linearise(pair, stages, point)
        self._scale = float(self._model[0][len(stages), len(stages)])
        self._weight = _FIRST_WEIGHT * self._scale
        self._slack = np.maximum(self._model[3], _LEAST_FIRST_SLACK)
        known = _local_multipliers(*self._model, point, behind, centre)
        self._multiplier = np.maximum(self._weight / self._slack, known)
        self._residual = 1.0

    def cost_to_go(self, behind: Array) -> Array:
        """The model for the predecessor, given the one from behind."""
        self._weight = max(_SHRINK * self._weight, _LAST_WEIGHT * self._scale)
        self._model = linearise(self._pair, self._stages, self._point)
        model = np.empty(len(behind))
        _eliminate(*self._system(), self._point, behind, model)
        model[RESIDUAL] = behind[RESIDUAL] + self._residual
        return model

    def step(self, ahead_plan: Array) -> None:
        """Take the Newton step that goes with the predecessor's new plan."""
        self._residual = _advance(*self._system(), self._point, ahead_plan, self._scale)
        keep_multipliers(self._stages, self._multiplier)

    def _system(self) -> tuple[Array, Array, Array, Array, Array, Array, Array, float]:
        return *self._model, self._slack, self._multiplier, self._weight


@kernel
def _local_multipliers(
    H: Array, g: Array, A: Array, b: Array, c: Array, point: Array, behind: Array, centre: Array
) -> Array:
    p = len(centre)
    add_cost_to_go(H, g, behind, point[p:], centre)
    return solve_qp(H, g, A, b, c, p)[1]


@kernel
def _eliminate(
    H: Array,
    g: Array,
    A: Array,
    b: Array,
    c: Array,
    s: Array,
    z: Array,
    mu: float,
    point: Array,
    behind: Array,
    model: Array,
) -> None:
    """Turn H and g into the Newton system, and fill ``model`` with its Schur complement."""
    p = len(point) // 2
    for row in range(len(b)):
        give = s[row] + c[row] * z[row]
        add_outer(H, z[row] / give, A[row])
        add_scaled(g, (mu + z[row] * (s[row] - b[row])) / give, A[row])
    add_cost_to_go(H, g, behind, point[p:], point[p:])
    eliminate_own_plan(H, g, A, c, _own_step(H, g, np.zeros(p)), np.empty(0), model)


@kernel
def _own_step(H: Array, g: Array, ahead_step: Array) -> Array:
    p = len(ahead_step)
    step = np.empty(p)
    for i in range(p):
        step[i] = -g[p + i] - dot(H[p + i, :p], ahead_step)
    L = cholesky(H, p)
    solve_lower(L, step)
    solve_upper(L, step)
    return step


@kernel
def _advance(
    H: Array,
    g: Array,
    A: Array,
    b: Array,
    c: Array,
    s: Array,
    z: Array,
    mu: float,
    point: Array,
    ahead_plan: Array,
    scale: float,
) -> float:
    """Returns, in m/s², how far the first command moved plus how far s and z would have strayed."""
    p = len(ahead_plan)
    step = np.empty(2 * p)
    for i in range(p):
        step[i] = ahead_plan[i] - point[i]
    own = _own_step(H, g, step[:p])
    for i in range(p):
        step[p + i] = own[i]
    add_scaled(point, 1.0, step)
    strayed = 0.0
    for row in range(len(b)):
        slack = b[row] - dot(A[row], step)
        multiplier = (mu + z[row] * (s[row] - slack)) / (s[row] + c[row] * z[row])
        slack += c[row] * multiplier
        strayed = max(strayed, -slack, -multiplier / scale)
        s[row] = max(slack, _SHRINK * s[row])
        z[row] = max(multiplier, _SHRINK * z[row])
    return abs(own[0]) + strayed
