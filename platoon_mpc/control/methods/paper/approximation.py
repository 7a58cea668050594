"""One follower's cost and constraints under the paper's first-order dynamics.

    a = u − c₂ (v + τ S̃u)² − c₃g

Drag is taken at the speed that the commands alone would give. A ``point`` is the predecessor's
plan followed by the follower's own; so are the accelerations, on which all else depends linearly.
"""

from typing import NamedTuple

import numpy as np

from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.records import Records
from platoon_mpc.model.vehicle import resistance, resistance_slope
from platoon_mpc.support.types import Array


class Expansion(NamedTuple):
    """Value, gradient and Hessian. For several functions, the first index says which."""

    value: Array
    gradient: Array
    hessian: Array


class Approximation:
    """The pair's functions for one step. With ``linear``, c₂ and c₃ are zero: the paper's φ = 0."""

    def __init__(self, pair: Records[Pair], stages: Records[Stage], linear: bool = False) -> None:
        self.pair, self.stages = pair[0], stages
        it, p = self.pair, len(stages)
        period, share = it.period, 0.0 if linear else 1.0
        self.start_speed = np.repeat([it.ahead_speed, it.speed], p)
        self.drag = share * np.repeat([it.ahead_drag, it.drag], p)
        self.base_resistance = share * np.repeat([it.ahead_base_resistance, it.base_resistance], p)
        # The paper's τS, τS̃ and τ²R/2, for both vehicles.
        age = np.subtract.outer(np.arange(p), np.arange(p))
        self.to_speed = np.kron(np.eye(2), period * (age >= 0))
        self.to_earlier_speed = np.kron(np.eye(2), period * (age > 0))
        self.to_spacing = np.kron([1.0, -1.0], period**2 * np.maximum(age + 0.5, 0.0))
        elapsed = period * np.arange(1, p + 1)
        self.coasting_spacing = it.spacing + elapsed * (it.ahead_speed - it.speed)
        self._effort = np.kron([it.ahead_effort, -1.0], np.eye(p))
        # The safety distance has a squared speed of either vehicle; the predecessor's is a credit.
        self._squares = np.kron([-it.credit, 0.5 / it.max_brake], np.eye(p))

    def acceleration(self, point: Array) -> tuple[Array, Array]:
        """Both vehicles' accelerations, and the Jacobian."""
        speed = self.start_speed + self.to_earlier_speed @ point
        jacobian = (
            np.eye(len(point)) - resistance_slope(self, speed)[:, None] * self.to_earlier_speed
        )
        return point - resistance(self, speed), jacobian

    def curvature(self, slopes: Array) -> Array:
        """The Hessian of ``slopes`` · a, or of each row's product if there are several."""
        rows = self.to_earlier_speed
        return rows.T @ ((-2 * self.drag * slopes)[..., None] * rows)

    def cost(self, point: Array) -> Expansion:
        """Jᵢ, as in control/problem/."""
        it, stages, p, effort = self.pair, self.stages, len(self.stages), self._effort
        by_acceleration = np.vstack(
            (
                self.to_spacing - it.headway * self.to_speed[p:],
                self.to_speed[:p] - self.to_speed[p:],
                it.net_effort * effort,
            )
        )
        by_command = np.vstack((np.zeros((2 * p, 2 * p)), (1.0 - it.net_effort) * effort))
        coasting = np.concatenate(
            (
                self.coasting_spacing - it.desired - it.headway * it.speed,
                np.full(p, it.ahead_speed - it.speed),
                np.zeros(p),
            )
        )
        weights = np.concatenate((stages["alpha"], stages["beta"], it.period**2 * stages["zeta"]))
        acceleration, jacobian = self.acceleration(point)
        errors = coasting + by_acceleration @ acceleration + by_command @ point
        slopes, weighted = by_acceleration @ jacobian + by_command, weights * errors
        return Expansion(
            weighted @ errors / 2,
            weighted @ slopes,
            slopes.T @ (weights[:, None] * slopes) + self.curvature(weighted @ by_acceleration),
        )

    def speed(self, point: Array) -> Expansion:
        """qᵢⱼ: the follower's speed after each stage."""
        acceleration, jacobian = self.acceleration(point)
        rows = self.to_speed[len(self.stages) :]
        return Expansion(
            self.pair.speed + rows @ acceleration, rows @ jacobian, self.curvature(rows)
        )

    def shortfall(self, point: Array) -> Expansion:
        """Hᵢⱼ: the safety distance less the spacing after each stage."""
        it, p, squares = self.pair, len(self.stages), self._squares
        acceleration, jacobian = self.acceleration(point)
        speed = self.start_speed + self.to_speed @ acceleration
        excess = np.maximum(speed - it.brake_to, 0.0)
        value = it.length_ahead + it.reaction * speed[p:] + squares @ excess**2
        value -= self.coasting_spacing + self.to_spacing @ acceleration
        slopes = it.reaction * self.to_speed[p:] + (2 * squares * excess) @ self.to_speed
        slopes -= self.to_spacing
        d_speed = self.to_speed @ jacobian
        hessian = d_speed.T @ ((2 * squares * (excess > 0.0))[..., None] * d_speed)
        return Expansion(value, slopes @ jacobian, hessian + self.curvature(slopes))
