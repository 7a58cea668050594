"""A small dense QP, by the dual active-set method of Goldfarb and Idnani.

It lives here, and not in a library, so that a vehicle's whole turn is one compiled call:
docs/performance.md compares it with DAQP and ECOS.
"""

import math

import numpy as np

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.solver.linalg import add_scaled, cholesky, dot, solve_lower, solve_upper
from platoon_mpc.support.types import Array

_FEASIBLE = 1e-9
_INDEPENDENT = 1e-18


@kernel
def solve_qp(H: Array, g: Array, A: Array, b: Array, start: int) -> tuple[Array, Array, bool]:
    """Minimise ½ dᵀHd + gᵀd subject to A d ≤ b, with the first ``start`` variables held at 0.

    Returns the free variables, the multipliers, and whether every row was met. A row that
    contradicts the active ones is met as nearly as they allow.
    """
    size, rows = len(g) - start, len(b)
    L = cholesky(H, start)
    # In the variables y = Lᵀd this is the projection of the free minimum on the feasible set.
    y = np.empty(size)
    for i in range(size):
        y[i] = -g[start + i]
    solve_lower(L, y)
    multipliers, given_up = np.zeros(rows), np.zeros(rows)
    active, count = np.zeros(size + 1, np.int64), 0
    normals = np.zeros((size + 1, size))
    basis, R = np.zeros((size + 1, size)), np.zeros((size + 1, size + 1))
    step, met = np.empty(size), True
    for _ in range(10 * rows):
        for i in range(size):
            step[i] = y[i]
        solve_upper(L, step)
        row, violation = -1, _FEASIBLE
        for candidate in range(rows):
            excess = dot(A[candidate, start:], step) - b[candidate] - given_up[candidate]
            if excess > violation and multipliers[candidate] == 0.0:
                row, violation = candidate, excess
        if row < 0:
            return step, multipliers, met
        active[count] = row
        for i in range(size):
            normals[count, i] = A[row, start + i]
        solve_lower(L, normals[count])
        count, left = _activate(y, multipliers, active, count, normals, basis, R, violation)
        if left > 0.0:
            given_up[row] += left
            met = met and left < 1e-6
    return step, multipliers, False


@kernel
def _activate(
    y: Array,
    multipliers: Array,
    active: np.ndarray,
    count: int,
    normals: Array,
    basis: Array,
    R: Array,
    violation: float,
) -> tuple[int, float]:
    """Move onto the row in slot ``count``, dropping rows whose multiplier reaches zero on the way.

    Returns the new number of active rows and the violation that could not be removed.
    """
    row = active[count]
    while True:
        room = _orthogonalise(normals, basis, R, count)
        shift = R[count, :count].copy()
        solve_upper(R, shift)
        independent = count < len(y) and room**2 > _INDEPENDENT * dot(
            normals[count], normals[count]
        )
        length = violation / room**2 if independent else math.inf
        blocking = -1
        for slot in range(count):
            if shift[slot] > 1e-12 and multipliers[active[slot]] < length * shift[slot]:
                blocking, length = slot, multipliers[active[slot]] / shift[slot]
        if not math.isfinite(length):
            multipliers[row] = 0.0
            return count, violation
        for slot in range(count):
            multipliers[active[slot]] = max(
                multipliers[active[slot]] - length * shift[slot], 1e-300
            )
        multipliers[row] += length
        if independent:
            add_scaled(y, -length * room, basis[count])
            violation -= length * room**2
        if blocking < 0:
            return count + 1, 0.0
        multipliers[active[blocking]] = 0.0
        for slot in range(blocking, count):
            active[slot] = active[slot + 1]
            for i in range(len(y)):
                normals[slot, i] = normals[slot + 1, i]
            _orthogonalise(normals, basis, R, slot)
        count -= 1


@kernel
def _orthogonalise(normals: Array, basis: Array, R: Array, slot: int) -> float:
    """Extend normals = R basis by one row; return the length of the part that is new."""
    vector = basis[slot]
    for i in range(len(vector)):
        vector[i] = normals[slot, i]
    for earlier in range(slot):
        R[slot, earlier] = 0.0
    # Twice, because the weights span many orders of magnitude and rows are nearly parallel.
    for _ in range(2):
        for earlier in range(slot):
            overlap = dot(basis[earlier], vector)
            R[slot, earlier] += overlap
            add_scaled(vector, -overlap, basis[earlier])
    room = math.sqrt(dot(vector, vector))
    R[slot, slot] = room
    for i in range(len(vector)):
        vector[i] /= max(room, 1e-300)
    return room
