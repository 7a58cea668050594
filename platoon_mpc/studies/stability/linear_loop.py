"""The closed loop about a steady cruise, as a linear system.

Its state is the paper's (z, z′): spacing errors and relative speeds. With lag or a cost on jerk the
actuators' outputs follow, and with lag or offset-free control the observers' disturbance estimates.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from platoon_mpc.control.estimation.observer import settled_gain
from platoon_mpc.model.vehicle import RoadLoad, resistance, resistance_slope
from platoon_mpc.settings.schema import Settings, desired_spacings
from platoon_mpc.sim.plant import Plant
from platoon_mpc.studies.stability.feedback import Feedback, lag_shares, lags
from platoon_mpc.support.types import Array

# Rounding leaves an eigenvalue on the unit circle this close to it.
_MARGIN = 1e-7
_LOG_RATIOS = (0.5, 1.0, 2.0)


class ClosedLoop(NamedTuple):
    """x⁺ = A x + B (v₀, a₀, announced a₀), in deviations from the steady state.

    ``blocks`` names the parts of x, each with an entry per follower. ``steady_error`` is None
    where there is no steady state; the system is then taken at the desired spacing.
    """

    A: Array
    B: Array
    blocks: tuple[str, ...]
    steady_error: Array | None

    def eigenvalues(self) -> np.ndarray:
        """The eigenvalues of A.

        With a headway, influence runs mostly one way along the platoon, and in a long one rounding
        scatters them outward. Scaling each follower's states by a common ratio over those ahead
        keeps the eigenvalues and lessens the scatter, so the ratio is raised while that helps.
        """
        place = np.arange(len(self.A)) % (len(self.A) // len(self.blocks))
        gaps, best = np.subtract.outer(place, place), np.linalg.eigvals(self.A)
        for log_ratio in _LOG_RATIOS:
            with np.errstate(divide="ignore"):
                sizes = np.log(np.abs(self.A)) - log_ratio * gaps
            if sizes.max() > 100.0:
                break
            found = np.linalg.eigvals(np.sign(self.A) * np.exp(sizes))
            if np.abs(found).max() > np.abs(best).max() - 1e-5:
                break
            best = found
        return best

    def spectral_radius(self) -> float:
        """The largest modulus of an eigenvalue: how much of an error is left after one period."""
        return float(np.abs(self.eigenvalues()).max())


def is_schur(spectral_radius: float) -> bool:
    """Whether every error dies out."""
    return spectral_radius < 1.0 - _MARGIN


def holding_commands(settings: Settings, speed: float) -> Array:
    """What each follower's plant needs to keep this speed, grade and model errors included."""
    followers = settings.platoon.followers
    return np.array([Plant(car, settings, 0.0, speed).holding_command() for car in followers])


def closed_loop(settings: Settings, speed: float | None) -> ClosedLoop:
    """The loop at this speed, or for None the paper's A_c, which has no drag and no rolling."""
    platoon, cruise = settings.platoon, speed or 0.0
    drag = np.array([car.drag for car in platoon.followers]) * (speed is not None)
    feedback = Feedback(settings, drag)
    at, desired = feedback.at, np.array(desired_spacings(platoon, cruise))
    values = np.zeros(feedback.size)
    values[at.speed], values[at.spacing] = cruise, desired
    if speed is not None:
        holding = holding_commands(settings, speed)
        unmodelled = holding - [resistance(car, speed) for car in platoon.followers]
        rolling = np.array([car.base_resistance for car in platoon.followers])
        values[at.plan[1:]] = holding[:, None]
        values[at.resistance[1:]] = rolling + settings.control.offset_free * unmodelled
        values[at.acceleration] = (not settings.control.offset_free) * unmodelled
    steady = feedback.holding_spacings(values)
    gains = feedback.gains(values if steady is None else steady)
    by_part = [gains[:, it] for it in (at.spacing, at.speed, at.resistance[1:], at.acceleration)]
    by_part.append(gains[:, at.plan[0]] @ feedback.forecast)
    drag_slope = resistance_slope(RoadLoad(drag), np.full_like(drag, cruise))
    A, B, blocks = _linearised(settings, feedback.weighs_jerk, drag_slope, *by_part)
    return ClosedLoop(A, B, blocks, None if steady is None else steady[at.spacing] - desired)


