"""Follow one vehicle along the road from its odometry, which may be late, sparse or wrong."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.timing import OLDEST_MEASUREMENT
from platoon_mpc.model.centreline import Centreline, Pose
from platoon_mpc.model.dynamics import travel
from platoon_mpc.settings.vehicles_file import VehicleInterface, VehiclesFile

# Physics engines report a standing vehicle as creeping, and a controller must know that it stands.
STANDING = 0.01
_SLOPE_WINDOW = 0.2
_MEMORY = OLDEST_MEASUREMENT + 1.0
_SAME_TIME = 1e-3
_SMALLEST_REACH = 0.1
_MOST_MISALIGNMENT = math.radians(60)
_LARGEST_NUMBER = 1e9


class Motion(NamedTuple):
    """Of the front bumper along the road, in SI units."""

    time: float
    distance: float
    speed: float
    acceleration: float


class History:
    """A vehicle's recent motion. It is stale once the newest sample is ``timeout`` seconds old."""

    def __init__(self, timeout: float) -> None:
        self.timeout = timeout
        self._samples: deque[Motion] = deque()

    @property
    def newest(self) -> Motion:
        """There must be a sample."""
        return self._samples[-1]

    def add_motion(self, motion: Motion) -> None:
        """Take a sample that is along the road already."""
        self._samples.append(motion)
        while self._samples[0].time < motion.time - _MEMORY:
            self._samples.popleft()

    def age(self, time: float) -> float:
        """Seconds since the newest odometry that was accepted; infinite if there is none."""
        return time - self._samples[-1].time if self._samples else math.inf

    def is_fresh(self, time: float) -> bool:
        """Whether the odometry is recent enough to drive by."""
        return self.age(time) <= self.timeout

    def at(self, time: float, brake: float = 0.0) -> Motion:
        """The motion at ``time``, carried on from the last odometry before it. There must be some.

        After half the timeout with no news, the vehicle is taken to slow at ``brake``. This is a
        guess, fit for recordings and setpoints; a measurement comes from :func:`sight`.
        """
        last = self.sample_by(time)
        age = time - last.time
        trusted = min(age, self.timeout / 2)
        if age <= 0.0:
            return last._replace(time=time, distance=last.distance + age * last.speed)
        distance, speed = travel(last.speed, last.acceleration, trusted)
        further, speed = travel(speed, -brake, age - trusted)
        acceleration = last.acceleration if age == trusted else -brake
        return Motion(time, last.distance + distance + further, speed, acceleration * (speed > 0))

    def sample_by(self, time: float) -> Motion:
        """The newest sample at ``time`` or before, or else the oldest."""
        samples = self._samples
        return next(
            (each for each in reversed(samples) if each.time <= time + _SAME_TIME), samples[0]
        )


