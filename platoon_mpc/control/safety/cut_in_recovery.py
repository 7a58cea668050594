"""After a cut-in, or a start inside the safe gap, regain that gap instead of braking fully.

The guarantee is void by then, and full braking would endanger those behind. So the guard concedes
the room that is missing. The concession shrinks as the room comes back, and grows only by the
approach that was under way at the start, so braking by the vehicle ahead is still answered at once
and a follower gains nothing by pressing on. It runs out after :data:`SECONDS_TO_REGAIN`.

Any concession can grow, and so voids the guarantee. None is made to a follower that has room at its
first sight of the new vehicle, or if that vehicle is neither nearer nor slower than the last.
"""

import math

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.records import Record


class CutInRecovery(Record):
    """The room that is conceded at present."""

    time_left: float  # until the concession runs out [s]; 0 if there is none
    conceded: float  # [m]
    most: float  # what was missing at first, plus what the approach has taken since [m]
    closing: float  # the least closing speed so far [m/s]
    is_new: bool  # until the guard has first looked at it
    invited: bool  # whether room was made for the new vehicle
    clear_for: float  # how long the room has been enough without it [s]


# These are a car's.
SECONDS_TO_REGAIN = 30.0
# It runs out at this share of the speed, which takes the same share of the vehicle's brakes.
_RUNNING_OUT = 0.2
_SECONDS_CLEAR = 1.0
# It exceeds what is missing by these metres, and may grow by these m/s.
_SLACK, _CREEP = 0.3, 0.3


@kernel
def begin_recovery(
    car: Parameters, recovery: CutInRecovery, took_room: bool, invited: bool
) -> None:
    """The vehicle ahead is a new one, which may be the joiner that was ``invited``."""
    recovery.invited = invited
    recovery.time_left, recovery.clear_for = SECONDS_TO_REGAIN * car.time_scale * took_room, 0.0
    recovery.conceded = recovery.most = recovery.closing = math.inf
    recovery.is_new = True


@kernel
def confirm_recovery(recovery: CutInRecovery, has_room: bool, can_stop: bool) -> None:
    """Drop a new recovery if its vehicle has taken no room from the follower.

    A join must not void the guarantee, so there it is enough that braking can still save it.
    """
    has_room = can_stop if recovery.invited else has_room
    if recovery.is_new and has_room:
        recovery.time_left = 0.0
    recovery.is_new = False


@kernel
def concede(
    car: Parameters,
    recovery: CutInRecovery,
    missing: float,
    noise: float,
    speed: float,
    ahead_speed: float,
) -> None:
    """Move on by one period. ``missing`` is the room lacking to hold the speed, in metres."""
    recovery.clear_for = recovery.clear_for + car.period if missing <= 0.0 else 0.0
    recovery.time_left -= car.period
    recovery.closing = min(recovery.closing, max(speed - ahead_speed, 0.0))
    approached = car.period * recovery.closing
    enough = missing + noise + _SLACK * car.distance_scale
    if math.isinf(recovery.most):
        recovery.most = enough
    recovery.most += approached
    recovery.conceded = min(
        recovery.conceded + approached + car.period * _CREEP * car.speed_scale,
        recovery.most,
        enough,
        _RUNNING_OUT * max(speed, ahead_speed) * recovery.time_left,
    )
    if recovery.conceded <= 0.0 or recovery.clear_for > _SECONDS_CLEAR:
        recovery.time_left = 0.0
