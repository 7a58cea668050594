"""Learn from a vehicle's poses how it answers its steering."""

import math
from typing import NamedTuple

import numpy as np

from platoon_mpc.model.centreline import Pose
from platoon_mpc.support.types import Array

# Radians by which the turn and the direction of travel over one wheelbase may be mismeasured.
_TURN_NOISE, _SLIP_NOISE = 0.004, 0.01
_SHORTEST_LAG = 0.01


class Unknown(NamedTuple):
    """A first guess, its standard deviation, what each sample adds to that, and its bounds."""

    guess: float
    spread: float
    drift: float
    least: float
    most: float


class Fit:
    """A Kalman filter for parameters that wander."""

    def __init__(self, *unknowns: Unknown) -> None:
        self.values, spread, drift, self._least, self._most = np.array(unknowns).T
        self._covariance, self._widest, self._drift = np.diag(spread**2), spread**2, drift**2

    def correct(self, error: float, slopes: Array, noise: float) -> None:
        """Take a prediction's error, and that prediction's derivatives in the parameters."""
        # A long straight shows little, and no variance may grow without end on it.
        self._covariance += np.diag(self._drift * (self._covariance.diagonal() < self._widest))
        shared = self._covariance @ slopes
        gain = shared / (shared @ slopes + noise**2)
        self.values = np.clip(self.values + gain * error, self._least, self._most)
        self._covariance -= np.outer(gain, shared)


class Response:
    """Curvature = gain × lagged command + trim, and slip angle = lever × curvature + skew.

    The gain holds understeer, and the trim a steering that is off centre. The lever holds the
    tyres' slip and how far ahead of the rear axle the odometry is taken.
    """

    def __init__(self, wheelbase: float, lag: float, lever: float) -> None:
        self._wheelbase, lag = wheelbase, max(lag, _SHORTEST_LAG)
        self._turning = Fit(
            Unknown(1.0, 0.2, 0.005, 0.4, 1.6),
            Unknown(0.0, 0.01 / wheelbase, 0.0001 / wheelbase, -0.2 / wheelbase, 0.2 / wheelbase),
            Unknown(lag, 0.15, 0.003, _SHORTEST_LAG, lag + 1.0),
        )
        self._slipping = Fit(
            Unknown(lever, wheelbase, 0.02 * wheelbase, -3 * wheelbase, lever + 3 * wheelbase),
            Unknown(0.0, 0.01, 0.0002, -0.1, 0.1),
        )
        self._read_fits()
        self.restart(0.0)

    def curvature(self, command: float) -> float:
        """What a command leads to in the end, in 1/m."""
        return self.gain * command + self._trim

    def restart(self, command: float) -> None:
        """Go on after a break in the poses or the commands."""
        self.lagged, self._lagged_twice = command, command
        self._begin_sample(None)

    def add(self, pose: Pose, command: float, seconds: float, metres: float) -> None:
        """Take the pose that a command, as a curvature, has led to in this time and distance."""
        mean, self.lagged = lag_step(self.lagged, command, seconds / self.lag)
        twice, self._lagged_twice = lag_step(self._lagged_twice, mean, seconds / self.lag)
        self._swept += metres * (self._turn + metres * mean / 2)
        self._turn += metres * mean
        self._turn_per_lag += metres * (twice - mean) / self.lag
        self._driven += metres
        if self._since and self._driven >= self._wheelbase:
            self._learn(self._since, pose)
        if not self._since or self._driven >= self._wheelbase:
            self._begin_sample(pose)

    def _begin_sample(self, pose: Pose | None) -> None:
        self._since = pose
        self._driven = self._turn = self._turn_per_lag = self._swept = 0.0

    def _read_fits(self) -> None:
        self.gain, self._trim, self.lag = map(float, self._turning.values)
        self.lever, self.skew = map(float, self._slipping.values)

    def _learn(self, start: Pose, end: Pose) -> None:
        driven = self._driven
        ahead, left = start.local(np.array(end[:2]))
        if abs(math.hypot(ahead, left) - driven) > driven / 2:
            return  # The localisation jumped.
        turn = math.remainder(end.yaw - start.yaw, math.tau)
        error = turn - self.gain * self._turn - self._trim * driven
        slopes = np.array([self._turn, driven, self.gain * self._turn_per_lag])
        self._turning.correct(error, slopes, _TURN_NOISE)
        mean_heading = turn / 2 + self.gain * (self._swept / driven - self._turn / 2)
        slopes = np.array([turn / driven, 1.0])
        error = math.atan2(left, ahead) - mean_heading - slopes @ self._slipping.values
        self._slipping.correct(error, slopes, _SLIP_NOISE)
        self._read_fits()


def lag_step(value: float, target: float, time_constants: float) -> tuple[float, float]:
    """The mean of a first-order lag over a step, and its value at the end."""
    share = -math.expm1(-time_constants)
    return target + (value - target) * share / time_constants, value + (target - value) * share
