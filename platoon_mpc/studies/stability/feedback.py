"""The MPC as a feedback law, while no constraint is active and errors are small.

The optimal plans make the cost's gradient zero. Differentiating that condition gives the gains.
All that the cost depends on stands in one vector, whose parts :class:`VectorLayout` names.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.problem.data import new_pair, new_stages
from platoon_mpc.model.dynamics import actuate
from platoon_mpc.model.vehicle import RoadLoad, resistance, resistance_slope
from platoon_mpc.settings.schema import Settings, desired_spacings, lag_of
from platoon_mpc.settings.weights import Weights
from platoon_mpc.support.types import Array

Indices = NDArray[np.intp]

_COMPLEX_STEP = 1e-30
_NEWTON_ITERATIONS = 30


class VectorLayout(NamedTuple):
    """Places in the vector. ``plan`` has stages too.

    ``spacing`` and ``acceleration``, the real one after the lag, are the followers' only. The
    others begin with the leader.
    """

    plan: Indices
    spacing: Indices
    speed: Indices
    resistance: Indices
    acceleration: Indices


def lags(settings: Settings) -> Array:
    """Each follower's lag in seconds."""
    return np.array([lag_of(settings.platoon, car) for car in settings.platoon.followers])


def lag_shares(settings: Settings) -> Array:
    """How much of its old output each actuator keeps: on average over a period, and at its end."""
    return np.array([actuate(1.0, 0.0, lag, settings.control.period) for lag in lags(settings)]).T


