"""Sequential convex programming over a run of followers, with cvxpy and ECOS.

Each iteration linearises the dynamics about the present plans and solves for a step. The cost and
the limits of distance are convex in the own distance and speed, so they keep that curvature.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from platoon_mpc.control.methods.central.problem import (
    Follower,
    StageLimits,
    Trajectory,
    braking_credit,
    trajectory_of,
)
from platoon_mpc.control.methods.central.terms import costs, margins, real_ahead_speed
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


class Program:
    """The problem of these consecutive followers. Arrays are indexed [follower, stage]."""

    def __init__(self, followers: Sequence[Follower]) -> None:
        self._control = followers[0].config.control
        self._duration = np.array([it.horizon.duration for it in followers])
        self._settling = np.array([it.horizon.settling for it in followers])
        self._step = cp.Variable(self._duration.shape)
        self._data: dict[str, cp.Parameter] = defaultdict(
            lambda: cp.Parameter(self._duration.shape)
        )
        for name in ("safety_curvature", "guard_curvature"):
            self._data[name] = cp.Parameter(self._duration.shape, nonneg=True)
        # The problems hold only the terms that have a weight, so there is one for each such set.
        self._problems: dict[tuple[tuple[str, ...], bool], cp.Problem] = {}

    def solve(
        self, followers: Sequence[Follower], limits: Sequence[StageLimits], front: Trajectory
    ) -> tuple[Array, int, bool]:
        """The plans behind ``front``, the iterations taken, and whether they converged."""
        lowest = np.array([limit.min_command for limit in limits])
        highest = np.array([limit.max_command for limit in limits])
        trend = np.diff(front.speed, prepend=followers[0].body.speed) / self._duration[0]
        if self._control.comfort:
            trend = front.acceleration
        plans = np.clip(
            [trend + resistance(it.body, it.body.speed) for it in followers], lowest, highest
        )
        unit = 1.0
        for iteration in range(1, _MOST_ITERATIONS + 1):
            values, terms, importance = self._linearised(followers, limits, front, plans, unit)
            # Far from the solution, the linearised limits can contradict each other.
            kept_limits = self._solved(values, terms, relaxed=False)
            if not (kept_limits or self._solved(values, terms, relaxed=True)):
                break
            step = unit * np.asarray(self._step.value)
            plans = np.clip(plans + step, lowest, highest)
            if np.abs(importance * step).max() < _SETTLED and unit < 5 * _SMALLEST_UNIT:
                return plans, iteration, kept_limits
            unit = max(float(np.abs(step).max()) / 30, _SMALLEST_UNIT)
        return plans, iteration, False

    def _convex_problem(self, terms: tuple[str, ...], relaxed: bool) -> cp.Problem:
        """Every variable is a change from the present plans, and ``costs`` names the terms."""
        data, command, duration, times = self._data, self._step, self._duration, cp.multiply
        count, horizon = shape = command.shape
        earlier, ahead = sparse.eye(horizon, k=1), sparse.eye(count, k=-1)
        acceleration, speed, distance = (cp.Variable(shape) for _ in range(3))
        mean_speed = (speed @ earlier + speed) / 2
        constraints = [
            acceleration == command - times(data["drag_slope"], speed @ earlier),
            speed == speed @ earlier + times(duration, acceleration),
            distance == distance @ earlier + times(duration, mean_speed),
        ]

        def variable(expression: cp.Expression) -> cp.Expression:
            # cvxpy compiles a problem only once if no parameter multiplies another.
            named = cp.Variable(shape)
            constraints.append(named == expression)
            return named

        spacing, real = ahead @ distance - distance, acceleration
        if "jerk" in terms or self._control.comfort:
            real = cp.Variable(shape)
            lagging = acceleration - real @ earlier
            constraints.append(real == real @ earlier + times(self._settling, lagging))
        error = variable(spacing - times(data["headway"], speed))
        rate, jerk = (times(1 / duration, it - it @ earlier) for it in (error, real))
        effort = acceleration if self._control.offset_free else command
        changes = {
            "spacing_error": error,
            "relative_speed": ahead @ speed - speed,
            "effort": ahead @ effort - effort,
            "spacing_rate": rate,
            "jerk": jerk,
            "breathing": acceleration,
        }
        if "closing_speed" in terms:
            heeds, slope = data["heeds"], data["closing_slope"]
            changes["closing_speed"] = variable(
                rate - times(1 - heeds, ahead @ mean_speed) + times(slope, error)
            )
            changes["closing_effort"] = variable(
                times(heeds, ahead @ acceleration) - acceleration + times(slope, rate)
            )
        cost = sum(
            cp.sum(times(data[f"{name}_pull"], changes[name]))
            + cp.sum_squares(times(data[f"{name}_root"], changes[name]))
            for name in terms
        )

        def stopping(name: str) -> cp.Expression:
            return (
                times(data[f"{name}_by_own"], speed)
                + times(data[f"{name}_curvature"], cp.square(speed))
                - times(data[f"{name}_by_ahead"], ahead @ speed)
                - times(data["enforced"], spacing)
            )

        # How much of each of ``margins`` the step uses up.
        used = {"max_speed": speed, "safety": stopping("safety")}
        if self._control.comfort:
            used |= {"braking": -real, "acceleration": real, "falling_jerk": -jerk}
            used |= {"rising_jerk": jerk, "least_gap": -spacing, "guard": stopping("guard")}
        violation = cp.Variable(shape, nonneg=True) if relaxed else cp.Constant(0.0)
        for name, use in used.items():
            leave: cp.Expression = violation
            if self._control.comfort:
                # The change in what the limit is exceeded by, times the root of its weight.
                excess = cp.Variable(shape)
                cost += cp.sum(times(data[f"{name}_pull"], excess)) + cp.sum_squares(excess) / 2
                leave = times(data[f"{name}_give"], excess)
            constraints.append(use <= data[f"to_{name}"] + leave)
        constraints += [
            command <= data["to_max_command"],
            -command <= data["to_min_command"],
            -speed <= data["to_min_speed"] + violation,
        ]
        return cp.Problem(cp.Minimize(cost + _VIOLATION_PRICE * cp.sum(violation)), constraints)

    def _linearised(
        self,
        followers: Sequence[Follower],
        limits: Sequence[StageLimits],
        front: Trajectory,
        plans: Array,
        unit: float,
    ) -> tuple[dict[str, Array], tuple[str, ...], Array]:
        """The parameters' values, the terms that have a weight, and each command's importance."""
        owns = list(map(trajectory_of, followers, plans))
        aheads = [front, *owns]
        values = _stacked(map(_expansion, followers, limits, owns, aheads))
        terms = _stacked(map(costs, followers, owns, aheads))
        terms = {name: it for name, it in terms.items() if it[0].any()}
        lever = self._duration / 2 + values["headway"]
        gains = {
            "spacing_error": self._duration * lever,
            "relative_speed": self._duration,
            "spacing_rate": lever,
            "jerk": self._settling / self._duration,
            "closing_speed": lever,
        }
        stiffness = sum(it[0] * gains.get(name, 1.0) ** 2 for name, it in terms.items())
        stiffest = np.max(stiffness, axis=1, keepdims=True)
        scale = stiffest.mean()
        for name, (weight, error) in terms.items():
            values[f"{name}_pull"] = weight / scale * error / unit
            values[f"{name}_root"] = np.sqrt(weight / scale / 2)
        soft = _stacked(map(margins, followers, limits, owns, aheads))
        for name, (weight, margin) in soft.items():
            root, excess = np.sqrt(weight / scale), np.maximum(-margin, 0) * self._control.comfort
            values[f"{name}_pull"], values[f"{name}_give"] = root * excess / unit, 1 / root
            values[f"to_{name}"] = margin + excess
        for name in values:
            if name.startswith("to_"):
                values[name] = np.minimum(values[name] / unit, _REACH)
            elif name.endswith("_curvature"):
                values[name] *= unit
        return values, tuple(terms), np.sqrt(stiffness / stiffest)

    def _solved(self, values: dict[str, Array], terms: tuple[str, ...], relaxed: bool) -> bool:
        if (terms, relaxed) not in self._problems:
            self._problems[terms, relaxed] = self._convex_problem(terms, relaxed)
        problem = self._problems[terms, relaxed]
        for name in self._data.keys() & values.keys():
            self._data[name].value = values[name]
        with warnings.catch_warnings():
            # An inaccurate step does no harm, as the next iteration corrects it.
            warnings.simplefilter("ignore")
            try:
                problem.solve(solver=cp.ECOS, ignore_dpp=self._step.size > _LARGEST_PARAMETRISED)
            except cp.SolverError:
                return False
        return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


def _stacked(of_followers: Iterable[Mapping[str, ArrayLike]]) -> dict[str, Array]:
    """Each name's values as one array, whose last indices are [follower, stage]."""
    rows = list(of_followers)
    return {name: np.stack([row[name] for row in rows], axis=-2) for name in rows[0]}


