"""What a vehicle that runs on board broadcasts. msg/OnboardBeacon.msg describes it."""

import zlib
from typing import NamedTuple

from platoon_mpc.control.radio.beacon import Beacon
from platoon_mpc.model.centreline import Pose
from platoon_mpc.settings.schema import ControlSettings


class OnboardBeacon(NamedTuple):
    """A beacon, and what others need to place it with no shared clock, start or list."""

    beacon: Beacon
    time: float
    stages: int
    pose: Pose
    to_tail: float
    length: float
    stop: int = 0
    released: int = 0


def stages_checksum(control: ControlSettings) -> int:
    """Vehicles can read each other's plans only if this is the same."""
    return zlib.crc32(repr((control.period, control.horizon, control.preview)).encode())
