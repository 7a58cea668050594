"""Place the vehicles in earshot on this one's own clock and odometer."""

import math
from collections import deque

from platoon_mpc.control.radio.beacon import ACCELERATION, HEADER_SIZE, SPEED, Beacon, Presence
from platoon_mpc.control.radio.onboard_beacon import OnboardBeacon
from platoon_mpc.control.tracking.odometry import DeadReckoning, History, Motion
from platoon_mpc.model.centreline import Centreline, Pose
from platoon_mpc.model.vehicle import LEADER_ID

# The quickest of so many beacons is taken to have had no delay.
_BEACONS_TIMED = 50
_SECONDS_REMEMBERED, _MOST_NEIGHBOURS = 3.0, 256
_LARGEST_NUMBER, _FASTEST, _HARDEST = 1e12, 200.0, 100.0
# With no road, a vehicle that heads this far from the own heading is on another stretch.
_SHARPEST_TURN = math.radians(120)
# Half a lane's width, as a share of a vehicle's length and at most in metres.
_HALF_LANE, _WIDEST_HALF_LANE = 0.5, 1.9


def half_lane(length: float) -> float:
    """Metres to either side within which a vehicle of this length is in the same lane."""
    return min(_HALF_LANE * length, _WIDEST_HALF_LANE)


class Neighbour:
    """One boot of another vehicle, as of the newest of its messages, which ``says``.

    It sent that at the time ``sent``, when its tail was ``lead`` metres ahead of the own front and
    ``aside`` metres to the left. ``placed`` has that motion on the own odometer, and ``travelled``
    on the sender's. Its poses are ``refuted`` once they have proved to be in another frame.
    """

    def __init__(self, says: OnboardBeacon, timeout: float) -> None:
        self.says, self.sent, self.is_new = says, -math.inf, False
        self.id, self.boot = says.beacon.sender, says.beacon.run
        self.lead = self.aside = self.tail = math.nan
        self.on_road: float | None = None
        self.refuted = False
        self.placed, self.travelled = History(timeout), History(timeout)
        self.clock_offsets: deque[float] = deque(maxlen=_BEACONS_TIMED)

    @property
    def presence(self) -> Presence:
        """How it stands in manoeuvres, by its own word."""
        assert self.says.beacon.presence is not None
        return self.says.beacon.presence

    def beacon_for(
        self, step: int, age: float, period: float, tail: float, in_lane: bool, stages: int
    ) -> Beacon:
        """Its beacon, ``age`` s old at this own step, as if sent in an own step from ``tail``."""
        beacon, steps = self.says.beacon, max(round(age / period), 1)
        tail += beacon.data.item(SPEED) * (age - steps * period)
        return beacon._replace(
            run=0,
            step=step - steps,
            data=beacon.data if stages == self.says.stages else beacon.data[:HEADER_SIZE],
            presence=self.presence._replace(tail=tail, in_lane=in_lane),
        )