def _expansion(
    follower: Follower, limit: StageLimits, own: Trajectory, ahead: Trajectory
) -> dict[str, Array]:
    """One follower's slopes, and the room to its hard limits, at its present plan."""
    config, car, now = follower.config, follower.config.vehicle, follower.now
    enforced, ones = 1.0 - limit.too_close, np.ones(len(own.plan))
    excess, ahead_excess = np.maximum(np.array([own.speed, ahead.speed]) - now.brake_to, 0)
    real_speed = real_ahead_speed(follower, ahead)
    return {
        "drag_slope": resistance_slope(own.body, np.append(own.body.speed, own.speed[:-1])),
        "headway": now.headway * ones,
        "heeds": now.heeds_ahead * ones,
        "closing_slope": now.closing_slope * ones,
        "enforced": enforced,
        "safety_by_own": enforced * (car.reaction + excess / car.max_brake),
        "safety_by_ahead": enforced * 2 * braking_credit(config) * ahead_excess,
        "safety_curvature": enforced * (excess > 0) / (2 * car.max_brake),
        "guard_by_own": now.guard_delay + own.speed / car.max_brake,
        "guard_by_ahead": (real_speed > 0) * (real_speed / config.assumed_brake - config.lag),
        "guard_curvature": ones / (2 * car.max_brake),
        "to_max_command": limit.max_command - own.plan,
        "to_min_command": own.plan - limit.min_command,
        "to_min_speed": own.speed - limit.min_speed,
    }
