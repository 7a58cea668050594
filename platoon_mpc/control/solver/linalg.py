"""Dense linear algebra for matrices so small that a call into LAPACK costs more than the work."""

import math

import numpy as np

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.support.types import Array


@borrowing_kernel
def dot(left: Array, right: Array) -> float:
    """The inner product."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@borrowing_kernel
def add_scaled(target: Array, scale: float, vector: Array) -> None:
    """target += scale × vector."""
    for i in range(len(target)):
        target[i] += scale * vector[i]


@borrowing_kernel
def add_outer(matrix: Array, scale: float, vector: Array) -> None:
    """matrix += scale × vector vectorᵀ."""
    for i in range(len(vector)):
        factor = scale * vector[i]
        if factor != 0.0:
            for j in range(len(vector)):
                matrix[i, j] += factor * vector[j]


@kernel
def cholesky(matrix: Array, start: int) -> Array:
    """L in the lower triangle, with L Lᵀ = matrix[start:, start:]. No pivot is left at zero."""
    L = np.empty((len(matrix) - start, len(matrix) - start))
    _factorise(matrix[start:, start:], L)
    return L


@borrowing_kernel
def _factorise(matrix: Array, L: Array) -> None:
    for i in range(len(L)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= L[i, k] * L[j, k]
            if j < i:
                L[i, j] = rest / L[j, j]
            else:
                L[i, i] = math.sqrt(max(rest, 1e-14 * abs(matrix[i, i]), 1e-300))


@borrowing_kernel
def solve_lower(L: Array, vector: Array) -> None:
    """Replace ``vector`` by L⁻¹ vector."""
    for i in range(len(vector)):
        for k in range(i):
            vector[i] -= L[i, k] * vector[k]
        vector[i] /= L[i, i]


@borrowing_kernel
def solve_upper(L: Array, vector: Array) -> None:
    """Replace ``vector`` by L⁻ᵀ vector."""
    for i in range(len(vector) - 1, -1, -1):
        for k in range(i + 1, len(vector)):
            vector[i] -= L[k, i] * vector[k]
        vector[i] /= L[i, i]


@borrowing_kernel
def energy(matrix: Array, start: int, vector: Array) -> float:
    """vectorᵀ B vector, for the block B of ``matrix`` whose corner is [start, start]."""
    total = 0.0
    for i in range(len(vector)):
        for j in range(len(vector)):
            total += vector[i] * matrix[start + i, start + j] * vector[j]
    return max(total, 0.0)


@borrowing_kernel
def all_finite(vector: Array) -> bool:
    """Whether no entry is infinite or NaN."""
    for value in vector:  # noqa: SIM110 - numba cannot compile a generator expression
        if not math.isfinite(value):
            return False
    return True
