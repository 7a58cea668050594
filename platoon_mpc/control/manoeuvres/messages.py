"""What a controller in open traffic is told besides its measurement, and what it answers.

Whatever must outlive a restart of the controller is told again in every step.
"""

from enum import IntEnum
from typing import NamedTuple

from platoon_mpc.settings.events import Tuning

# Seconds after which an order is given up, however often its controller has begun it again.
LONGEST_ORDER = 300.0


class Task(IntEnum):
    """The manoeuvres."""

    NONE = 0
    JOIN = 1
    LEAVE = 2
    SPLIT = 3
    MERGE = 4


class Phase(IntEnum):
    """``CHANGING_LANE`` tells whoever steers that there is room."""

    IDLE = 0
    ASKING = 1
    WAITING = 2
    CHANGING_LANE = 3
    SETTLING = 4


class Outcome(IntEnum):
    """A refused manoeuvre never began, and an aborted one was given up."""

    NONE = 0
    COMPLETED = 1
    REFUSED = 2
    ABORTED = 3


class Reason(IntEnum):
    """Why a manoeuvre did not complete. :data:`REASONS` puts each in words."""

    NONE = 0
    IMPOSSIBLE = 1
    NO_ANSWER = 2
    BUSY = 3
    PARTNER_LOST = 4
    NO_ROOM = 5
    NO_LANE_CHANGE = 6
    NO_PROGRESS = 7
    OVERDUE = 8


REASONS = {
    Reason.NONE: "",
    Reason.IMPOSSIBLE: "the vehicle was in no position for it",
    Reason.NO_ANSWER: "no neighbour agreed to it",
    Reason.BUSY: "the gap was promised to another vehicle",
    Reason.PARTNER_LOST: "the vehicle behind stopped making room",
    Reason.NO_ROOM: "the gap did not open in time",
    Reason.NO_LANE_CHANGE: "the lane change was not carried out",
    Reason.NO_PROGRESS: "the vehicle came no nearer to its place",
    Reason.OVERDUE: f"it had not ended after {LONGEST_ORDER:g} s",
}


class Order(NamedTuple):
    """A manoeuvre to carry out, since this time of the run. Each has a new positive ``number``.

    ``ahead_of`` is 0 but in a join from beside the lane.
    """

    number: int
    task: Task
    since: float
    ahead_of: int = 0


class Side(NamedTuple):
    """What a vehicle beside the lane senses of the one that it would enter ahead of.

    The gap is negative while they are level, and infinite if there is none.
    """

    gap_behind: float
    speed_behind: float


class Membership(NamedTuple):
    """What a member last heard of its platoon: its ``head``, and its predecessor ``ahead``.

    It ``presumes_to_head`` after its radar has lost the head, until a beacon settles the matter.
    """

    head: int
    ahead: int
    presumes_to_head: bool = False


class Surroundings(NamedTuple):
    """``position`` is the own nose's along the road, and ``side`` is None within the lane.

    The ``order`` stands until its outcome is reported, and ``heads`` and ``membership`` are as last
    reported. A ``fresh`` vehicle has cruised steadily and had no command yet. ``headway`` and
    ``weights`` are what has been set while driving.
    """

    position: float
    side: Side | None = None
    order: Order | None = None
    heads: bool = False
    fresh: bool = False
    headway: float | None = None
    weights: Tuning | None = None
    membership: Membership | None = None


class Progress(NamedTuple):
    """How the order with this number stands. Gaps are in metres, bumper to bumper.

    A vehicle ``heads`` a platoon of its own, and is ``cooperating`` while it drives by the beacons
    of the one ahead. ``wanted_gap`` includes the room that it makes for another.
    """

    order: int
    phase: Phase
    outcome: Outcome
    reason: Reason
    heads: bool
    cooperating: bool
    wanted_gap: float
    membership: Membership | None = None
