"""What a vehicle knows of its neighbours, and which of them are next to it."""

from collections.abc import Mapping
from typing import NamedTuple

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.manoeuvres.messages import Surroundings
from platoon_mpc.control.radio.beacon import Presence
from platoon_mpc.control.safety.assumptions import SIGMAS
from platoon_mpc.model.scale import Scale, scale_of

# A car within this many metres of its place is in it.
_NEAR = 1.0
# A car that heads a platoon keeps this many seconds more than a member does.
_HEADWAY_BETWEEN_PLATOONS = 1.4
# Seconds for which a beacon counts, or at least this many periods.
_REMEMBERED, _PERIODS_REMEMBERED = 2.0, 3.5
# The radar and a beacon agree on a tail within this share of a length, so that no vehicle fits
# between. The length is the own, or a car's if that is shorter, since a car may cut in.
_SAME_TAIL, _CAR_LENGTH = 0.4, 5.0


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
    # Its own length and brakes.
    length: float = _CAR_LENGTH
    max_brake: float = 8.0

    @property
    def scale(self) -> Scale:
        """How a car's thresholds shrink for it."""
        return scale_of(self.length)

    @property
    def near(self) -> float:
        """Within this many metres of its place, it is in it."""
        return _NEAR * self.scale.distance

    @property
    def headway_between_platoons(self) -> float:
        """The seconds that it keeps as a head, beyond a member's headway."""
        return _HEADWAY_BETWEEN_PLATOONS * self.scale.time

    @property
    def gap_for_joiner(self) -> float:
        """The gap that it asks a joiner to leave, who may fall short of that by a little."""
        return max(self.own_gap, self.safe_gap + self.near, 0.0)


def remembered_for(period: float) -> float:
    """Seconds after which a silent neighbour is forgotten."""
    return max(_REMEMBERED, _PERIODS_REMEMBERED * period)


def find_ahead(
    heard: Mapping[int, Neighbour], time: float, tail: float, config: ControllerConfig
) -> int | None:
    """Whose ``tail`` the radar sees. None for a vehicle with no beacons."""
    same_tail = _SAME_TAIL * min(config.vehicle.length, _CAR_LENGTH)
    best, least = None, float("inf")
    for sender, other in heard.items():
        miss = abs(other.tail - tail)
        if other.says.in_lane and miss < least:
            # The sender may have begun to brake since.
            drift = min(config.assumed_brake * (time - other.sent) ** 2 / 2, same_tail)
            if miss < same_tail + SIGMAS * config.range_noise + drift:
                best, least = sender, miss
    return best


def find_behind(heard: Mapping[int, Neighbour], position: float) -> int | None:
    """The nearest vehicle that is heard in the lane behind this position."""
    best, nearest = None, -float("inf")
    for sender, other in heard.items():
        if other.says.in_lane and nearest < other.tail < position:
            best, nearest = sender, other.tail
    return best
