"""Distance along a road that is given as waypoints."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from platoon_mpc.support.types import Array

# Waypoints closer together than this, in metres, are one point.
SAME_POINT = 0.01
# A heading error of one radian counts as this many metres off the road, at a first fix.
_HEADING_WEIGHT = 3.0


class Pose(NamedTuple):
    """Metres, and radians anticlockwise from the x axis."""

    x: float
    y: float
    yaw: float

    def seen_from(self, origin: "Pose") -> "Pose":
        """This pose, which is given in a frame at ``origin``, in the frame that origin is in."""
        cos, sin = math.cos(origin.yaw), math.sin(origin.yaw)
        return Pose(
            origin.x + cos * self.x - sin * self.y,
            origin.y + sin * self.x + cos * self.y,
            origin.yaw + self.yaw,
        )

    def local(self, points: Array) -> Array:
        """Rows of x and y, as metres ahead of this pose and to its left."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return (points - self[:2]) @ np.array([[cos, -sin], [sin, cos]])


class Place(NamedTuple):
    """Metres along the road, metres away from it, and radians between its heading and a pose's."""

    distance: float
    offset: float
    misalignment: float


def distinct_points(waypoints: Sequence[Sequence[float]]) -> list[Sequence[float]]:
    """The waypoints without the repeats that a recording makes while its vehicle stands."""
    kept = list(waypoints[:1])
    for point in waypoints[1:]:
        if math.dist(point, kept[-1]) >= SAME_POINT:
            kept.append(point)
    return kept


class Centreline:
    """Straight lines between waypoints; with none, the x axis. Distance 0 is at the first one.

    A road that ends where it began is a circuit, on which distance counts on from lap to lap.
    Any other road runs straight on beyond both ends.
    """

    def __init__(self, waypoints: Sequence[Sequence[float]] = ()) -> None:
        points = np.array(distinct_points(waypoints) or [(0, 0), (1, 0)], dtype=np.float64)
        steps = np.diff(points, axis=0)
        self._starts, self._lengths = points[:-1], np.hypot(*steps.T)
        self._directions = steps / self._lengths[:, None]
        self._headings = np.arctan2(steps[:, 1], steps[:, 0])
        self._distances = np.cumsum(self._lengths) - self._lengths
        closed = math.dist(points[0], points[-1]) < SAME_POINT
        self.length = float(self._lengths.sum())
        self.lap = self.length if closed else 0.0

    def locate(self, pose: Pose, near: float | None = None, reach: float = 0.0) -> Place:
        """The nearest point of the road, among those within ``reach`` of the distance ``near``.

        That window keeps a vehicle on its own stretch where the road crosses or passes itself.
        Without one, the whole road is searched, and the heading decides between such stretches.
        """
        count = len(self._lengths)
        if near is None:
            window = np.arange(count)
        else:
            reach = min(reach, self.lap / 4) if self.lap else reach
            window = np.arange(self._segment_at(near - reach), self._segment_at(near + reach) + 1)
        laps, segments = np.divmod(window, count)
        dx, dy = (pose[:2] - self._starts[segments]).T
        cos, sin = self._directions[segments].T
        along, across = dx * cos + dy * sin, dy * cos - dx * sin
        within = np.clip(along, 0.0, self._lengths[segments])
        offsets = np.hypot(along - within, across)
        turns = np.abs((pose.yaw - self._headings[segments] + math.pi) % math.tau - math.pi)
        best = int(np.argmin(offsets + _HEADING_WEIGHT * turns if near is None else offsets))
        segment, beyond = segments[best], along[best] - within[best]
        start = laps[best] * self.lap + self._distances[segment]
        if not self.lap and (
            (segment == 0 and beyond < 0) or (segment == count - 1 and beyond > 0)
        ):
            return Place(float(start + along[best]), abs(float(across[best])), float(turns[best]))
        return Place(float(start + within[best]), float(offsets[best]), float(turns[best]))

    def points_at(self, distances: Array) -> Array:
        """A row of x and y for each distance."""
        within = distances % self.lap if self.lap else distances
        segments = np.maximum(np.searchsorted(self._distances, within, side="right") - 1, 0)
        beyond = within - self._distances[segments]
        return self._starts[segments] + beyond[:, None] * self._directions[segments]

    def pose_at(self, distance: float, span: float = SAME_POINT) -> Pose:
        """It heads along the chord of ``span`` metres around it, which rounds the corners."""
        before, (x, y), after = self.points_at(distance + np.array([-span / 2, 0.0, span / 2]))
        dx, dy = after - before
        return Pose(float(x), float(y), math.atan2(dy, dx))

    def left_of(self, pose: Pose, distance: float) -> float:
        """Metres by which a pose at this distance is to the left of the road."""
        return float(self.pose_at(distance).local(np.array(pose[:2]))[1])

    def lead(self, ahead: float, behind: float) -> float:
        """Metres by which one distance is ahead of another; on a circuit, the shorter way."""
        return math.remainder(ahead - behind, self.lap) if self.lap else ahead - behind

    def _segment_at(self, distance: float) -> int:
        laps, rest = divmod(distance, self.lap) if self.lap else (0, distance)
        segment = max(int(np.searchsorted(self._distances, rest, side="right")) - 1, 0)
        return int(laps) * len(self._lengths) + segment
