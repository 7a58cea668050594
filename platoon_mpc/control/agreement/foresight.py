"""The limits that a follower keeps room for, so that no lease runs out before it is ready."""

from platoon_mpc.control.agreement.leases import DROPPING_BACK, NOTICE, Leases, limit_in
from platoon_mpc.control.agreement.opening import Planned
from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.model.scale import scale_of


class Foresight:
    """It moves smoothly between the agreed gap and the ordinary one. Only comfort depends on it."""

    def __init__(self, config: ControllerConfig) -> None:
        period, scale = config.control.period, scale_of(config.vehicle.length).time
        self._usual = config.vehicle.max_brake, config.assumed_brake
        self._notice, self._rate = round(NOTICE * scale / period), period / (DROPPING_BACK * scale)
        self._way_back = 1.0

    def plan(self, step: int, own: Leases, ahead: Leases, wanted: float) -> Planned:
        """Move on by one step. The vehicle would like to limit its brakes to ``wanted``."""
        max_brake, hardest = self._usual
        if not ahead:
            self._way_back = float(not own)
            return Planned(limit_in(own, step, max_brake), hardest, self._way_back)
        ending, last = ahead[-1].until < step + self._notice, ahead[-1].until
        way = self._way_back + (self._rate if ending else -self._rate)
        way = self._way_back = min(max(way, 0.0), 1.0)
        changes = [each.until for each in (*own, *ahead)]
        times = [step, *(at for at in changes if at < min(last, step + self._notice))]
        pairs = [
            (min(limit_in(own, at, max_brake), wanted), limit_in(ahead, at, hardest))
            for at in times
        ]
        hardest_to_keep = max(pairs, key=lambda pair: 1.0 / pair[0] - 1.0 / pair[1])
        return Planned(*hardest_to_keep, way * way * (3.0 - 2.0 * way))