def _linearised(
    settings: Settings,
    weighs_jerk: bool,
    drag_slope: Array,
    by_spacing: Array,
    by_speed: Array,
    by_resistance: Array,
    by_acceleration: Array,
    by_announced: Array,
) -> tuple[Array, Array, tuple[str, ...]]:
    """One period of controller, plant and observer. Each quantity is a matrix on (x, inputs)."""
    period, lag, headway = (
        settings.control.period,
        lags(settings)[:, None],
        settings.platoon.headway,
    )
    n, offset_free = len(drag_slope), settings.control.offset_free
    z, relative, output, estimate, inputs = np.split(np.eye(4 * n + 3), n * np.arange(1, 5))
    leader_speed, leader_acceleration, announced = inputs
    speed = leader_speed - np.cumsum(relative, axis=0)
    modelled_loss = drag_slope[:, None] * speed
    loss = settings.faults.drag_factor * modelled_loss

    # The controllers steer the points x + lag × v, which answer a command without lag.
    lead_speed = speed + lag * (output - modelled_loss - estimate)
    command = (
        by_spacing @ (z + headway * speed + lag * relative)
        + by_speed @ np.vstack((leader_speed + lag[0] * announced, lead_speed))
        + offset_free * by_resistance @ estimate
        + by_acceleration @ (output - modelled_loss - offset_free * estimate)
        + np.outer(by_announced, announced)
    )
    mean_share, last_share = lag_shares(settings)[:, :, None]
    excess = output - command
    gained = period * (command + mean_share * excess - loss)
    beyond_cruise = period**2 / 2 * (command - loss) + lag * period * (1 - mean_share) * excess
    leader_gained = period * leader_acceleration
    opened = -np.diff(np.vstack((period / 2 * leader_gained, beyond_cruise)), axis=0)
    following = {
        "spacing_error": z + period * relative + opened - headway * gained,
        "relative_speed": relative - np.diff(np.vstack((leader_gained, gained)), axis=0),
        "actuator_output": command + last_share * excess,
        "disturbance": estimate + settled_gain(period) * (loss - modelled_loss - estimate),
    }
    has_lag = bool(lag.any())
    used = [True, True, has_lag or weighs_jerk, has_lag or offset_free]
    kept = np.repeat(used, n)
    step = np.vstack(list(following.values()))[kept]
    blocks = tuple(name for name, is_used in zip(following, used, strict=True) if is_used)
    return step[:, :-3][:, kept], step[:, -3:], blocks


def speed_response(settings: Settings, loop: ClosedLoop, frequencies: Array) -> np.ndarray:
    """Each follower's speed over the leader's, complex, indexed [frequency in rad/s, follower]."""
    n, period, faults = len(settings.platoon.followers), settings.control.period, settings.faults
    late_by, fraction = divmod(round(faults.announce_delay / period, 9), 1.0)
    # In Schur form each frequency takes one triangular solve.
    T, Z = linalg.schur(loop.A, output="complex")
    B, to_speeds = Z.conj().T @ loop.B, -np.cumsum(Z[n : 2 * n], axis=0)
    poles, shifted, rows = T.diagonal().copy(), -T, []
    for shift in np.exp(1j * period * frequencies):
        acceleration = (shift - 1.0) / period
        delay = shift**-late_by * (1.0 - fraction + fraction / shift)
        inputs = [1.0, acceleration, faults.announce_factor * acceleration * delay]
        np.fill_diagonal(shifted, shift - poles)
        state = linalg.solve_triangular(shifted, B @ inputs, check_finite=False)
        rows.append(1.0 + to_speeds @ state)
    return np.array(rows)