class Track(History):
    """``complaint`` says why the newest odometry was refused, if it was.

    The newest that was accepted had the ``pose`` in the road's frame, ``on_road`` metres along it.
    """

    def __init__(
        self, interfaces: VehiclesFile, interface: VehicleInterface, road: Centreline
    ) -> None:
        super().__init__(interfaces.timeout)
        self._road = road
        self._most_offset = interfaces.road.max_offset if interfaces.road.waypoints else math.inf
        self.front = interface.front
        x, y, degrees = interface.origin
        self._origin = Pose(x, y, math.radians(degrees))
        self.pose, self.on_road, self._offset = self._origin, 0.0, 0.0
        self.complaint = ""
        self.on_pose: Callable[[float, Pose, float], None] = lambda time, pose, speed: None

    def clear(self) -> None:
        """Forget the vehicle, as after a simulator's reset."""
        self._samples.clear()
        self.complaint = ""

    def add(self, time: float, pose: Pose, speed: float) -> None:
        """Take a pose in the vehicle's own odometry frame, and its forward speed."""
        samples = self._samples
        if samples and time <= samples[-1].time:
            return
        if not all(abs(number) < _LARGEST_NUMBER for number in (*pose, speed)):
            self.complaint = "holds a number that is not finite, or is absurdly large"
            return
        if not self._locate(time, pose.seen_from(self._origin)):
            return
        speed = speed if speed > STANDING else 0.0
        earlier = self.sample_by(time - _SLOPE_WINDOW) if samples else None
        slope = (speed - earlier.speed) / (time - earlier.time) if earlier and speed else 0.0
        self.add_motion(Motion(time, self._distance(time, speed), speed, slope))
        self.on_pose(time, self.pose, speed)

    def count_laps_as(self, other: "Track") -> None:
        """On a circuit, count distance in the lap that puts this vehicle nearest to the other."""
        if self._samples and other._samples:
            own, theirs = self._samples[-1].distance, other._samples[-1].distance
            laps = theirs + self._road.lead(own, theirs) - own
            self.on_road += laps
            self._samples = deque(
                each._replace(distance=each.distance + laps) for each in self._samples
            )

    def _distance(self, time: float, speed: float) -> float:
        return self.on_road + self.front

    def _is_continuous(self, time: float) -> bool:
        return bool(self._samples)

    def _locate(self, time: float, pose: Pose) -> bool:
        if is_continuous := self._is_continuous(time):
            last = self._samples[-1]
            # Beside a bend, the nearest point of the road moves faster than the vehicle.
            moved = max(math.dist(pose[:2], self.pose[:2]), last.speed * (time - last.time))
            reach = 2 * (moved + self._offset) + _SMALLEST_REACH
            place = self._road.locate(pose, self.on_road, reach)
        else:
            place = self._road.locate(pose)
        if place.offset > self._most_offset:
            self.complaint = (
                f"puts the vehicle at ({pose.x:.1f}, {pose.y:.1f}), {place.offset:.1f} m off the "
                "road; check its steering, its `origin` and `road.max_offset`"
            )
        elif not is_continuous and place.misalignment > _MOST_MISALIGNMENT:
            self.complaint = (
                f"has the vehicle facing {math.degrees(place.misalignment):.0f}° away from the "
                "road's direction; check `road` and its `origin`"
            )
        else:
            self.complaint, self.pose = "", pose
            self.on_road, self._offset = place.distance, place.offset
        return not self.complaint


class DeadReckoning(Track):
    """Its distances add up the speeds, so they need no road and never jump with the pose.

    ``road`` is None if the vehicles file has no waypoints.
    """

    def __init__(self, interfaces: VehiclesFile, interface: VehicleInterface) -> None:
        super().__init__(interfaces, interface, Centreline(interfaces.road.waypoints))
        self.road = self._road if interfaces.road.waypoints else None

    def place(self, motion: Motion) -> float:
        """Where on the road, or else on the x axis, the front is in a recent motion."""
        return self.on_road + self.front + motion.distance - self.newest.distance

    def _distance(self, time: float, speed: float) -> float:
        if not self._samples:
            return 0.0
        last = self.newest
        return last.distance + (last.speed + speed) / 2 * min(time - last.time, _MEMORY)

    def _is_continuous(self, time: float) -> bool:
        # A person may have driven or carried it anywhere since.
        return self.age(time) < _MEMORY

    def _locate(self, time: float, pose: Pose) -> bool:
        if self.road:
            return super()._locate(time, pose)
        self.complaint, self.pose, self.on_road = "", pose, pose.x
        return True


def sight(own: History, ahead: History, time: float) -> tuple[Measurement, float]:
    """The newest measurement that both vehicles' odometry supports, and its age at ``time``.

    It holds real samples only, since the guard must not be given a guess. The vehicle ahead is
    moved back to the time of the own sample, which can only understate where it will stop.
    """
    front = ahead.sample_by(time)
    rear = own.sample_by(front.time)
    moved_back = front.speed * max(front.time - rear.time, 0.0)
    spacing = front.distance - moved_back - rear.distance
    return Measurement(rear.speed, spacing, front.speed), max(time - rear.time, 0.0)
