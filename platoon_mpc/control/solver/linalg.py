"""Dense linear algebra for matrices so small that a call into LAPACK costs more than the work."""

import math

import numpy as np

from platoon_mpc.control.jit import kernel
from platoon_mpc.support.types import Array


@kernel
def dot(left: Array, right: Array) -> float:
    """The inner product."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@kernel
def add_scaled(target: Array, scale: float, vector: Array) -> None:
    """target += scale × vector."""
    for i in range(len(target)):
        target[i] += scale * vector[i]


@kernel
def add_outer(matrix: Array, scale: float, vector: Array) -> None:
    """matrix += scale × vector vectorᵀ."""
    for i in range(len(vector)):
        factor = scale * vector[i]
        if factor != 0.0:
            for j in range(len(vector)):
                matrix[i, j] += factor * vector[j]


@kernel
def cholesky(matrix: Array, start: int) -> Array:
    """L with L Lᵀ = matrix[start:, start:]. A pivot lost to rounding is replaced by a tiny one."""
    size = len(matrix) - start
    L = np.zeros((size, size))
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[start + i, start + j]
            for k in range(j):
                rest -= L[i, k] * L[j, k]
            if j < i:
                L[i, j] = rest / L[j, j]
            else:
                L[i, i] = math.sqrt(max(rest, 1e-14 * abs(matrix[start + i, start + i]), 1e-300))
    return L


@kernel
def solve_lower(L: Array, vector: Array) -> None:
    """Replace ``vector`` by L⁻¹ vector."""
    for i in range(len(vector)):
        for k in range(i):
            vector[i] -= L[i, k] * vector[k]
        vector[i] /= L[i, i]


@kernel
def solve_upper(L: Array, vector: Array) -> None:
    """Replace ``vector`` by L⁻ᵀ vector."""
    for i in range(len(vector) - 1, -1, -1):
        for k in range(i + 1, len(vector)):
            vector[i] -= L[k, i] * vector[k]
        vector[i] /= L[i, i]


@kernel
def energy(matrix: Array, start: int, vector: Array) -> float:
    """vectorᵀ B vector, for the block B of ``matrix`` whose corner is [start, start]."""
    total = 0.0
    for i in range(len(vector)):
        for j in range(len(vector)):
            total += vector[i] * matrix[start + i, start + j] * vector[j]
    return max(total, 0.0)


@kernel
def all_finite(vector: Array) -> bool:
    """Whether no entry is infinite or NaN."""
    for value in vector:  # noqa: SIM110 - numba cannot compile a generator expression
        if not math.isfinite(value):
            return False
    return True
