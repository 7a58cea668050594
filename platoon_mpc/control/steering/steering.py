"""One vehicle's steering: which path it follows, where it is on it, and the command."""

import math
from typing import NamedTuple

import numpy as np

from platoon_mpc.control.steering.response import Response
from platoon_mpc.control.steering.tracker import Tracker
from platoon_mpc.control.steering.trail import Trail
from platoon_mpc.model.centreline import Centreline, Pose
from platoon_mpc.model.scale import scale_of
from platoon_mpc.settings.vehicles_file import VehicleInterface, VehiclesFile
from platoon_mpc.support.types import Array

WHEELBASE_SHARE = 0.6
_CAR_LAG = 0.25
# After so many seconds with no command somebody else steers, and with no pose we start afresh.
_LONGEST_HOLD, _LONGEST_BREAK = 0.25, 1.0
_POINTS_AHEAD = 40


def usual_lag(length: float) -> float:
    """Seconds by which the steering of a vehicle of this length is taken to lag."""
    return _CAR_LAG * scale_of(length).time


class Steer(NamedTuple):
    """The front wheels' angle in radians, and the curvature in 1/m that it gives with no slip."""

    angle: float = 0.0
    curvature: float = 0.0


class Steering:
    """Poses are of the point that the odometry reports, in the road's frame. That point is steered.

    Call :meth:`observe` with each pose, and then :meth:`command` if we are to steer.
    """

    def __init__(
        self, interfaces: VehiclesFile, interface: VehicleInterface, length: float
    ) -> None:
        self._length, self._front = length, interface.front
        self.wheelbase = wheelbase = interface.wheelbase or WHEELBASE_SHARE * length
        lag = usual_lag(length) if interface.steer_lag is None else interface.steer_lag
        waypoints = interfaces.road.waypoints
        self._road = Centreline(waypoints) if waypoints or interface.steer == "road" else None
        self._follows_trail = interface.steer != "road"
        self._trail = Trail(length, self._road)
        ahead_of_axle = max((length + wheelbase) / 2 - interface.front, 0.0)
        self._response = Response(wheelbase, lag, ahead_of_axle)
        tightest = math.tan(interface.max_steer) / wheelbase
        self._tracker = Tracker(self._response, wheelbase, tightest, usual_lag(length))
        self.pose: Pose | None = None
        self._time = self._commanded_at = -math.inf
        self._speed, self._is_steering, self._was_on_road = 0.0, False, False
        self._on_road: float | None = None
        self._on_trail = 0.0

    def observe(self, time: float, pose: Pose, speed: float) -> None:
        """Take the vehicle's own pose and speed, whoever steers it."""
        seconds, last = time - self._time if self.pose else -1.0, self.pose
        if seconds == 0.0:
            return
        moved = math.dist(pose[:2], last[:2]) if last else math.inf
        is_continuous = 0.0 < seconds < _LONGEST_BREAK and moved < self._length + speed * seconds
        command, metres = self._tracker.command, seconds * (speed + self._speed) / 2
        is_held = self._commanded_at == self._time or time < self._commanded_at + _LONGEST_HOLD
        self._is_steering = is_continuous and is_held
        if self._is_steering:
            self._response.add(pose, command, seconds, metres)
        else:
            if is_continuous and last and metres > 0.0:
                # Keeping to the curve that somebody else drives makes engaging smooth.
                turn = math.remainder(pose.yaw - last.yaw, math.tau)
                command += (turn - command * metres) / max(self.wheelbase, metres)
            self._tracker.restart(command)
            self._response.restart(self._tracker.command)
        self.pose, self._time, self._speed = pose, time, speed
        reach = 2 * moved + self._length
        if self._road:
            near = self._on_road if is_continuous else None
            self._on_road = self._road.locate(pose, near, reach).distance
        if line := self._trail.line:
            near = self._on_trail if is_continuous else None
            self._on_trail = self._trail.passed(line.locate(pose, near, reach).distance)

    def follow(self, x: float, y: float, yaw: float | None = None) -> None:
        """Extend the trail by a point that the vehicle ahead has reached."""
        if self.pose and self._follows_trail:
            self._trail.add(self.pose, x, y, yaw)

    def forget_trail(self) -> None:
        """Another vehicle is ahead, or the one ahead is leaving the lane."""
        self._trail.clear()
        self._on_trail = 0.0
        if not self._was_on_road:
            self._tracker.restart(self._tracker.command)

    def command(self) -> Steer:
        """What to send now. With no path to follow, it holds the last curve."""
        seconds = self._time - self._commanded_at if self._is_steering else 0.0
        self._commanded_at, self._is_steering = self._time, self.pose is not None
        line, distance, known = self._path()
        tracker, is_on_road = self._tracker, line is self._road
        if not line or is_on_road != self._was_on_road:
            tracker.restart(tracker.command)
        self._was_on_road = is_on_road
        if line and self.pose:
            tracker.step(self.pose, self._speed, seconds, line, distance, known)
        return Steer(math.atan(tracker.command * self.wheelbase), tracker.command)

    def shared_pose(self) -> Pose | None:
        """What the vehicle behind should follow: while we steer, our place on the path itself.

        Each vehicle then follows the leader's path, and not the errors of all those in between.
        """
        line, distance, _ = self._path()
        if line and self.pose and self._is_steering:
            on_path = line.pose_at(distance, self.wheelbase)
            if math.dist(on_path[:2], self.pose[:2]) < self.wheelbase / 2:
                return on_path
        return self.pose

    def way_ahead(self, reach: float) -> Array:
        """Where the front bumper will go in ``reach`` metres, as rows of x and y seen from it."""
        ahead = reach * np.linspace(0.0, 1.0, _POINTS_AHEAD) ** 2
        line, distance, _ = self._path()
        if not (line and self.pose):
            half_turn = np.clip(self._response.lagged * ahead, -math.pi, math.pi) / 2
            chords = ahead * np.sinc(half_turn / math.pi)
            return chords[:, None] * np.column_stack((np.cos(half_turn), np.sin(half_turn)))
        bumper = Pose(self._front, 0.0, 0.0).seen_from(self.pose)
        points = bumper.local(line.points_at(distance + self._front + ahead))
        # A vehicle that is beside its path sweeps the ground between the two.
        return points - np.exp(-ahead / (4 * self._settling))[:, None] * points[0]

    @property
    def _settling(self) -> float:
        return self._tracker.settling(self._speed)

    def _path(self) -> tuple[Centreline | None, float, float]:
        """The line to follow, our distance along it, and the metres of it that are left."""
        trail = self._trail.line
        left = trail.length - self._on_trail if trail else 0.0
        if self._road and self._on_road is not None and left < self._settling:
            return self._road, self._on_road, math.inf
        return trail, self._on_trail, left