class Neighbours:
    """``heard`` has them by id. Their histories are of fronts ``length`` ahead of their tails.

    On a circuit the shorter way round tells who is ahead, but everybody is ahead of the leader, and
    the leader and the vehicle that is ``followed`` are ahead of everybody.
    """

    def __init__(self, own_id: int, own: DeadReckoning, length: float, is_steered: bool) -> None:
        self._is_steered = is_steered
        self.own_id, self._own, self._length = own_id, own, length
        self.heard: dict[int, Neighbour] = {}
        self.followed = own_id
        self._refuted_boots: deque[int] = deque(maxlen=_MOST_NEIGHBOURS)

    def hear(self, says: OnboardBeacon, now: float) -> Neighbour | None:
        """Take a message that has just come. Returns its sender, unless it told nothing new."""
        beacon, own = says.beacon, self._own
        if not (_is_plausible(says) and own.is_fresh(now)) or beacon.presence is None:
            return None
        other = self.heard.get(beacon.sender)
        if other is None and len(self.heard) >= _MOST_NEIGHBOURS:
            return None
        if other is None or other.boot != beacon.run:
            other = self.heard[beacon.sender] = Neighbour(says, own.timeout)
            other.refuted = other.boot in self._refuted_boots
        elif says.time <= other.says.time:
            return None
        other.clock_offsets.append(now - says.time)
        before, other.says = other.says, says
        other.sent, other.is_new = says.time + min(other.clock_offsets), True
        if own.road is None:
            lead, other.aside = _along_arc(own.pose, says.pose)
        else:
            lead, other.aside = self._along_road(own.road, other, before.pose)
        other.lead = lead - own.front - says.to_tail
        other.tail = own.newest.distance + other.lead
        # Two vehicles cannot be in one place, but two odometries that start at zero are.
        apart = abs(lead) + abs(other.aside)
        other.refuted |= apart < half_lane(min(self._length, says.length)) / 2
        if self._is_steered and own.road and other.on_road is not None:
            # One that has strayed is steered back, so whoever is on the road is in its lane.
            other.aside = min(other.aside, own.road.left_of(says.pose, other.on_road), key=abs)
        moving = max(beacon.data.item(SPEED), 0.0), beacon.data.item(ACCELERATION)
        other.placed.add_motion(Motion(other.sent, other.tail + self._length, *moving))
        other.travelled.add_motion(Motion(other.sent, beacon.presence.tail + self._length, *moving))
        return other

    def forget_silent(self, now: float) -> None:
        """Drop those that have not been heard for a while."""
        for other in list(self.heard.values()):
            if other.sent < now - _SECONDS_REMEMBERED:
                del self.heard[other.id]
                self._refuted_boots.extend([other.boot] * other.refuted)

    def places_behind(self, own: Motion) -> list[float]:
        """Where on the road the fronts are of those that follow this vehicle, one after another."""
        heard = self.heard.values()
        followers = {e.says.beacon.ahead: e for e in heard if e.says.beacon.ahead != e.id}
        places, ahead = [], self.own_id
        while other := followers.pop(ahead, None):
            places.append(self._own.place(own) + other.tail + other.says.length - own.distance)
            ahead = other.id
        return [place for place in places if math.isfinite(place)]

    def _along_road(self, road: Centreline, other: Neighbour, before: Pose) -> tuple[float, float]:
        pose, own = other.says.pose, self._own
        reach = 2 * math.dist(pose[:2], before[:2]) + self._length
        other.on_road = road.locate(pose, other.on_road, reach).distance
        lead = road.lead(other.on_road, own.on_road)
        if road.lap and (LEADER_ID in (self.own_id, other.id) or other.id == self.followed):
            lead %= road.lap
        return lead, road.left_of(pose, other.on_road) - road.left_of(own.pose, own.on_road)


def _along_arc(own: Pose, other: Pose) -> tuple[float, float]:
    """Metres along and beside the arc that joins two poses, less what a bend's entry explains."""
    half_turn = math.remainder(other.yaw - own.yaw, math.tau) / 2
    if abs(half_turn) > _SHARPEST_TURN / 2:
        return -math.inf, math.inf
    dx, dy, heading = other.x - own.x, other.y - own.y, own.yaw + half_turn
    chord = dx * math.cos(heading) + dy * math.sin(heading)
    aside = dy * math.cos(heading) - dx * math.sin(heading)
    aside = math.copysign(max(abs(aside) - abs(chord * half_turn) / 2, 0.0), aside)
    return chord * half_turn / math.sin(half_turn) if half_turn else chord, aside


def _is_plausible(says: OnboardBeacon) -> bool:
    beacon = says.beacon
    if beacon.presence is None or len(beacon.data) < HEADER_SIZE:
        return False
    numbers = says.time, says.to_tail, says.length, beacon.presence.tail, *says.pose
    return (
        all(abs(number) < _LARGEST_NUMBER for number in numbers)
        and abs(beacon.data.item(SPEED)) < _FASTEST
        and abs(beacon.data.item(ACCELERATION)) < _HARDEST
    )
