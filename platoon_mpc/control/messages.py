"""What goes into and comes out of a controller. msg/Exchange.msg lists each kind's numbers."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from platoon_mpc.model.weights import Array

NO_DATA: Array = np.empty(0)

# Plain integers, as an enum's attribute lookups show in the time per step.
WAITING, ANNOUNCEMENT, OPENING, COST_TO_GO, PLAN, STOP = range(6)
DR_START, DR_OWN, DR_COPY = range(10, 13)
BARRIER_START = 20
FIRST_PAPER_KIND = 100


class Message(NamedTuple):
    """One vehicle-to-vehicle message.

    ``round`` numbers the messages of one step from this sender to this receiver, and ``received``
    says how many the sender has had in return. ``retry`` asks for any others to be sent again,
    and ``repeat`` marks one that is.
    """

    run: int
    sender: int
    receiver: int
    step: int
    round: int
    received: int
    retry: bool
    kind: int
    data: Array
    repeat: bool = False


class Measurement(NamedTuple):
    """What a vehicle senses by itself, in SI units. Spacing is front to front."""

    speed: float
    spacing: float
    ahead_speed: float


class Status(IntEnum):
    """Why a command is what it is. Where several apply, the highest is reported."""

    OPTIMAL = 0
    UNCONVERGED = 1
    DEADLINE = 2
    FALLBACK = 3
    GUARDED = 4
    TOO_CLOSE = 5
    SOLVER_FAILED = 6
    NO_MEASUREMENT = 7
    SILENT = 8


class Decision(NamedTuple):
    """A step's command in m/s², and how it came about.

    ``alone`` means that the predecessor was not heard, and ``late`` that the deadline ended the
    step. The counts cover the time since the previous decision.
    """

    command: float
    status: Status
    plan: Array
    alone: bool = False
    late: bool = False
    rounds: int = 0
    messages: int = 0
    numbers: int = 0
    dropped: int = 0


def silent_decision(command: float) -> Decision:
    """The record of a controller that did not answer, while its plant applied ``command``."""
    return Decision(command, Status.SILENT, NO_DATA, alone=True, late=True)
