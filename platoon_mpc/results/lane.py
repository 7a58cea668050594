"""Who is in the lane, in what role, and how manoeuvres ended."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from platoon_mpc.control.messages import Decision
from platoon_mpc.model.vehicle import Vehicle
from platoon_mpc.settings.schema import PlatoonSettings, desired_spacing

OUTCOMES = ("completed", "refused", "aborted")


class Role(IntEnum):
    """A head is the leader, or the first of a platoon that has split off.

    A human is a listed follower with no radio, and a stranger is other traffic.
    """

    MEMBER = 0
    HEAD = 1
    JOINING = 2
    LEAVING = 3
    HUMAN = 4
    STRANGER = 5

    @property
    def has_radio(self) -> bool:
        """Whether a controller of ours drives it."""
        return self < Role.HUMAN

    @property
    def follows(self) -> bool:
        """Whether it keeps a desired spacing to the vehicle ahead."""
        return self.has_radio and self != Role.HEAD


def standing(role: Role, cooperating: bool) -> str:
    """The word by which every view shows a vehicle: its role, or how a member follows."""
    if role != Role.MEMBER:
        return role.name.lower()
    return "cooperating" if cooperating else "alone"


class Occupant(NamedTuple):
    """A vehicle behind the leader at one step. Values left as None follow from its role."""

    vehicle: Vehicle
    role: Role = Role.MEMBER
    desired_spacing: float | None = None
    cooperating: bool | None = None

    def desired(self, platoon: PlatoonSettings, length_ahead: float, speed: float) -> float:
        """The spacing that it aims at, front to front, or NaN if it has none."""
        if self.desired_spacing is not None:
            return self.desired_spacing
        return desired_spacing(platoon, length_ahead, speed) if self.role.follows else math.nan

    def cooperates(self, decision: Decision) -> bool:
        """Whether it drives by the messages of the vehicle ahead."""
        if self.cooperating is not None:
            return self.cooperating
        return self.role.follows and not decision.alone


def listed_lane(platoon: PlatoonSettings) -> list[Occupant]:
    """The lane as a run starts."""
    return [
        Occupant(car, Role.MEMBER if car.has_radio else Role.HUMAN) for car in platoon.followers
    ]


@dataclass
class Manoeuvre:
    """A join, leave, split or merge. Once it has ended, ``outcome`` is one of ``OUTCOMES``."""

    kind: str
    vehicle: int
    requested_s: float
    ended_s: float | None = None
    outcome: str | None = None
    reason: str = ""
