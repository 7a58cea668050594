"""Who is in the lane, in what order and in what role, and how manoeuvres ended."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from platoon_mpc.control.messages import Decision
from platoon_mpc.model.dynamics import travel
from platoon_mpc.model.vehicle import Vehicle
from platoon_mpc.results.spacing import least_spacing
from platoon_mpc.settings.schema import PlatoonSettings, desired_spacing
from platoon_mpc.support.types import Array

OUT = -1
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


def usual_role(follower: Vehicle) -> Role:
    """The role in which a listed follower starts."""
    return Role.MEMBER if follower.has_radio else Role.HUMAN


class Occupant(NamedTuple):
    """A vehicle behind the leader at one step. Values left as None follow from its role."""

    vehicle: Vehicle
    role: Role = Role.MEMBER
    desired_spacing: float | None = None
    cooperating: bool | None = None

    def desired(self, platoon: PlatoonSettings, speed: float) -> float:
        """The spacing that it aims at, front to front, or NaN if it has none."""
        if self.desired_spacing is not None:
            return self.desired_spacing
        return desired_spacing(platoon, speed) if self.role.follows else np.nan

    def cooperates(self, decision: Decision) -> bool:
        """Whether it drives by the messages of the vehicle ahead."""
        if self.cooperating is not None:
            return self.cooperating
        return self.role.follows and not decision.alone


@dataclass
class Manoeuvre:
    """A join, leave, split or merge. Once it has ended, ``outcome`` is one of ``OUTCOMES``."""

    kind: str
    vehicle: int
    requested_s: float
    ended_s: float | None = None
    outcome: str | None = None
    reason: str = ""


class Lane(NamedTuple):
    """Each is indexed [step, vehicle], the leader first. A step's lane holds until the next.

    ``place`` counts from the leader's 0, and is ``OUT`` for a vehicle that is not in the lane.
    """

    place: np.ndarray
    role: np.ndarray
    cooperating: np.ndarray

    @property
    def present(self) -> np.ndarray:
        """Whether each vehicle is in the lane."""
        return np.asarray(self.place != OUT)

    @property
    def controlled(self) -> np.ndarray:
        """Whether each follower is in the lane and driven by a controller of ours."""
        return np.asarray(self.present & (self.role < Role.HUMAN))[:, 1:]

    def line(self, step: int) -> np.ndarray:
        """The columns of those in the lane, front to back."""
        places = self.place[step]
        return np.argsort(places)[np.count_nonzero(places == OUT) :]

    def stretches(self) -> Iterator[tuple[int, int, np.ndarray]]:
        """The first step, the step after the last, and the line, of each time without a change."""
        changes = np.flatnonzero((self.place[1:] != self.place[:-1]).any(axis=1)) + 1
        for first, end in itertools.pairwise([0, *changes.tolist(), len(self.place)]):
            if first < end:
                yield first, end, self.line(first)

    def of_ahead(self, values: Array) -> Array:
        """The value of whatever is ahead, by [step, follower], from values by [step, vehicle]."""
        values = np.broadcast_to(values, self.place.shape)
        ahead = np.full(self.place.shape, np.nan)
        for first, end, line in self.stretches():
            ahead[first:end, line[1:]] = values[first:end, line[:-1]]
        return ahead[:, 1:]

    def least_room(
        self, position: Array, speed: Array, lengths: Array, interval: float
    ) -> tuple[Array, Array]:
        """Each follower's least spacing and least gap at any instant, behind whatever was ahead."""
        least = np.full((2, position.shape[1]), np.inf)
        for first, end, line in self.stretches():
            spacing = least_spacing(
                *_to_the_change(position, speed, interval, first, end, line), interval
            )
            least[:, line[1:]] = np.minimum(
                least[:, line[1:]], [spacing, spacing - lengths[line[:-1]]]
            )
        return least[0, 1:], least[1, 1:]


def fixed_lane(roles: Sequence[Role], hears: np.ndarray) -> Lane:
    """A lane that never changes, given whether each follower hears the one ahead at each step."""
    shape = (len(hears), len(roles))
    return Lane(
        np.broadcast_to(np.arange(len(roles)), shape),
        np.broadcast_to(np.array(roles, np.int8), shape),
        np.pad(hears, ((0, 0), (1, 0))) & [role.follows for role in roles],
    )


def _to_the_change(
    position: Array, speed: Array, interval: float, first: int, end: int, line: np.ndarray
) -> tuple[Array, Array]:
    """A stretch's samples, and one more at the instant when the lane changes.

    A vehicle that leaves has no sample there, so it is taken to keep its acceleration.
    """
    where, pace = position[first : end + 1, line], speed[first : end + 1, line]
    if end < len(position):
        change = np.nan_to_num(pace[-2] - speed[max(end - 2, 0), line])
        for gone in np.flatnonzero(np.isnan(where[-1])):
            distance, pace[-1, gone] = travel(pace[-2, gone], change[gone] / interval, interval)
            where[-1, gone] = where[-2, gone] + distance
    return where, pace
