"""Sequential convex programming over a run of followers, with cvxpy and ECOS.

Each iteration linearises the dynamics about the present plans and solves for a step. The cost and
the safety distance are convex in distance and speed, so they keep their curvature.
"""

import warnings
from collections.abc import Sequence

import cvxpy as cp
import numpy as np
from scipy import sparse

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.methods.central.problem import (
    Follower,
    StageLimits,
    Trajectory,
    as_followed,
    braking_credit,
    clearance,
    cost_weights,
    errors,
    settling,
    trajectory_of,
)
from platoon_mpc.model.vehicle import resistance, resistance_slope
from platoon_mpc.support.types import Array

_MOST_ITERATIONS = 40
# Convergence is fast enough that the next step would be about a hundred times smaller.
_SETTLED = 1e-4
# A cone solver finds a quadratic's minimiser to about the root of its tolerance. So each step is
# measured in units of its expected size, and limits further than _REACH units are drawn in.
_SMALLEST_UNIT, _REACH = 1e-2, 100.0
_VIOLATION_PRICE = 1e3
# Beyond this many commands, compiling for parameters costs cvxpy more than it saves.
_LARGEST_PARAMETRISED = 600

_TERMS = ("spacing_error", "speed_error", "effort_error", "error_rate", "jerk")
_SLOPES = ("drag_slope", "ahead_drag_slope", "own_slope", "ahead_slope", "enforced")
_SLACKS = ("to_max_command", "to_min_command", "to_max_speed", "to_min_speed", "clearance")


