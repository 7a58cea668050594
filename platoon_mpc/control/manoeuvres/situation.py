"""What a vehicle knows of its neighbours, and which of them are next to it."""

from collections.abc import Mapping
from typing import NamedTuple

from platoon_mpc.control.manoeuvres.messages import Surroundings
from platoon_mpc.control.radio.beacon import Presence

# A vehicle within this many metres of its place is in it.
NEAR = 1.0
# The head of a platoon keeps this many seconds more than a member does.
HEADWAY_BETWEEN_PLATOONS = 1.4
# Seconds for which a beacon counts, or at least this many periods.
_REMEMBERED, _PERIODS_REMEMBERED = 2.0, 3.5
# The radar and a beacon agree on a tail within this many metres, which is less than a car.
_SAME_TAIL = 2.0
# As a beacon ages, its sender may have changed its acceleration by this many m/s².
_SURPRISE, _MOST_DRIFT = 8.0, 2.0


class Neighbour(NamedTuple):
    """What a vehicle said at the time ``sent``, and where its tail should be by now."""

    says: Presence
    sent: float
    tail: float


class Situation(NamedTuple):
    """All that a step's negotiation rests on, in SI units.

    ``own_gap`` is the gap that the vehicle keeps as a member, and ``error`` the present gap less
    the one that it aims at. ``ahead`` sends the beacons that describe what the radar sees.
    """

    time: float
    around: Surroundings
    speed: float
    acceleration: float
    gap: float
    ahead_speed: float
    own_gap: float
    error: float
    new_target: bool
    ahead: int | None
    heard: Mapping[int, Neighbour]
    # What the guard needs behind a vehicle of the same speed, and whether it has what it needs now.
    safe_gap: float = 0.0
    is_safe: bool = True

    @property
    def gap_for_joiner(self) -> float:
        """The gap that it asks a joiner to leave, who may fall short of that by a little."""
        return max(self.own_gap, self.safe_gap + NEAR, 0.0)


def remembered_for(period: float) -> float:
    """Seconds after which a silent neighbour is forgotten."""
    return max(_REMEMBERED, _PERIODS_REMEMBERED * period)


def find_ahead(
    heard: Mapping[int, Neighbour], time: float, tail: float, noise: float
) -> int | None:
    """Whose ``tail`` the radar sees, give or take ``noise``. None for a vehicle with no beacons."""
    best, least = None, float("inf")
    for sender, other in heard.items():
        miss = abs(other.tail - tail)
        if other.says.in_lane and miss < least:
            drift = min(_SURPRISE * (time - other.sent) ** 2 / 2, _MOST_DRIFT)
            if miss < _SAME_TAIL + noise + drift:
                best, least = sender, miss
    return best


def find_behind(heard: Mapping[int, Neighbour], position: float) -> int | None:
    """The nearest vehicle that is heard in the lane behind this position."""
    best, nearest = None, -float("inf")
    for sender, other in heard.items():
        if other.says.in_lane and nearest < other.tail < position:
            best, nearest = sender, other.tail
    return best
