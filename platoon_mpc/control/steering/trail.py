"""The path that the vehicle ahead drove, from its poses as they come."""

import math

import numpy as np

from platoon_mpc.model.centreline import SAME_POINT, Centreline, Pose
from platoon_mpc.support.types import Array

# Points are at least this share of a length apart, so that a standing vehicle's noise adds none.
_STEP = 0.1
# No vehicle that is being followed is more lengths away than this.
_FARTHEST = 100.0
_MOST_POINTS = 4000
_MOST_IN_A_BRIDGE = 400


class Trail:
    """``line`` is None until a pose comes. ``road`` bridges the stretches that nobody reported."""

    def __init__(self, length: float, road: Centreline | None) -> None:
        self._length, self._road = length, road
        self._step = max(_STEP * length, 2 * SAME_POINT)
        self.clear()

    def clear(self) -> None:
        """Forget the path, as when another vehicle is ahead."""
        self._points = np.empty((0, 2))
        self.line: Centreline | None = None

    def add(self, own: Pose, x: float, y: float, yaw: float | None = None) -> None:
        """Extend the path, which begins at ``own``. A point that is not ahead is dropped."""
        if not (math.dist((x, y), own[:2]) < _FARTHEST * self._length and math.isfinite(yaw or 0)):
            return
        end = self.line.pose_at(self.line.length, 2 * self._length) if self.line else own
        ahead, left = end.local(np.array([x, y]))
        apart = math.hypot(ahead, left)
        if apart > 2 * self._length and self._road:
            new = self._along(self._road, end, Pose(x, y, end.yaw if yaw is None else yaw))
        elif ahead < max(self._step, abs(left) / 2):
            return
        elif apart > self._length:
            arc = end.yaw + 2 * math.atan2(left, ahead)
            new = self._curve(end, Pose(x, y, arc if yaw is None else yaw))
        else:
            new = np.array([[x, y]])
        if len(new) and len(self._points) < _MOST_POINTS:
            self._keep(np.vstack((self._points if self.line else own[:2], new)))

    def passed(self, distance: float) -> float:
        """Drop what lies well behind this distance, and return it as counted from then on."""
        if not self.line or distance > self.line.length:
            self.clear()
            return 0.0
        if distance < 4 * self._length:
            return distance
        ends = np.cumsum(np.hypot(*np.diff(self._points, axis=0).T))
        count = int(np.searchsorted(ends, distance - 2 * self._length))
        self._keep(self._points[count:])
        return distance - (float(ends[count - 1]) if count else 0.0)

    def _keep(self, points: Array) -> None:
        self._points, self.line = points, Centreline(points.tolist())

    def _shares(self, metres: float) -> Array:
        count = min(math.ceil(metres / self._step / 2), _MOST_IN_A_BRIDGE)
        return np.linspace(0.0, 1.0, count + 1)[:, None]

    def _curve(self, start: Pose, end: Pose) -> Array:
        """The cubic that leaves one pose and meets the other."""
        chord = math.dist(start[:2], end[:2])
        t = self._shares(chord)[1:]
        leaving, meeting = (np.array([math.cos(p.yaw), math.sin(p.yaw)]) for p in (start, end))
        bulge = chord * t * (1 - t) * ((1 - t) * leaving - t * meeting)
        return start[:2] + t * t * (3 - 2 * t) * np.subtract(end[:2], start[:2]) + bulge

    def _along(self, road: Centreline, start: Pose, end: Pose) -> Array:
        """The road between two poses, shifted to meet both. Nothing if the second is behind."""
        first = road.locate(start).distance
        metres = road.lead(road.locate(end).distance, first)
        if metres < self._step:
            return np.empty((0, 2))
        t = self._shares(metres)
        points = road.points_at(first + metres * t[:, 0])
        return (points + (1 - t) * (start[:2] - points[0]) + t * (end[:2] - points[-1]))[1:]
