"""What goes into and comes out of a controller."""

import functools
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from platoon_mpc.model.road import Road
from platoon_mpc.support.types import Array

# In metres. A position beyond this is none.
_FARTHEST = 1e9


class Measurement(NamedTuple):
    """What a vehicle senses by itself, in SI units. Spacing is front to front."""

    speed: float
    spacing: float
    ahead_speed: float


class Located(Measurement):
    """The measurement of a vehicle that has a map of the ``road``, and its nose at ``position``."""

    road: Road
    position: float


def located(sensed: Measurement, road: Road | None, position: float) -> Measurement:
    """The measurement with its place on the map, if there is a map and that place is known."""
    if road is None or not abs(position) < _FARTHEST:
        return sensed
    result = tuple.__new__(Located, sensed)
    result.road, result.position = road, position
    return result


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
    step. The counts cover the time since the previous decision. ``distrusts`` names a
    predecessor whose beacons are ignored, for being at odds with the radar.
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
    distrusts: int | None = None


# These take a tuple of all the fields, in a third of the time that the constructors need.
new_measurement = functools.partial(tuple.__new__, Measurement)
new_decision = functools.partial(tuple.__new__, Decision)


def silent_decision(command: float) -> Decision:
    """The record of a controller that did not answer, while its plant applied ``command``."""
    return Decision(command, Status.SILENT, np.empty(0), alone=True, late=True)
