"""Make one measurement of what the range sensor shows and what the vehicle ahead reports."""

import math

from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.safety.assumptions import SIGMAS
from platoon_mpc.control.tracking.odometry import History, sight
from platoon_mpc.control.tracking.ranging import RangeTrack
from platoon_mpc.model.scale import scale_of

# The share by which two vehicles' odometry may disagree on one speed, and a car's m/s besides.
_SCALE_ERROR, _SPEED_ERROR = 0.05, 0.2
# Seconds by which a report may be older than it seems, and for which its speed may be carried on.
_UNKNOWN_DELAY = 0.1


class RangeFusion:
    """The range gives the gap. While it shows the vehicle on ``ahead``, that one gives the speed.

    A reported speed is far steadier than a slope, but counts only as far as the slope bears it out.
    Where the beam loses that vehicle, as on a bend, its reports stand in, corrected by the
    ``drift`` that the range last showed. A drift of NaN says that they are in a frame of their own.
    ``speed_error`` is what the slope adds to the noise of the last measurement's speed.
    Reports never outweigh the range of a known vehicle, nor any range while they are ``doubted``.
    """

    def __init__(self, ranges: RangeTrack, ahead: History, drift: float = 0.0) -> None:
        self._ranges, self.ahead, self.drift = ranges, ahead, drift
        self._shares_frame = not math.isnan(drift)
        self.has_seen = self.is_ahead = self.doubted = False
        self.speed_error = 0.0

    def shows_ahead(self, time: float) -> bool:
        """Whether the range shows that vehicle: it is as fast, and no other fits between."""
        ranges, target = self._ranges, self._ranges.target
        if ranges.too_near or target is None or not self.ahead.is_fresh(time):
            return False
        reported = self.ahead.at(target.time)
        slack = SIGMAS * ranges.speed_error + _SCALE_ERROR * reported.speed
        slack += _SPEED_ERROR * scale_of(ranges.length).speed
        slack += _UNKNOWN_DELAY * min(abs(reported.acceleration), ranges.hardest_brake)
        apart = abs(target.tail + ranges.length - reported.distance - self.drift)
        is_there = apart < ranges.length / 2 or not self._shares_frame
        return is_there and abs(target.speed - reported.speed) <= slack

    def sight(self, time: float) -> tuple[Measurement, float] | None:
        """The measurement and its age at ``time``, or None if nothing is known to be ahead."""
        ranges, ahead, target = self._ranges, self.ahead, self._ranges.target
        self.speed_error, self.is_ahead = ranges.speed_error, False
        if target and self.shows_ahead(time):
            reported = ahead.at(target.time)
            self.drift = target.tail + ranges.length - reported.distance
            self.has_seen, self.is_ahead, ranges.identity = True, True, ahead
            if self.doubted or ahead.age(target.time) > _UNKNOWN_DELAY:
                return ranges.sight(time)
            self.speed_error = 0.0
            missed = time - ranges.seen_at > ranges.seen_at - target.time + _UNKNOWN_DELAY
            if (ranges.is_coasting or missed) and ahead.age(target.time) < 0.0:
                return self._reported(time, time - (ranges.seen_at - target.time))
            return ranges.sight(time, reported.speed)
        ranged = ranges.sight(time)
        if math.isnan(self.drift) or not ahead.is_fresh(time):
            return ranged
        known, age = self._reported(time, time)
        if ranged is not None:
            if self.doubted or (ranges.identity is ahead and not ranges.is_coasting):
                self.is_ahead = ranges.identity is ahead
                return ranged
            other, other_age = ranged
            beyond = known.spacing - other.spacing
            beyond += (age - other_age) * (known.ahead_speed - known.speed)
            if beyond > 0.0:
                # Whatever is in between cannot stop beyond where that vehicle could.
                fastest = math.sqrt(known.ahead_speed**2 + 2 * ranges.hardest_brake * beyond)
                return other._replace(ahead_speed=min(other.ahead_speed, fastest)), other_age
            if ranges.identity not in (None, ahead):
                fastest = math.sqrt(other.ahead_speed**2 - 2 * ranges.hardest_brake * beyond)
                known = known._replace(ahead_speed=min(known.ahead_speed, fastest))
        self.speed_error, self.is_ahead = 0.0, True
        return known, age

    def _reported(self, time: float, taken_by: float) -> tuple[Measurement, float]:
        known, age = sight(self._ranges.own, self.ahead, taken_by)
        return known._replace(spacing=known.spacing + self.drift), age + time - taken_by
