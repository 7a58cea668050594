"""The paper's scenarios 1 and 2."""

import numpy as np

from platoon_mpc.readers.trace import Trace
from platoon_mpc.settings.schema import PlatoonSettings, platoon_scale

DURATION = 150
CRUISE_SPEED = 25.0
# The speed limit in m/s that a built-in leader is meant for.
_SPEED_LIMIT = 35.0


def shrinking(platoon: PlatoonSettings) -> tuple[float, float]:
    """The factors on a built-in leader's speeds and times, for small and slow vehicles."""
    scale = platoon_scale(platoon)
    if scale.distance == 1.0 or platoon.max_speed >= CRUISE_SPEED:
        return 1.0, 1.0
    return platoon.max_speed / _SPEED_LIMIT, max(round(scale.time, 1), 0.1)


def scenario(name: str, platoon: PlatoonSettings) -> Trace:
    """``brake`` or ``oscillate``. They are defined in seconds, so they suit any period."""
    acceleration = np.zeros(DURATION)
    if name == "brake":
        acceleration[51:55] = -2.0
        acceleration[101:109] = 1.0
    else:
        acceleration[51:99] = np.tile([-1.0, -1.0, 1.0, 1.0], 12)
    speed = CRUISE_SPEED + np.concatenate(([0.0], np.cumsum(acceleration)))
    slower, sooner = shrinking(platoon)
    return Trace(sooner * np.arange(DURATION + 1.0), slower * speed)
