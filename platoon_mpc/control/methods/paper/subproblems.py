"""The convex problems that one vehicle brings to Douglas-Rachford splitting.

Their variable is the paper's ûᵢ: the vehicle's own plan, then a copy of each neighbour's. The
predecessor's copy comes first, unless that is the leader, whose forecast is no variable.
"""

from collections.abc import Callable

import numpy as np

from platoon_mpc.control.methods.paper.approximation import Approximation
from platoon_mpc.control.methods.paper.feasible_start import inner_constraints
from platoon_mpc.control.methods.paper.proximal import ProximalStep, Qcqp, square_root
from platoon_mpc.control.methods.paper.published import CONSTRAINT_SCALE, RHO, cost_scale
from platoon_mpc.control.methods.paper.warm_up import BoxStep
from platoon_mpc.control.problem.local import LocalProblem
from platoon_mpc.support.types import Array

Proximal = Callable[[Array], Array]


class Subproblems:
    """One step's problems, for a vehicle that holds ``copies`` plans besides its own."""

    def __init__(self, problem: LocalProblem, copies: int, copies_ahead: bool) -> None:
        p = self._horizon = problem.horizon
        stages = problem.stages
        self._model, self._start_model = Approximation(problem.pair, stages), start_model(problem)
        size = p * (1 + copies)
        # The pair's point is fixed + select @ û.
        self._fixed, self._select = np.zeros(2 * p), np.zeros((2 * p, size))
        self._select[p:, :p] = np.eye(p)
        if copies_ahead:
            self._select[:p, p : 2 * p] = np.eye(p)
        else:
            self._fixed[:p] = problem.ahead_plan
        self._lowest, self._highest = (
            -problem.config.vehicle.max_brake,
            stages["max_command"].copy(),
        )
        self._enforced = np.concatenate((np.full(2 * p, True), ~stages["waived"]))

    def convex_start(self, centre: Array) -> Proximal:
        """The linear problem over Ỹ and Z̃; with a horizon of 1, the problem itself."""
        select = self._select
        point = self._fixed + select @ centre
        cost, limits = self._start_model.cost(point), inner_constraints(self._model, point)
        gradient = cost.gradient @ select
        hessian = select.T @ cost.hessian @ select + np.eye(len(centre)) / RHO
        curved = [square_root(it) @ select for it in limits.hessian[-self._horizon :]]
        squares = np.zeros((3 * self._horizon, 1 + self._horizon))
        squares[-self._horizon :, 1:] = np.eye(self._horizon)
        # A waived stage has no row, and its cone would leave the problem unbounded in t.
        used = np.concatenate(([True], self._enforced[-self._horizon :]))
        factors: list[Array] = [np.linalg.cholesky(hessian).T.astype(float), *curved]
        factors = [factor for factor, is_used in zip(factors, used, strict=True) if is_used]
        return self._step(
            centre, gradient, factors, limits.value, limits.gradient, squares[:, used]
        )

    def majorant(self, centre: Array) -> tuple[BoxStep, Proximal]:
        """The proximal steps of the SCP model: within the box only, and with all constraints.

        The model replaces each function by its tangent at ``centre`` plus L‖y − centre‖² / 2.
        """
        model, stages, select = self._model, self._model.stages, self._select
        point = self._fixed + select @ centre
        cost, speed, shortfall = model.cost(point), model.speed(point), model.shortfall(point)
        gradient = cost.gradient @ select
        curvature = cost_scale(self._horizon) * float(self._norm(cost.hessian)) + 1 / RHO
        # Speed is concave in the plan, so its tangent alone keeps it under the upper limit.
        lipschitz = CONSTRAINT_SCALE * np.concatenate(
            (self._norm(speed.hessian), np.zeros(self._horizon), self._norm(shortfall.hessian))
        )
        values = stages["min_speed"] - speed.value, speed.value - stages["max_speed"]
        offset, share = centre - (gradient + centre / RHO) / curvature, 1 / (RHO * curvature)
        return (
            BoxStep(offset, share, self._lowest, self._highest),
            self._step(
                centre,
                gradient,
                [np.sqrt(curvature) * np.eye(len(centre))],
                np.concatenate((*values, shortfall.value)),
                np.vstack((-speed.gradient, speed.gradient, shortfall.gradient)),
                lipschitz[:, None] / curvature,
            ),
        )

    def _norm(self, hessian: Array) -> Array:
        """The 2-norm of each Hessian, over the entries that are variables."""
        free = self._select.any(axis=1)
        return np.abs(np.linalg.eigvalsh(hessian * np.outer(free, free))).max(axis=-1)

    def _step(
        self,
        centre: Array,
        gradient: Array,
        factors: list[Array],
        values: Array,
        slopes: Array,
        squares: Array,
    ) -> Proximal:
        """The proximal step within the box and the constraints that are enforced."""
        p, kept = self._horizon, self._enforced
        own = np.eye(p, len(centre))
        rows = np.vstack((own, -own, slopes[kept] @ self._select))
        room = self._highest - centre[:p], centre[:p] - self._lowest, -values[kept]
        squares = np.vstack((np.zeros((2 * p, len(factors))), squares[kept]))
        return ProximalStep(
            Qcqp(centre, gradient, factors, rows, squares, np.concatenate(room)), RHO
        )


def start_model(problem: LocalProblem) -> Approximation:
    """The model whose cost gives the start. With a horizon of 1 the true cost is convex."""
    return Approximation(problem.pair, problem.stages, linear=problem.horizon > 1)


def free_response(problem: LocalProblem, ahead_plan: Array) -> Array:
    """The plan that minimises the start's cost behind ``ahead_plan``, with no constraints."""
    p = problem.horizon
    cost = start_model(problem).cost(np.concatenate((ahead_plan, np.zeros(p))))
    return -np.linalg.solve(cost.hessian[p:, p:], cost.gradient[p:]).astype(float)
