"""The paper's scenarios 1 and 2."""

import numpy as np

from platoon_mpc.readers.trace import Trace

_DURATION = 150
_CRUISE_SPEED = 25.0


def scenario(name: str) -> Trace:
    """``brake`` or ``oscillate``. They are defined in seconds, so they suit any period."""
    acceleration = np.zeros(_DURATION)
    if name == "brake":
        acceleration[51:55] = -2.0
        acceleration[101:109] = 1.0
    else:
        acceleration[51:99] = np.tile([-1.0, -1.0, 1.0, 1.0], 12)
    speed = _CRUISE_SPEED + np.concatenate(([0.0], np.cumsum(acceleration)))
    return Trace(np.arange(_DURATION + 1.0), speed)
