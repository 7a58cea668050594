"""Every timeout of the controller, the guard, the plant and the adapter.

The guard allows for exactly the times that the others keep to, so all take them from here.
"""

import math

from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.schema import ControlSettings, deadline
from platoon_mpc.settings.vehicles_file import LONGEST_ODOMETRY_SILENCE

# Seconds for which a measurement may be on its way from the plant or the adapter.
LONGEST_TRANSIT = 0.3
# Seconds for which a follower drives on while its radar has no echo.
LONGEST_DROPOUT = 1.0
# Seconds by which two computers' clocks may differ, or one of them may step.
CLOCK_TOLERANCE = 0.2
# The guard remembers its commands for this many seconds, and an older measurement is none.
OLDEST_MEASUREMENT = LONGEST_TRANSIT + LONGEST_ODOMETRY_SILENCE

# Found by trial, on the presets at periods from 0.1 to 1 s.
_PERIODS_OF_HEADWAY, _SECONDS_OF_HEADWAY = 1.1, 0.4
_RETRY_INTERVAL = 0.015
_TRANSPORT_ALLOWANCE = 0.02


def remembered_steps(period: float, dead_time: float) -> int:
    """How many past commands can have acted since the oldest measurement."""
    return math.ceil((OLDEST_MEASUREMENT + dead_time) / period) + 1


def retry_interval(control: ControlSettings) -> float:
    """Seconds between a driver's calls of ``Controller.retry``."""
    return min(_RETRY_INTERVAL, deadline(control) / 4)


def command_latency(control: ControlSettings) -> float:
    """By the clock, seconds into a period by which a vehicle has its command or else brakes."""
    return deadline(control) + _TRANSPORT_ALLOWANCE


def least_headway(control: ControlSettings) -> float:
    """Seconds of headway that make up for news that travels one vehicle a period."""
    if not METHODS[control.method].broadcasts:
        return 0.0
    return _PERIODS_OF_HEADWAY * control.period + _SECONDS_OF_HEADWAY


def step_slack(period: float, by_the_clock: bool) -> float:
    """Seconds by which a message that is read in a step can have been sent after its start."""
    return period + CLOCK_TOLERANCE if by_the_clock else 0.0
