"""Turn a path into a command of curvature, in two parts.

A reference vehicle, which is only computed, follows the path tightly, since it has no noise and
no surprises. The real one gets the same commands, and gentle feedback keeps it beside the
reference. Both use the law of :mod:`.law`, with a short and a long ℓ.
"""

import math
from dataclasses import dataclass

import numpy as np

from platoon_mpc.control.steering.law import STAGES, LateralState, command_slope, stations
from platoon_mpc.control.steering.response import Response, arc, lag_step
from platoon_mpc.model.centreline import Centreline, Pose

# Each ℓ is a share of the wheelbase, plus the way driven in a share of the usual steering lag.
_REFERENCE_SHARE, _REFERENCE_LAGS = 0.4, 0.6
_FEEDBACK_SHARE, _FEEDBACK_LAGS = 0.6, 0.7
# Slow steering needs gentler feedback, so that ℓ grows by a share of the vehicle's own lag too.
_OWN_LAGS = 0.3
# Each would ring if its ℓ were fewer steps than this.
_REFERENCE_STEPS, _FEEDBACK_STEPS = 2.5, 6.0


@dataclass
class _Reference:
    pose: Pose
    command: float
    curvature: float


class Tracker:
    """``command`` is in 1/m, within ±``tightest``. ``usual_lag`` is for a vehicle of its size."""

    def __init__(
        self, response: Response, wheelbase: float, tightest: float, usual_lag: float
    ) -> None:
        self._response, self._wheelbase = response, wheelbase
        self._tightest, self._usual_lag = tightest, usual_lag
        self._reference: _Reference | None = None
        self.command = 0.0

    def settling(self, speed: float) -> float:
        """The feedback's ℓ, in metres."""
        own_lag = self._response.lag + self._response.delay
        seconds = _FEEDBACK_LAGS * self._usual_lag + _OWN_LAGS * own_lag
        return _FEEDBACK_SHARE * self._wheelbase + seconds * speed

    def restart(self, command: float) -> None:
        """Take up the path anew at the next step, starting from this command."""
        self._reference, self.command = None, _within(command, self._tightest)

    def step(
        self, pose: Pose, speed: float, seconds: float, line: Centreline, at: float, known: float
    ) -> None:
        """``pose`` lies beside the distance ``at`` of a line that goes on for ``known`` metres."""
        response, metres = self._response, speed * seconds
        lag, lever = response.lag * speed, response.lever(speed)
        pose, early = response.after_delay(pose, speed), response.delay * speed
        at, known = at + early, known - early
        short = _REFERENCE_SHARE * self._wheelbase + _REFERENCE_LAGS * self._usual_lag * speed
        short = max(short, _REFERENCE_STEPS * metres)
        reference = self._reference = self._advanced(pose, seconds, lever) or self._placed(
            line, at, short, lever
        )

        at = line.locate(reference.pose, at, self._wheelbase).distance
        points = reference.pose.local(line.points_at(at + stations(short)))
        dx, dy = np.diff(points, axis=0).T
        headings = np.unwrap(np.arctan2(dy, dx))
        offset = points[0, 0] * math.sin(headings[0]) - points[0, 1] * math.cos(headings[0])
        ideal = LateralState(offset, reference.command, reference.curvature, lag, lever)
        wanted = reference.command + metres * command_slope(ideal, headings, known, short)

        # From far off, the vehicle comes back at a gentle angle.
        aside = _within(reference.pose.local(np.array(pose[:2]))[1], self._wheelbase / 3)
        error = LateralState(
            aside,
            response.curvature(self.command) - reference.command,
            response.curvature(response.lagged) - reference.curvature,
            lag,
            lever,
        )
        turn = math.remainder(reference.pose.yaw - pose.yaw - response.skew, math.tau)
        long = max(self.settling(speed), _FEEDBACK_STEPS * metres)
        slope = command_slope(error, np.full(STAGES, turn), math.inf, long)

        wanted = _within(wanted, self._tightest)
        change = wanted - reference.command + metres * slope
        self.command = _within(self.command + change / response.gain, self._tightest)
        reference.command = wanted
        if abs(offset) > self._wheelbase / 2:
            self._reference = None

    def _advanced(self, pose: Pose, seconds: float, lever: float) -> _Reference | None:
        """The reference, driven on until it is abreast of the vehicle."""
        last, response = self._reference, self._response
        if last is None or seconds <= 0.0:
            return last
        mean, curvature = lag_step(last.curvature, last.command, seconds / response.lag)
        slip = lever * mean
        ahead, left = last.pose.local(np.array(pose[:2]))
        metres = ahead * math.cos(slip) + left * math.sin(slip)
        return _Reference(arc(metres, mean, lever).seen_from(last.pose), last.command, curvature)

    def _placed(self, line: Centreline, at: float, span: float, lever: float) -> _Reference:
        """A reference on the path, in the steady turn of the bend that it is in."""
        before, here, after = (line.pose_at(at + share * span, span) for share in (-0.5, 0, 0.5))
        bend = _within(math.remainder(after.yaw - before.yaw, math.tau) / span, self._tightest)
        return _Reference(here._replace(yaw=here.yaw - lever * bend), bend, bend)


def _within(value: float, most: float) -> float:
    return float(min(max(value, -most), most))
