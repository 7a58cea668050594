"""The one message that a vehicle broadcasts in each period. msg/Beacon.msg describes it."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from platoon_mpc.control.jit import kernel
from platoon_mpc.model.vehicle import LEADER_ID

Singles = NDArray[np.float32]
SINGLE = np.dtype(np.float32)

# A longer horizon is cut to this many stages, so that a beacon's payload stays small.
MOST_STAGES = 8
MOST_PAYLOAD = 8
# A beacon's numbers begin with these, in SI units. Its plan and its cost-to-go follow.
HEADER = ("speed", "acceleration", "lag", "dead_time", "pace", "floor")
SPEED, ACCELERATION, LAG, DEAD_TIME, PACE, FLOOR, HEADER_SIZE = range(len(HEADER) + 1)


class Presence(NamedTuple):
    """Where a vehicle in open traffic is, and how it stands in manoeuvres. It takes 27 bytes.

    ``tail`` is its rear end's place along the road. ``room`` is the gap that it wants, and its
    length too while it is beside the lane, in metres. It ``asks`` one vehicle to agree to its
    ``task``, and has agreed to those that it ``admits`` ahead and ``accepts`` behind; 0 is nobody.
    While nobody behind is asking, ``accepts`` names the head of its platoon, to pass that on.
    """

    tail: float
    room: float = 0.0
    asks: int = 0
    admits: int = 0
    accepts: int = 0
    task: int = 0
    in_lane: bool = True
    heads: bool = False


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
    presence: Presence | None = None


# Makes one from a tuple of all its fields, in a third of the time that its constructor takes.
new_beacon = functools.partial(tuple.__new__, Beacon)


def beacon_size(horizon: int) -> int:
    """How many numbers a follower's beacon holds."""
    stages = min(horizon, MOST_STAGES)
    return HEADER_SIZE + 3 * stages + stages * (stages + 1) // 2


def stages_in(size: int) -> int:
    """How many stages a beacon of so many numbers has. They take s (s + 7) / 2 for s stages."""
    return (math.isqrt(49 + 8 * (size - HEADER_SIZE)) - 7) // 2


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


def leader_beacon(
    run: int, step: int, speed: float, acceleration: float, tail: float | None = None
) -> Beacon:
    """The leader announces its speed, this period's acceleration and, in open traffic, its tail."""
    numbers = np.zeros(HEADER_SIZE, np.float32)
    numbers[SPEED] = numbers[PACE] = speed
    numbers[ACCELERATION] = acceleration
    presence = None if tail is None else Presence(tail, heads=True)
    return Beacon(run, LEADER_ID, step, LEADER_ID, numbers, (), presence)
