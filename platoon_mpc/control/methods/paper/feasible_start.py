"""The convex sets Ỹ and Z̃, which lie inside the speed and safety constraints.

They replace the speeds in the follower's own drag by bounds that hold on Ỹ. With a horizon of 1
nothing is replaced, and they are the constraints themselves.
"""

import numpy as np

from platoon_mpc.control.methods.paper.approximation import Approximation, Expansion
from platoon_mpc.support.types import Array


def inner_constraints(model: Approximation, point: Array) -> Expansion:
    """Convex quadratics that are at most 0 on Ỹ ∩ Z̃: floors, speed limits, then each H̃ᵢⱼ."""
    it, stages, p = model.pair, model.stages, len(model.stages)
    least_drag, most_drag = _drag_bounds(model)
    acceleration, jacobian = model.acceleration(point)
    acceleration[p:] = point[p:] - it.base_resistance - least_drag
    jacobian[p:] = np.eye(2 * p)[p:]
    to_ahead, to_own = model.to_speed[:p], model.to_speed[p:]
    fastest = it.speed + to_own @ acceleration
    slowest = fastest - it.period * np.cumsum(most_drag - least_drag)

    # The credit is convex in the predecessor's speed, so its tangent never overstates it.
    ahead_excess = max(it.ahead_speed - it.brake_to, 0.0)
    credit = it.credit * ahead_excess * (ahead_excess + 2 * to_ahead @ acceleration)
    excess = fastest - it.brake_to
    shortfall = it.length_ahead + it.reaction * fastest + excess**2 / (2 * it.max_brake)
    shortfall -= credit + model.coasting_spacing + model.to_spacing @ acceleration
    by_ahead = -2 * it.credit * ahead_excess * to_ahead - model.to_spacing
    slopes = (it.reaction + excess / it.max_brake)[:, None] * to_own + by_ahead
    by_ahead[:, p:] = 0.0
    hessian = model.curvature(by_ahead) + to_own[:, :, None] * to_own[:, None] / it.max_brake
    return Expansion(
        np.concatenate((stages["min_speed"] - slowest, fastest - stages["max_speed"], shortfall)),
        np.vstack((-to_own, to_own, slopes @ jacobian)),
        np.concatenate((np.zeros((2 * p, 2 * p, 2 * p)), hessian)),
    )


def _drag_bounds(model: Approximation) -> tuple[Array, Array]:
    """The least and the most drag during each stage: c₂ v̀² and c₂ v̆²."""
    it = model.pair
    low, high = [it.speed], [it.speed]
    for done, stage in enumerate(list(model.stages)[:-1], 1):
        rolled = it.period * done * it.base_resistance
        dragged = it.period * it.drag * sum(speed * speed for speed in high)
        low.append(max(stage.min_speed + rolled, 0.0))
        high.append(stage.max_speed + rolled + dragged)
    return it.drag * np.square(low), it.drag * np.square(high)
