"""The arithmetic of Douglas-Rachford splitting on a chain.

An edge joins a vehicle's plan to the copy that its follower holds. Both keep the same edge array:
p multipliers λ, a p × p metric P, then the p numbers of the consensus plan w. In the usual
notation the owner's iterate is z = w + P⁻¹λ and the copy's is w − P⁻¹λ.
"""

import math

import numpy as np

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.pair import Records, linearise, take_step
from platoon_mpc.control.qp import solve_qp
from platoon_mpc.control.response import add_quadratic
from platoon_mpc.model.weights import Array

_METRIC_SCALE = 1.0
_RELAXATION = 1.6


@kernel
def new_edge(pair: Records, stages: Records, point: Array, behind: Array, centre: Array) -> Array:
    """The edge to the follower. The gradient of its cost-to-go is the multiplier at the optimum."""
    p = len(stages)
    H, _, _, _ = linearise(pair, stages, point)
    edge = np.empty(p + p * p + p)
    for i in range(p):
        edge[i] = behind[i]
        edge[p + p * p + i] = point[p + i]
        for j in range(p):
            edge[i] += behind[p + p * i + j] * (point[p + j] - centre[j])
            edge[p + p * i + j] = _METRIC_SCALE * H[p + i, p + j]
    return edge


@kernel
def proximal_step(
    pair: Records, stages: Records, point: Array, ahead: Array, behind: Array
) -> None:
    """Convexify at ``point`` and move it to the proximal point. An empty edge has no neighbour."""
    p = len(stages)
    H, g, A, b = linearise(pair, stages, point)
    if len(behind):
        add_quadratic(H, g, p, behind, point[p:], behind[p + p * p :])
    if len(ahead):
        add_quadratic(H, g, 0, ahead, point[:p], ahead[p + p * p :])
        for i in range(p):
            g[i] -= 2.0 * ahead[i]
    step, multipliers, _ = solve_qp(H, g, A, b, 0 if len(ahead) else p)
    take_step(pair, stages, point, step, multipliers)


@kernel
def update_edge(edge: Array, own: Array, copy: Array) -> float:
    """Average and reflect. Returns how far the two plans were from the consensus, in m/s²."""
    p = len(own)
    consensus = edge[p + p * p :]
    squared = 0.0
    for i in range(p):
        for j in range(p):
            metric = edge[p + p * i + j]
            edge[i] += _RELAXATION * metric * (own[j] - copy[j]) / 2
            squared += metric * (
                (own[i] - consensus[i]) * (own[j] - consensus[j])
                + (copy[i] - consensus[i]) * (copy[j] - consensus[j])
            )
    for i in range(p):
        consensus[i] += _RELAXATION * ((own[i] + copy[i]) / 2 - consensus[i])
    return math.sqrt(abs(squared) / edge[p])
