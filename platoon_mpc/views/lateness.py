"""Notice that a host is too busy for the platoon to keep time."""

import statistics
from collections import deque

from platoon_mpc.settings.schema import Settings, deadline

BUSY = "this host is too busy"

# Delay makes the ride rough long before deadlines are missed, the sooner the quicker the vehicles.
_SHARE_OF_PERIOD, _SHARE_OF_LAG, _SHARE_OF_DEADLINE = 0.2, 0.1, 0.9
_STEPS = 30


class Lateness:
    """Judges how long commands take, in seconds on the run's clock, which may be a simulator's."""

    def __init__(self, settings: Settings, simulated: bool) -> None:
        tolerable = (
            _SHARE_OF_PERIOD * settings.control.period + _SHARE_OF_LAG * settings.platoon.lag
        )
        self._limit = min(tolerable, _SHARE_OF_DEADLINE * deadline(settings.control))
        self._remedy = (
            "slow the simulator down, as gazebo.launch.py does with real_time_factor:=0.5"
            if simulated
            else "use fewer followers or a longer period"
        )
        self._delays: deque[float] = deque(maxlen=_STEPS)
        self._warned = False

    def warning(self, delay: float) -> str:
        """Note one step's delay. Returns the warning when it first is due, else nothing."""
        self._delays.append(delay)
        if self._warned or len(self._delays) < _STEPS:
            return ""
        usual = statistics.median_low(self._delays)
        self._warned = usual > self._limit
        if not self._warned:
            return ""
        return (
            f"{BUSY} to keep up: over the last {_STEPS} steps, half of the commands came "
            f"{1e3 * usual:.0f} ms or more into their period, which makes the ride rough; "
            f"close other programs, or {self._remedy}"
        )