class Feedback:
    """The unconstrained problem of these settings, for followers with this ``drag``.

    ``forecast`` is the share of the leader's announced acceleration that each stage expects.
    """

    def __init__(self, settings: Settings, drag: Array) -> None:
        configs = controller_configs(settings)
        stages = np.column_stack([np.asarray(new_stages(it)) for it in configs])
        smoothing = np.array([new_pair(it)[0].smoothing for it in configs])
        stages["eta"] += smoothing * stages["gamma"]
        self._settings, self._durations = settings, stages["duration"][:, 0]
        self._weights = [stages["share"] * stages[name] for name in Weights._fields]
        self._settling = stages["duration"] / (stages["duration"] + stages["lag_left"])
        self.forecast, self.weighs_jerk = stages["discount"][:, 0], bool(stages["eta"].any())
        self._drag = np.concatenate(([0.0], drag))
        self._at_rest = np.array(desired_spacings(settings.platoon))
        n, p = len(drag), settings.control.horizon
        sizes = np.cumsum([(n + 1) * p, n, n + 1, n + 1, n])
        plan, spacing, speed, base, real = np.split(np.arange(sizes[-1]), sizes[:-1])
        self.size = int(sizes[-1])
        self.at = at = VectorLayout(plan.reshape(n + 1, p), spacing, speed, base, real)
        self._of_pairs = np.column_stack(
            (
                at.plan[:-1],
                at.plan[1:],
                real,
                speed[:-1],
                speed[1:],
                base[:-1],
                base[1:],
                spacing,
            )
        )
        self._plans = at.plan[1:].ravel()

    def gradient(self, values: Array) -> tuple[Array, sparse.csc_matrix]:
        """The cost's gradient in the followers' plans, and its Jacobian in the whole vector."""
        columns = self._of_pairs
        # A complex step differentiates to full precision, as nothing is subtracted.
        steps = 1j * _COMPLEX_STEP * np.eye(columns.shape[1])[:, None, :]
        stepped = self._pair_gradients(values[columns] + steps)
        rows = columns[:, : stepped.shape[-1]]
        places = [it.ravel() for it in np.broadcast_arrays(rows, columns.T[:, :, None])]
        jacobian = sparse.csr_matrix(
            (stepped.imag.ravel() / _COMPLEX_STEP, tuple(places)), (self.size, self.size)
        )
        gradient = np.bincount(rows.ravel(), stepped[0].real.ravel(), self.size).astype(float)
        return gradient[self._plans], jacobian[self._plans].tocsc()

    def gains(self, values: Array) -> Array:
        """The derivative of each follower's command in the whole vector, at an optimum."""
        _, jacobian = self.gradient(values)
        firsts = np.eye(len(self.at.spacing)).repeat(self.at.plan.shape[1], axis=0)
        firsts[~np.isin(self._plans, self.at.plan[:, 0])] = 0.0
        return -(jacobian.T @ splu(jacobian[:, self._plans]).solve(firsts, trans="T")).T

    def holding_spacings(self, values: Array) -> Array | None:
        """``values`` with the spacings and later stages for which its first commands are optimal.

        None if Newton's method finds none. A follower with no weight on spacing has none.
        """
        values = values.copy()
        unknown = np.concatenate((self.at.plan[1:, 1:].ravel(), self.at.spacing))
        for _ in range(_NEWTON_ITERATIONS):
            with np.errstate(all="ignore"):
                gradient, jacobian = self.gradient(values)
                try:
                    step = splu(jacobian[:, unknown]).solve(gradient)
                except RuntimeError:
                    return None
            values[unknown] -= step
            if (np.abs(step) <= 1e-7 * (1.0 + np.abs(values[unknown]))).all():
                return values
        return None

    def _pair_gradients(self, pairs: NDArray[Any]) -> NDArray[Any]:
        """Each pair's gradient in its two plans, by a roll-out and a pass back through it."""
        platoon, control = self._settings.platoon, self._settings.control
        p, net = control.horizon, float(control.offset_free)
        # The last index is now 0 for the predecessor and 1 for the follower.
        plans = np.stack((pairs[..., :p], pairs[..., p : 2 * p]), axis=-1)
        speed, base, spacing = pairs[..., -5:-3], pairs[..., -3:-1], pairs[..., -1]
        load = RoadLoad(np.column_stack((self._drag[:-1], self._drag[1:])), base)
        sign = np.array([1.0, -1.0])
        effort_sign = np.tile(sign, (len(load.drag), 1))
        effort_sign[0, 0] = 0.0
        real, tape = pairs[..., 2 * p], []
        for stage, (alpha, beta, zeta, gamma, eta) in enumerate(zip(*self._weights, strict=True)):
            period = self._durations[stage]
            loss, drag_slope = resistance(load, speed), resistance_slope(load, speed)
            acceleration = plans[..., stage, :] - loss
            spacing = spacing + period * (speed + period * acceleration / 2) @ sign
            speed = speed + period * acceleration
            error = alpha * (spacing - self._at_rest - platoon.headway * speed[..., 1])
            effort = (effort_sign * (plans[..., stage, :] - net * loss)).sum(axis=-1)
            mean_closing = (speed - period * acceleration / 2) @ sign
            rate = gamma * (mean_closing - platoon.headway * acceleration[..., 1])
            change = self._settling[stage] * (acceleration[..., 1] - real)
            real = real + change
            by_rate = -period / 2 * rate[..., None] * sign
            by_rate[..., 1] -= platoon.headway * rate
            by_speed = (beta * (speed @ sign) + rate)[..., None] * sign
            by_speed[..., 1] -= platoon.headway * error
            by_effort = (control.period**2 * zeta * effort)[..., None] * effort_sign
            tape.append(
                (
                    error[..., None] * sign,
                    by_speed,
                    by_effort,
                    by_rate,
                    eta * change / period**2,
                    drag_slope,
                )
            )
        gradient = np.empty_like(plans)
        by_position = later_speed = np.zeros_like(speed)
        later_real = np.zeros_like(real)
        for stage in reversed(range(p)):
            by_spacing, by_speed, by_effort, by_rate, by_change, drag_slope = tape[stage]
            period = self._durations[stage]
            by_position, later_speed = by_position + by_spacing, later_speed + by_speed
            by_acceleration = period * (period * by_position / 2 + later_speed) + by_rate
            by_lagging = self._settling[stage] * (by_change + later_real)
            by_acceleration[..., 1] += by_lagging
            later_real = later_real - by_lagging
            gradient[..., stage, :] = by_acceleration + by_effort
            by_loss = by_acceleration + net * by_effort
            later_speed = later_speed + period * by_position - drag_slope * by_loss
        return np.concatenate((gradient[..., 0], gradient[..., 1]), axis=-1)
