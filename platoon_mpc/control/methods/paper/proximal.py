"""The proximal step of Douglas-Rachford splitting: a small QCQP, solved by ECOS."""

from typing import NamedTuple

import ecos
import numpy as np
from scipy import sparse

from platoon_mpc.support.types import Array

_SOLVED = (0, 10)  # ECOS_OPTIMAL, and the same to reduced accuracy
_VIOLATION_PRICE = 1e3


class Qcqp(NamedTuple):
    """A convex problem in the step d from ``centre``, with tₖ = ½‖Fₖ d‖² for each of ``factors``.

        minimise  gradient · d + t₀   subject to   rows · d + squares · t ≤ room

    The first factor includes the proximal term ‖d‖² / 2ρ.
    """

    centre: Array
    gradient: Array
    factors: list[Array]
    rows: Array
    squares: Array
    room: Array


class ProximalStep:
    """Calling it with a target gives argmin f(y) + ‖y − target‖² / 2ρ over the constraints."""

    def __init__(self, problem: Qcqp, rho: float) -> None:
        self._problem, self._rho = problem, rho
        # Scaling the cost to unit curvature keeps the first cone well conditioned.
        self._scale = float(np.square(problem.factors[0]).sum(axis=0).max())
        self._hard = self._cone_form(soft=False)

    def __call__(self, target: Array) -> Array:
        problem = self._problem
        gradient = (problem.gradient + (problem.centre - target) / self._rho) / self._scale
        cost = np.concatenate((gradient, [1.0], np.zeros(len(problem.factors) - 1)))
        result = ecos.solve(cost, *self._hard, verbose=False)
        if result["info"]["exitFlag"] not in _SOLVED:
            # The paper's sets are empty in some states outside its assumptions.
            cost = np.append(cost, _VIOLATION_PRICE)
            result = ecos.solve(cost, *self._cone_form(soft=True), verbose=False)
        if result["info"]["exitFlag"] not in _SOLVED:
            raise ArithmeticError(result["info"]["infostring"])
        return problem.centre + result["x"][: len(target)]

    def _cone_form(self, soft: bool) -> tuple[sparse.csc_matrix, Array, dict[str, object]]:
        """G, h and the cones for h − G (d, t) ∈ K. If ``soft``, a last variable widens each row."""
        problem = self._problem
        size, count = len(problem.centre), len(problem.factors)
        factors = [problem.factors[0] / np.sqrt(self._scale), *problem.factors[1:]]
        linear = np.hstack((problem.rows, problem.squares))
        linear[:, size] *= self._scale
        room = problem.room
        if soft:
            linear = np.pad(linear, (0, 1))
            linear[:, -1], room = -1.0, np.append(room, 0.0)
        blocks, offsets = [linear], [room]
        for index in range(count):
            # t ≥ ½‖F d‖² is the cone ‖(t − ½, F d)‖ ≤ t + ½.
            cone = np.zeros((2 + len(factors[index]), linear.shape[1]))
            cone[:2, size + index] = -1.0
            cone[2:, :size] = -factors[index]
            blocks.append(cone)
            offsets.append(np.concatenate(([0.5, -0.5], np.zeros(len(cone) - 2))))
        cones = {"l": len(linear), "q": [len(block) for block in blocks[1:]]}
        return sparse.csc_matrix(np.vstack(blocks)), np.concatenate(offsets), cones


def square_root(matrix: Array) -> Array:
    """F with FᵀF equal to a positive semidefinite matrix, and as few rows as its rank."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-13 * max(values[-1], 0.0)
    return np.sqrt(values[kept, None]) * vectors.T[kept]
