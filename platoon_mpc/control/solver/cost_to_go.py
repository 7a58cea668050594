"""A quadratic model, in one vehicle's plan, of the cost of everything behind that vehicle.

It travels as one array: the gradient, the Hessian row by row, then the residual, which is how far
in m/s² the plans behind still moved in sum. Only this file knows that order.
"""

import numpy as np

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.support.types import Array

RESIDUAL = -1


def size(horizon: int) -> int:
    """How many numbers a model holds."""
    return horizon + horizon * horizon + 1


def nothing_behind(horizon: int) -> Array:
    """The model of the last vehicle."""
    return np.zeros(size(horizon))


@kernel
def parts(model: Array, horizon: int) -> tuple[Array, Array]:
    """Views of the gradient and the Hessian."""
    hessian = model[horizon : horizon + horizon * horizon]
    return model[:horizon], hessian.reshape((horizon, horizon))


@borrowing_kernel
def add_quadratic(
    H: Array, g: Array, start: int, gradient: Array, hessian: Array, plan: Array, centre: Array
) -> None:
    """Add a quadratic that is expanded about ``centre`` to the block of ``plan`` at ``start``."""
    for i in range(len(centre)):
        g[start + i] += gradient[i]
        for j in range(len(centre)):
            H[start + i, start + j] += hessian[i, j]
            g[start + i] += hessian[i, j] * (plan[j] - centre[j])


@kernel
def add_cost_to_go(H: Array, g: Array, model: Array, plan: Array, centre: Array) -> None:
    """Add the model from behind, expanded about ``centre``, to the block of the own plan."""
    gradient, hessian = parts(model, len(centre))
    add_quadratic(H, g, len(centre), gradient, hessian, plan, centre)
