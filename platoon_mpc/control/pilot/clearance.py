"""The gap that manoeuvres ask of a follower besides its own, and how near it is to keeping it."""

from typing import NamedTuple

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.pilot.records import Record, layout
from platoon_mpc.control.problem.data import Pair

CLEARANCE = layout(
    "room",  # for a vehicle that is to enter ahead [m]
    "headway",  # added at the head of a platoon [s]
    "own_spacing",  # the desired spacing without either [m]
    "error",  # the spacing less the desired one with both [m]
)


class Following(NamedTuple):
    """How a follower stood in its last step.

    ``nominal_spacing`` is Δ + headway × speed and what manoeuvres add, in metres.
    """

    speed: float
    acceleration: float
    off_pace: float
    own_spacing: float
    nominal_spacing: float
    error: float


@kernel
def add_clearance(clearance: Record, pair: Pair) -> None:
    """Widen the desired spacing. The approach then leads the follower there gently."""
    clearance.own_spacing = pair.desired + pair.headway * pair.speed
    pair.desired += clearance.room
    pair.headway += clearance.headway
    clearance.error = pair.spacing - pair.desired - pair.headway * pair.speed
