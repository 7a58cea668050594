"""The one message that a vehicle broadcasts in each period. msg/Beacon.msg describes it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from platoon_mpc.control.jit import kernel
from platoon_mpc.model.vehicle import LEADER_ID

Singles = NDArray[np.float32]

# A longer horizon is cut to this many stages, so that a beacon stays under 450 bytes.
MOST_STAGES = 8
MOST_PAYLOAD = 8
# A beacon's numbers begin with these, in SI units. Its plan and its cost-to-go follow.
HEADER = ("speed", "acceleration", "lag", "dead_time", "pace", "floor")
SPEED, ACCELERATION, LAG, DEAD_TIME, PACE, FLOOR, HEADER_SIZE = range(len(HEADER) + 1)


class Beacon(NamedTuple):
    """``ahead`` is the vehicle that the cost-to-go is for. The leader's beacon is a header only.

    ``payload`` holds up to :data:`MOST_PAYLOAD` numbers that a user's controller adds.
    """

    run: int
    sender: int
    step: int
    ahead: int
    data: Singles
    payload: tuple[float, ...] = ()


def beacon_size(horizon: int) -> int:
    """How many numbers a follower's beacon holds."""
    stages = min(horizon, MOST_STAGES)
    return HEADER_SIZE + 3 * stages + stages * (stages + 1) // 2


@kernel
def beacon_parts(numbers: Singles, horizon: int) -> tuple[Singles, Singles, Singles, Singles]:
    """Views of the plan, and of the cost-to-go's centre, gradient and lower triangle."""
    rest, stages = numbers[HEADER_SIZE:], min(horizon, MOST_STAGES)
    return (
        rest[:stages],
        rest[stages : 2 * stages],
        rest[2 * stages : 3 * stages],
        rest[3 * stages :],
    )


def leader_beacon(run: int, step: int, speed: float, acceleration: float) -> Beacon:
    """The leader announces only its speed, and its acceleration for this period."""
    numbers = np.zeros(HEADER_SIZE, np.float32)
    numbers[SPEED] = numbers[PACE] = speed
    numbers[ACCELERATION] = acceleration
    return Beacon(run, LEADER_ID, step, LEADER_ID, numbers)
