"""Make one measurement of what the range sensor shows and what the vehicle ahead reports."""

import math

from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.safety.assumptions import SIGMAS
from platoon_mpc.control.tracking.odometry import History, sight
from platoon_mpc.control.tracking.ranging import RangeTrack, Target
from platoon_mpc.model.scale import scale_of

# The share by which two vehicles' odometry may disagree on one speed, and a car's m/s besides.
_SCALE_ERROR, _SPEED_ERROR = 0.05, 0.2
# Seconds by which a report may be older than it seems, and for which its speed may be carried on.
_UNKNOWN_DELAY = 0.1
# Reports may show this share of a length more room than the echoes do. That room is lost with the
# network, and more would take hard braking to regain.
_CREDIT = 0.125
_SECONDS_TO_LEARN = 5.0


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
        self._scale, self._scaled_at = 1.0, math.inf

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
            self._learn_scale(time, target.speed, reported.speed)
            return self._brought_up_to_date(time, target, reported.speed)
        ranged = ranges.sight(time)
        if math.isnan(self.drift) or not ahead.is_fresh(time):
            return ranged
        known, age = sight(ranges.own, ahead, time)
        known = known._replace(spacing=known.spacing + self.drift)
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

    def _learn_scale(self, time: float, slope: float, reported: float) -> None:
        """Reported speeds that are steadily off, as from worn tyres, come to be corrected."""
        seconds, self._scaled_at = min(max(time - self._scaled_at, 0.0), _UNKNOWN_DELAY), time
        slowest = _SPEED_ERROR / _SCALE_ERROR * scale_of(self._ranges.length).speed
        error = (slope - self._scale * reported) * reported / max(reported, slowest) ** 2
        self._scale += error * seconds / _SECONDS_TO_LEARN

    def _brought_up_to_date(
        self, time: float, target: Target, speed: float
    ) -> tuple[Measurement, float]:
        """The target, moved on by its reports through a dropout and a little beyond its echoes."""
        ranges = self._ranges
        taken = time - ranges.usual_age(time) + _CREDIT * ranges.length / max(speed, 1e-9)
        own = ranges.own.sample_by(min(taken, max(self.ahead.newest.time, target.time), time))
        # The echoes have borne out no newer report, so those count only for a possible speed.
        since = own.time - target.time
        later = min(self.ahead.at(own.time).speed, speed + ranges.hardest_brake * abs(since))
        tail = target.tail + self._scale * since * (speed + later) / 2
        sensed = Measurement(own.speed, tail + ranges.length - own.distance, self._scale * later)
        return sensed, max(time - own.time, 0.0)
