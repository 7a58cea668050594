"""Keep out odometry that cannot be one vehicle's: a second source, or a speed that is made up."""

import math
from collections import deque
from typing import NamedTuple

from platoon_mpc.model.scale import FULL_SIZE, Scale

# For a car: more than any position noise, and less than the distance between two starting points.
_LEAST_JUMP = 3.0
# One outlier is a single return to the old stream. Two sources take turns again and again.
_RETURNS, _RETURN_WINDOW = 3, 3.0
_SPEED_SLACK, _SPEED_FACTOR = 2.0, 1.5
_FASTEST = 100.0


class Report(NamedTuple):
    """One odometry message, in its own frame. ``frames`` names that frame and the vehicle's."""

    time: float
    x: float
    y: float
    speed: float
    frames: tuple[str, str]

    def distance_to(self, other: "Report") -> float:
        """In metres."""
        return math.hypot(self.x - other.x, self.y - other.y)

    def continues(self, earlier: "Report", scale: Scale) -> bool:
        """Whether one source could have sent both."""
        speed = min(max(abs(self.speed), abs(earlier.speed)), _FASTEST)
        reach = _LEAST_JUMP * scale.distance + speed * abs(self.time - earlier.time)
        return self.frames == earlier.frames and self.distance_to(earlier) <= reach


class Screen:
    """Passes a report only if it continues the one before it.

    At first the speed must also agree with the change of position. Gazebo takes a model to have
    come from the origin in its first step, and averages that into its next ten speeds.
    """

    def __init__(self, scale: Scale = FULL_SIZE) -> None:
        self._scale = scale
        self._returns: deque[float] = deque(maxlen=_RETURNS)
        self.clear()

    def clear(self) -> None:
        """Forget all reports, as after a simulator's reset."""
        self._last: Report | None = None
        self._other: Report | None = None
        self._returns.clear()
        self._speed_proven = False
        self.two_sources = self.doubt = ""

    def passes(self, report: Report) -> bool:
        """If not, ``two_sources`` or ``doubt`` may hold the reason."""
        if not math.isfinite(report.x + report.y + report.speed):
            # The track refuses it, and says why.
            return True
        last, self._last = self._last, report
        if last is None:
            return False
        if not report.continues(last, self._scale):
            self._note_switch(last, report)
            return False
        if self.two_sources and report.time - self._returns[-1] <= _RETURN_WINDOW:
            return False
        self.two_sources = ""
        if not self._speed_proven and report.time > last.time:
            self._check_speed(last, report)
        return self._speed_proven

    def _note_switch(self, last: Report, report: Report) -> None:
        if self._other is not None and report.continues(self._other, self._scale):
            self._returns.append(report.time)
            if len(self._returns) == _RETURNS and report.time - self._returns[0] <= _RETURN_WINDOW:
                self.two_sources = (
                    f"has two sources, {_described(last)} and {_described(report)}; give each a "
                    "topic of its own (in Gazebo, set the drive plugin's `odom_topic`)"
                )
        self._other = last

    def _check_speed(self, last: Report, report: Report) -> None:
        moving = report.distance_to(last) / (report.time - last.time)
        fastest = _SPEED_FACTOR * moving + _SPEED_SLACK * self._scale.speed
        self._speed_proven = abs(report.speed) <= fastest
        self.doubt = (
            ""
            if self._speed_proven
            else f"reports {report.speed:.3g} m/s, while its position moves at {moving:.3g} m/s"
        )


def _described(report: Report) -> str:
    frames = " to ".join(repr(frame[:60]) for frame in report.frames if frame)
    return f"one at ({report.x:.1f}, {report.y:.1f})" + (f" from frame {frames}" if frames else "")
