"""The arithmetic of Douglas-Rachford splitting on a chain.

An edge joins a vehicle's plan to the copy that its follower holds. Both keep the same edge: the
multipliers λ, a metric P and the consensus plan w. In the usual notation the owner's iterate is
z = w + P⁻¹λ and the copy's is w − P⁻¹λ.
"""

import math

import numpy as np

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.records import Records
from platoon_mpc.control.solver.convex_model import linearise, take_step
from platoon_mpc.control.solver.cost_to_go import add_quadratic, parts
from platoon_mpc.control.solver.qp import solve_qp
from platoon_mpc.support.types import Array

_RELAXATION = 1.6


def edge_size(horizon: int) -> int:
    """How many numbers an edge holds."""
    return horizon * (horizon + 2)


def consensus_of(edge: Array, horizon: int) -> Array:
    """A view of w. To Python, this comes far cheaper than :func:`edge_parts`."""
    return edge[-horizon:]


@kernel
def edge_parts(edge: Array, horizon: int) -> tuple[Array, Array, Array]:
    """Views of λ, P and w in the one array that an edge travels as."""
    multipliers, metric = parts(edge, horizon)
    return multipliers, metric, edge[horizon + horizon * horizon :]


@kernel
def new_edge(
    pair: Records[Pair], stages: Records[Stage], point: Array, behind: Array, centre: Array
) -> Array:
    """The edge to the follower. The gradient of its cost-to-go is the multiplier at the optimum."""
    p = len(stages)
    H = linearise(pair, stages, point)[0]
    gradient, hessian = parts(behind, p)
    edge = np.empty(p * (p + 2))
    multipliers, metric, consensus = edge_parts(edge, p)
    for i in range(p):
        multipliers[i], consensus[i] = gradient[i], point[p + i]
        for j in range(p):
            multipliers[i] += hessian[i, j] * (point[p + j] - centre[j])
            metric[i, j] = H[p + i, p + j]
    return edge


@kernel
def proximal_step(
    pair: Records[Pair], stages: Records[Stage], point: Array, ahead: Array, behind: Array
) -> None:
    """Convexify at ``point`` and move it to the proximal point. An empty edge has no neighbour."""
    p = len(stages)
    H, g, A, b, softness = linearise(pair, stages, point)
    if len(behind):
        multipliers, metric, consensus = edge_parts(behind, p)
        add_quadratic(H, g, p, multipliers, metric, point[p:], consensus)
    if len(ahead):
        multipliers, metric, consensus = edge_parts(ahead, p)
        add_quadratic(H, g, 0, multipliers, metric, point[:p], consensus)
        for i in range(p):
            g[i] -= 2.0 * multipliers[i]
    step, row_multipliers, _ = solve_qp(H, g, A, b, softness, 0 if len(ahead) else p)
    take_step(stages, point, step, row_multipliers)


@kernel
def update_edge(edge: Array, own: Array, copy: Array) -> float:
    """Average and reflect. Returns how far the two plans were from the consensus, in m/s²."""
    p = len(own)
    multipliers, metric, consensus = edge_parts(edge, p)
    squared = 0.0
    for i in range(p):
        for j in range(p):
            multipliers[i] += _RELAXATION * metric[i, j] * (own[j] - copy[j]) / 2
            squared += metric[i, j] * (
                (own[i] - consensus[i]) * (own[j] - consensus[j])
                + (copy[i] - consensus[i]) * (copy[j] - consensus[j])
            )
    for i in range(p):
        consensus[i] += _RELAXATION * ((own[i] + copy[i]) / 2 - consensus[i])
    return math.sqrt(abs(squared) / metric[0, 0])
