"""A small dense QP, by the dual active-set method of Goldfarb and Idnani.

docs/performance.md says why it is not a library's.
"""

import math

import numpy as np

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.solver.linalg import add_scaled, cholesky, dot, solve_lower, solve_upper
from platoon_mpc.support.types import Array

_FEASIBLE = 1e-9
_INDEPENDENT = 1e-18
_NO_ROW = -1
_SOFT_ROWS_PER_VARIABLE = 4


@kernel
def solve_qp(
    H: Array, g: Array, A: Array, b: Array, softness: Array, start: int
) -> tuple[Array, Array, bool]:
    """Minimise ½ dᵀHd + gᵀd subject to A d ≤ b, with the first ``start`` variables held at 0.

    A row with a ``softness`` c may be exceeded by σ, at a cost of σ² / 2c.
    Returns the free variables, the multipliers, and whether every row was met. A row that
    contradicts the active ones is met as nearly as they allow.
    """
    size, rows = len(g) - start, len(b)
    L, step, multipliers = cholesky(H, start), np.empty(size), np.zeros(rows)
    if _free_minimum(L, g, A, b, start, step):
        return step, multipliers, True
    # In the variables y = Lᵀd this is the projection of the free minimum on the feasible set.
    y, given_up = -g[start:], np.zeros(rows)
    solve_lower(L, y)
    # Each active soft row has a slack variable, whose place follows from the row's slot.
    slots = size + 1 + min(int(np.count_nonzero(softness)), _SOFT_ROWS_PER_VARIABLE * size)
    active, count, met = np.zeros(slots, np.int64), 0, True
    normals, basis = np.empty((slots, size + 1)), np.zeros((slots, size + slots))
    R = np.empty((slots, slots))
    for _ in range(10 * rows):
        for i in range(size):
            step[i] = y[i]
        solve_upper(L, step)
        row, violation = _most_violated(A, b, start, step, multipliers, given_up)
        if row == _NO_ROW:
            return step, multipliers, met
        active[count] = row
        for i in range(size):
            normals[count, i] = A[row, start + i]
        solve_lower(L, normals[count, :size])
        normals[count, size] = math.sqrt(softness[row])
        count, left = _activate(y, multipliers, active, count, normals, basis, R, violation)
        if left > 0.0:
            given_up[row] += left
            met = met and left < 1e-6
    return step, multipliers, False


@borrowing_kernel
def _free_minimum(L: Array, g: Array, A: Array, b: Array, start: int, step: Array) -> bool:
    """Put the unconstrained minimum in ``step``. True if it meets every row, as it mostly does."""
    for i in range(len(step)):
        step[i] = -g[start + i]
    solve_lower(L, step)
    solve_upper(L, step)
    for row in range(len(b)):  # noqa: SIM110 - numba cannot compile a generator expression
        if dot(A[row, start:], step) - b[row] > _FEASIBLE:
            return False
    return True


@borrowing_kernel
def _most_violated(
    A: Array, b: Array, start: int, step: Array, multipliers: Array, given_up: Array
) -> tuple[int, float]:
    """The inactive row that ``step`` breaks most, and by how much."""
    row, violation = _NO_ROW, _FEASIBLE
    for candidate in range(len(b)):
        excess = dot(A[candidate, start:], step) - b[candidate] - given_up[candidate]
        if excess > violation and multipliers[candidate] == 0.0:
            row, violation = candidate, excess
    return row, violation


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
        has_slot = count < len(active) - 1
        independent = has_slot and room**2 > _INDEPENDENT * dot(normals[count], normals[count])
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
            for i in range(len(y) + 1):
                normals[slot, i] = normals[slot + 1, i]
            _orthogonalise(normals, basis, R, slot)
        count -= 1


@borrowing_kernel
def _orthogonalise(normals: Array, basis: Array, R: Array, slot: int) -> float:
    """Extend normals = R basis by one row; return the length of the part that is new."""
    size = normals.shape[1] - 1
    vector = basis[slot, : size + slot + 1]
    for i in range(size + slot):
        vector[i] = normals[slot, i] if i < size else 0.0
    vector[size + slot] = normals[slot, size]
    for earlier in range(slot):
        R[slot, earlier] = 0.0
    # Twice, because the weights span many orders of magnitude and rows are nearly parallel.
    for _ in range(2):
        for earlier in range(slot):
            overlap = dot(basis[earlier, : size + earlier + 1], vector)
            R[slot, earlier] += overlap
            add_scaled(vector[: size + earlier + 1], -overlap, basis[earlier])
    room = math.sqrt(dot(vector, vector))
    R[slot, slot] = room
    for i in range(len(vector)):
        vector[i] /= max(room, 1e-300)
    return room