class Program:
    """The problem of these consecutive followers. Arrays are indexed [follower, stage]."""

    def __init__(self, configs: Sequence[ControllerConfig], headway: float) -> None:
        self._first, self._headway = configs[0], headway
        period, horizon = self._first.control.period, self._first.control.horizon
        self._settling = np.array([[settling(it)] * horizon for it in configs])
        weights, lever = np.array(list(map(cost_weights, configs))), period / 2 + headway
        gains = np.array(
            [[period * lever, period, 1.0, lever, settling(it) / period] for it in configs]
        )
        stiffness = np.einsum("fts,ft->fs", weights, gains**2)
        self._weights = weights.transpose(1, 0, 2) / stiffness.max(axis=1).mean()
        self._importance = np.sqrt(stiffness / stiffness.max(axis=1, keepdims=True))
        shape = (len(configs), horizon)
        self._data = {name: cp.Parameter(shape) for name in (*_TERMS, *_SLOPES, *_SLACKS)}
        self._data["curvature"] = cp.Parameter(shape, nonneg=True)
        self._step = cp.Variable(shape)
        self._hard, self._soft = self._convex_problem(soft=False), self._convex_problem(soft=True)

    def solve(
        self, followers: Sequence[Follower], limits: Sequence[StageLimits], front: Trajectory
    ) -> tuple[Array, int, bool]:
        """The plans behind ``front``, the iterations taken, and whether they converged."""
        lowest = np.array([limit.min_command for limit in limits])
        highest = np.array([limit.max_command for limit in limits])
        trend = np.diff(front.speed, prepend=followers[0].body.speed) / self._first.control.period
        plans = np.clip(
            [trend + resistance(it.body, it.body.speed) for it in followers], lowest, highest
        )
        unit = 1.0
        for iteration in range(1, _MOST_ITERATIONS + 1):
            self._linearise(followers, limits, front, plans, unit)
            # Far from the solution, the linearised limits can contradict each other.
            kept_limits = self._solved(self._hard)
            if not (kept_limits or self._solved(self._soft)):
                break
            step = unit * np.asarray(self._step.value)
            plans = np.clip(plans + step, lowest, highest)
            if np.abs(self._importance * step).max() < _SETTLED and unit < 5 * _SMALLEST_UNIT:
                return plans, iteration, kept_limits
            unit = max(float(np.abs(step).max()) / 30, _SMALLEST_UNIT)
        return plans, iteration, False

    def _convex_problem(self, soft: bool) -> cp.Problem:
        data, command, period = self._data, self._step, self._first.control.period
        count, horizon = command.shape
        earlier, ahead = sparse.eye(horizon, k=1), sparse.eye(count, k=-1)
        constraints: list[cp.Constraint] = []

        def motion(plan: cp.Expression, drag_slope: cp.Parameter) -> list[cp.Expression]:
            acceleration, speed, distance = (cp.Variable(command.shape) for _ in range(3))
            constraints.append(acceleration == plan - cp.multiply(drag_slope, speed @ earlier))
            constraints.append(speed == speed @ earlier + period * acceleration)
            constraints.append(
                distance == distance @ earlier + period / 2 * (speed @ earlier + speed)
            )
            return [acceleration, speed, distance]

        acceleration, speed, distance = own = motion(command, data["drag_slope"])
        # A stand-in obeys the predecessor's plan at another speed, and so with another drag.
        ahead_acceleration, ahead_speed, ahead_distance = (
            motion(ahead @ command, data["ahead_drag_slope"])
            if self._first.control.comfort
            else [ahead @ each for each in own]
        )
        spacing, real = ahead_distance - distance, acceleration
        if self._weights[-1].any():
            real = cp.Variable(command.shape)
            lagging = acceleration - real @ earlier
            constraints.append(real == real @ earlier + cp.multiply(self._settling, lagging))
        error, is_net = spacing - self._headway * speed, self._first.control.offset_free
        changes = (
            error,
            ahead_speed - speed,
            ahead_acceleration - acceleration if is_net else ahead @ command - command,
            (error - error @ earlier) / period,
            (real - real @ earlier) / period,
        )
        cost = sum(
            cp.sum(cp.multiply(data[name], change))
            + cp.sum_squares(cp.multiply(np.sqrt(weight / 2), change))
            for name, weight, change in zip(_TERMS, self._weights, changes, strict=True)
            if weight.any()
        )
        violation = cp.Variable(command.shape, nonneg=True) if soft else cp.Constant(0.0)
        closing = (
            cp.multiply(data["own_slope"], speed)
            + cp.multiply(data["curvature"], cp.square(speed))
            - cp.multiply(data["ahead_slope"], ahead_speed)
            - cp.multiply(data["enforced"], spacing)
        )
        constraints += [
            command <= data["to_max_command"],
            -command <= data["to_min_command"],
            speed <= data["to_max_speed"] + violation,
            -speed <= data["to_min_speed"] + violation,
            closing <= data["clearance"] + violation,
        ]
        return cp.Problem(cp.Minimize(cost + _VIOLATION_PRICE * cp.sum(violation)), constraints)

    def _linearise(
        self,
        followers: Sequence[Follower],
        limits: Sequence[StageLimits],
        ahead: Trajectory,
        plans: Array,
        unit: float,
    ) -> None:
        rows = []
        for follower, limit, plan in zip(followers, limits, plans, strict=True):
            own = trajectory_of(follower, plan)
            rows.append(_expansion(follower, limit, own, as_followed(follower, ahead)))
            ahead = own
        values = {name: np.array([row[name] for row in rows]) for name in self._data}
        for name, weight in zip(_TERMS, self._weights, strict=True):
            values[name] *= weight / unit
        for name in _SLACKS:
            values[name] = np.minimum(values[name] / unit, _REACH)
        values["curvature"] *= unit
        for name, parameter in self._data.items():
            parameter.value = values[name]

    def _solved(self, problem: cp.Problem) -> bool:
        with warnings.catch_warnings():
            # An inaccurate step does no harm, as the next iteration corrects it.
            warnings.simplefilter("ignore")
            try:
                problem.solve(solver=cp.ECOS, ignore_dpp=self._step.size > _LARGEST_PARAMETRISED)
            except cp.SolverError:
                return False
        return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


def _drag_slope(trajectory: Trajectory) -> Array:
    return resistance_slope(
        trajectory.body, np.concatenate(([trajectory.body.speed], trajectory.speed[:-1]))
    )


def _expansion(
    follower: Follower, limit: StageLimits, own: Trajectory, ahead: Trajectory
) -> dict[str, Array]:
    """One follower's errors, slopes and room to each limit, at its present plan."""
    config, car = follower.config, follower.config.vehicle
    enforced = 1.0 - limit.waived
    excess, ahead_excess = np.maximum(np.array([own.speed, ahead.speed]) - follower.brake_to, 0)
    return {
        **dict(zip(_TERMS, errors(follower, own, ahead), strict=True)),
        "drag_slope": _drag_slope(own),
        "ahead_drag_slope": _drag_slope(ahead),
        "own_slope": enforced * (car.reaction + excess / car.max_brake),
        "ahead_slope": enforced * 2 * braking_credit(config) * ahead_excess,
        "curvature": enforced * (excess > 0) / (2 * car.max_brake),
        "enforced": enforced,
        "to_max_command": limit.max_command - own.plan,
        "to_min_command": own.plan - limit.min_command,
        "to_max_speed": limit.max_speed - own.speed,
        "to_min_speed": own.speed - limit.min_speed,
        "clearance": np.where(limit.waived, 1.0, clearance(follower, own, ahead)),
    }
