"""Ease in a headway or weights that are set while driving."""

from dataclasses import replace
from typing import Any

import numpy as np

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.model.scale import scale_of
from platoon_mpc.settings.events import Event, Tuning, given_values
from platoon_mpc.support.declaration import build

_WEIGHTS = {
    "spacing": "alpha",
    "speed": "beta",
    "comfort": "zeta",
    "spacing_rate": "gamma",
    "jerk": "eta",
}
# These are a car's.
_SECONDS_TO_BLEND = 5.0
# The gap changes by this many m/s, or more slowly below the speed that follows.
_GAP_RATE, _SLOW = 0.4, 10.0
# The changes add up along the platoon, so they wait while it is this many m/s off its pace.
_FARTHEST_OFF_PACE = 3.0


class TuningRamp:
    """``config`` is the one in force, on its way to what was last set."""

    def __init__(self, config: ControllerConfig) -> None:
        self.config = self._goal = config
        self._seconds_left, self._scale = 0.0, scale_of(config.vehicle.length)

    @property
    def under_way(self) -> bool:
        """Whether :meth:`advance` has anything to do."""
        return self.config is not self._goal

    def aim(self, headway: float | None, weights: Tuning | None) -> None:
        """Set a new goal, or raise ``SettingError`` and keep the old one."""
        given = given_values(Event(0.0, "tune", headway=headway, weights=weights))
        checked = build(Event, given)
        changes: dict[str, Any] = {} if headway is None else {"headway": checked.headway}
        for name, value in given_values(checked.weights or Tuning()).items():
            changes[_WEIGHTS[name]] = np.full(self.config.control.horizon, value)
        self._goal = replace(self._goal, **changes)
        self._seconds_left = _SECONDS_TO_BLEND * self._scale.time

    def finish(self) -> None:
        """Go straight to the goal."""
        self.config = self._goal

    def advance(self, speed: float, off_pace: float) -> None:
        """Move on by one period, at this speed and this far from the platoon's."""
        now, goal, period = self.config, self._goal, self.config.control.period
        share = period / max(self._seconds_left, period)
        self._seconds_left -= period
        speed, off_pace = speed / self._scale.speed, off_pace / self._scale.speed
        reach = period * _GAP_RATE / max(speed, _SLOW)
        reach *= max(1.0 - abs(off_pace) / _FARTHEST_OFF_PACE, 0.0)
        headway = min(max(goal.headway, now.headway - reach), now.headway + reach)
        if share == 1.0 and headway == goal.headway:
            self.finish()
            return
        blended = {
            name: (1.0 - share) * getattr(now, name) + share * getattr(goal, name)
            for name in _WEIGHTS.values()
        }
        self.config = replace(now, headway=headway, **blended)
