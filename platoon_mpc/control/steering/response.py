"""Learn from a vehicle's poses how it answers its steering."""

import math
from typing import NamedTuple

import numpy as np

from platoon_mpc.model.centreline import Pose
from platoon_mpc.support.types import Array

# Radians by which the turn and the direction of travel over one wheelbase are at least wrong.
_TURN_NOISE, _SLIP_NOISE = 0.003, 0.005
_NOISE_RATE = 0.1
_SHORTEST_LAG, _LONGEST_DELAY = 0.01, 0.5
# The first guess takes this share of the steering's lag for a pure delay.
_DELAY_SHARE = 0.3
_MIDDLES = np.array([-5, -3, -1]) / 6
# Radians by which a car's tyres slip, per m/s² sideways.
_TYRE_SLIP = 0.005


class Unknown(NamedTuple):
    """A first guess, its standard deviation, what each sample adds to that, and its bounds."""

    guess: float
    spread: float
    drift: float
    least: float
    most: float


class Fit:
    """A Kalman filter for parameters that wander."""

    def __init__(self, least_noise: float, *unknowns: Unknown) -> None:
        self._least_variance, self._variance, self._error = least_noise**2, 0.0, 0.0
        self.values, spread, drift, self._least, self._most = np.array(unknowns).T
        self._covariance, self._widest, self._drift = np.diag(spread**2), spread**2, drift**2

    def correct(self, error: float, slopes: Array) -> None:
        """Take a prediction's error, and that prediction's derivatives in the parameters."""
        # A wrong parameter makes errors that last, and noise makes errors that jump.
        self._variance += _NOISE_RATE * ((error - self._error) ** 2 - self._variance)
        self._error = error
        # A long straight shows little, and no variance may grow without end on it.
        self._covariance += np.diag(self._drift * (self._covariance.diagonal() < self._widest))
        shared = self._covariance @ slopes
        gain = shared / (shared @ slopes + self._least_variance + self._variance)
        self.values = np.clip(self.values + gain * error, self._least, self._most)
        self._covariance -= np.outer(gain, shared)


class Response:
    """Curvature = gain × late command + trim, and slip angle = lever × curvature + skew.

    The command is late by a ``delay`` and a first-order ``lag``. ``lagged`` has passed only the
    second. The gain holds understeer, and the trim a steering that is off centre.
    """

    def __init__(self, wheelbase: float, lag: float, lever: float) -> None:
        self._wheelbase, delay = wheelbase, min(_DELAY_SHARE * lag, _LONGEST_DELAY)
        self._turning = Fit(
            _TURN_NOISE,
            Unknown(1.0, 0.2, 0.005, 0.4, 1.6),
            Unknown(0.0, 0.01 / wheelbase, 0.0001 / wheelbase, -0.2 / wheelbase, 0.2 / wheelbase),
            Unknown(max(lag - delay, _SHORTEST_LAG), 0.15, 0.002, _SHORTEST_LAG, lag + 1.0),
            Unknown(delay, 0.4 * lag, 0.002, 0.0, _LONGEST_DELAY),
        )
        self._slipping = Fit(
            _SLIP_NOISE,
            Unknown(lever, wheelbase, 0.01 * wheelbase, -wheelbase, lever + 3 * wheelbase),
            Unknown(0.0, 0.01, 0.0002, -0.1, 0.1),
            Unknown(_TYRE_SLIP / 2, _TYRE_SLIP, 0.0, 0.0, 5 * _TYRE_SLIP),
        )
        self._read_fits()
        self.restart(0.0)

    def curvature(self, command: float) -> float:
        """What a command leads to in the end, in 1/m."""
        return self.gain * command + self._trim

    def lever(self, speed: float) -> float:
        """Metres by which the odometry's point is ahead of the one that does not slip sideways."""
        return self._lever - self._tyre_slip * speed**2

    def restart(self, command: float) -> None:
        """Go on after a break in the poses or the commands."""
        self.lagged = command
        # Each row has a time, and the command after it has passed the lag once and twice.
        self._history = np.array([[0.0, command, command]])
        self._begin_sample(None)

    def add(self, pose: Pose, command: float, seconds: float, metres: float) -> None:
        """Take the pose that a command, as a curvature, has led to in this time and distance."""
        mean, self.lagged = lag_step(self.lagged, command, seconds / self.lag)
        _, twice = lag_step(self._history[-1, 2], mean, seconds / self.lag)
        kept = self._history[self._history[:, 0] > -2 * _LONGEST_DELAY] - (seconds, 0.0, 0.0)
        self._history = np.vstack((kept, (0.0, self.lagged, twice)))
        before, after = self._lagged_at(-self.delay - np.array([seconds, 0.0]))
        mean = (before + after) / 2
        twice = np.interp(-self.delay - seconds / 2, *self._history[:, ::2].T)
        self._swept += metres * (self._turn + metres * mean / 2)
        self._turn += metres * mean
        self._turn_per_lag += metres * (twice - mean) / self.lag
        self._turn_per_delay += metres * (before - after) / seconds
        self._driven += metres
        if self._since and self._driven >= self._wheelbase:
            self._learn(self._since, pose, metres / seconds)
        if not self._since or self._driven >= self._wheelbase:
            self._begin_sample(pose)

    def after_delay(self, pose: Pose, speed: float) -> Pose:
        """Where the commands that are under way will have taken the vehicle."""
        metres, lever = speed * self.delay / len(_MIDDLES), self.lever(speed)
        for lagged in self._lagged_at(self.delay * _MIDDLES):
            pose = arc(metres, self.curvature(lagged), lever, self.skew).seen_from(pose)
        return pose

    def _lagged_at(self, times: Array) -> Array:
        return np.interp(times, self._history[:, 0], self._history[:, 1])

    def _begin_sample(self, pose: Pose | None) -> None:
        self._since = pose
        self._driven = self._turn = self._turn_per_lag = self._turn_per_delay = self._swept = 0.0

    def _read_fits(self) -> None:
        self.gain, self._trim, self.lag, self.delay = map(float, self._turning.values)
        self._lever, self.skew, self._tyre_slip = map(float, self._slipping.values)

    def _learn(self, start: Pose, end: Pose, speed: float) -> None:
        driven = self._driven
        ahead, left = start.local(np.array(end[:2]))
        if abs(math.hypot(ahead, left) - driven) > driven / 2:
            return  # The localisation jumped.
        turn = math.remainder(end.yaw - start.yaw, math.tau)
        error = turn - self.gain * self._turn - self._trim * driven
        slopes = np.array(
            [self._turn, driven, self.gain * self._turn_per_lag, self.gain * self._turn_per_delay]
        )
        self._turning.correct(error, slopes)
        mean_heading = turn / 2 + self.gain * (self._swept / driven - self._turn / 2)
        slopes = np.array([turn / driven, 1.0, -turn / driven * speed**2])
        error = math.atan2(left, ahead) - mean_heading - slopes @ self._slipping.values
        self._slipping.correct(error, slopes)
        self._read_fits()


def arc(metres: float, curvature: float, lever: float, skew: float = 0.0) -> Pose:
    """Where a short drive leads, as seen from its start."""
    course = skew + curvature * (lever + metres / 2)
    return Pose(metres * math.cos(course), metres * math.sin(course), metres * curvature)


def lag_step(value: float, target: float, time_constants: float) -> tuple[float, float]:
    """The mean of a first-order lag over a step, and its value at the end."""
    share = -math.expm1(-time_constants)
    return target + (value - target) * share / time_constants, value + (target - value) * share
