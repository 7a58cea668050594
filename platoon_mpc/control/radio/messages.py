"""The messages of the methods that converse within a step. msg/Exchange.msg lists their numbers."""

import functools
from typing import NamedTuple

import numpy as np

from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.support.types import Array

NO_DATA: Array = np.empty(0)

# Plain integers, as an enum's attribute lookups show in the time per step.
WAITING, ANNOUNCEMENT, OPENING, COST_TO_GO, PLAN, STOP, PACED_OPENING = range(7)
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


# Makes one from a tuple of all its fields, in a third of the time that its constructor takes.
new_message = functools.partial(tuple.__new__, Message)


def announcement(run: int, follower: int, step: int, acceleration: float) -> Message:
    """The leader's one message of a step."""
    data = np.array([acceleration], np.float64)
    return new_message((run, LEADER_ID, follower, step, 0, 0, False, ANNOUNCEMENT, data, False))


def asks_again(message: Message, latest: Message) -> bool:
    """Whether follower 1 is telling the leader that it lacks the ``latest`` announcement."""
    return (message.run, message.step, message.received) == (latest.run, latest.step, 0)


class ProtocolError(Exception):
    """A neighbour sent a valid message at the wrong moment."""
