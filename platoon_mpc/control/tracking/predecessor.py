"""Find what is ahead of a vehicle, and whose beacons describe it, with no list of the platoon."""

import math

from platoon_mpc.control.manoeuvres.messages import Task
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.tracking.fusion import RangeFusion
from platoon_mpc.control.tracking.neighbours import Neighbour, Neighbours, half_lane
from platoon_mpc.control.tracking.ranging import RangeTrack


class Predecessor:
    """``neighbour`` is the vehicle that the last measurement was of, if that one is heard.

    It is the one that the sensor shows, or else the nearest in the lane. With ``follows`` it can
    only be the vehicle of that id, whose poses are not needed.
    """

    def __init__(
        self, ranges: RangeTrack, neighbours: Neighbours, length: float, follows: int | None
    ) -> None:
        self.ranges, self.neighbours, self._follows = ranges, neighbours, follows
        self._half_lane = half_lane(length)
        self._fusions: dict[Neighbour, RangeFusion] = {}
        self.neighbour: Neighbour | None = None
        self.distrusted: int | None = None
        self.speed_error = self._lane = 0.0

    def sight(
        self, time: float, lane: float = 0.0, host: int | None = None
    ) -> tuple[Measurement, float] | None:
        """The measurement and its age, or None with nothing ahead.

        Vehicles count that are in the lane whose middle is ``lane`` metres to the left, but not
        the ``host`` that is to make room there.
        """
        self._fusions = {
            other: self._fusions.get(other) or self._fusion_for(other)
            for other in self.neighbours.heard.values()
            if self._follows in (None, other.id)
        }
        self.neighbour, self.speed_error, self._lane = None, self.ranges.speed_error, lane
        if (other := self._choose(time, host)) is None:
            return self.ranges.sight(time)
        fusion = self._fusions[other]
        fusion.doubted = other.id == self.distrusted
        seen, self.speed_error = fusion.sight(time), fusion.speed_error
        if fusion.is_ahead:
            self.neighbour, self.neighbours.followed = other, other.id
            if self._follows is not None:
                missed = abs(self.place(other)[0] - other.tail) + abs(other.aside)
                other.refuted |= not missed < 2 * self._half_lane
        return seen

    def place(self, other: Neighbour) -> tuple[float, bool]:
        """Its newest tail on the own odometer, NaN if unknown, and whether it is in the lane."""
        if (fusion := self._fusions.get(other)) is None:
            return math.nan, False
        tail = fusion.ahead.newest.distance + fusion.drift - self.ranges.length
        return tail, other is self.neighbour or self._is_in_lane(other)

    def _fusion_for(self, other: Neighbour) -> RangeFusion:
        if self._follows is None:
            return RangeFusion(self.ranges, other.placed)
        return RangeFusion(self.ranges, other.travelled, math.nan)

    def _is_in_lane(self, other: Neighbour) -> bool:
        is_near = abs(other.aside - self._lane) < self._half_lane
        return other.presence.in_lane and is_near and not other.refuted

    def _choose(self, time: float, host: int | None) -> Neighbour | None:
        fusions, own_id = self._fusions, self.neighbours.own_id
        fresh = [each for each in fusions if each.presence.in_lane and each.placed.is_fresh(time)]
        if self._follows is not None:
            return next(iter(fresh), None)
        ahead = []
        for other in filter(self._is_in_lane, fresh):
            fusion, says = fusions[other], other.presence
            # During a lane change, the sensor looks past the vehicle that matters.
            fusion.has_seen |= bool(self._lane) or (says.task == Task.JOIN and says.asks == own_id)
            # Poses that no echo has borne out may be in another frame, so any echo outweighs them.
            is_known = fusion.has_seen or self.ranges.target is None
            if is_known and other.id != host and other.lead + fusion.drift > -self.ranges.length:
                ahead.append(other)
        # One that the sensor sees is ahead, even if its odometry has drifted out of the lane.
        if not self._lane and (
            shown := [e for e in fresh if not e.refuted and fusions[e].shows_ahead(time)]
        ):
            ahead.append(min(shown, key=lambda each: abs(each.aside)))
        return min(ahead, key=lambda each: each.lead + fusions[each].drift, default=None)
