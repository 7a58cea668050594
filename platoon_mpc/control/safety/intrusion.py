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
from platoon_mpc.control.records import Record, layout

INTRUSION = layout(
    "time_left",  # until the concession runs out [s]; 0 if there is none
    "conceded",  # [m]
    "most",  # what was missing at first, plus what the approach has taken since [m]
    "closing",  # the least closing speed so far [m/s]
    "is_new",  # 1 until the guard has first looked at it
    "invited",  # 1 if room was made for the new vehicle
    "clear_for",  # how long the room has been enough without it [s]
)

SECONDS_TO_REGAIN = 30.0
# It runs out at this many m/s.
_RUNNING_OUT = 5.0
_SECONDS_CLEAR = 1.0
_CREEP = 0.3


@kernel
def begin_intrusion(intrusion: Record, took_room: bool, invited: bool) -> None:
    """The vehicle ahead is a new one, which may be the joiner that was ``invited``."""
    intrusion.invited = invited
    intrusion.time_left, intrusion.clear_for = SECONDS_TO_REGAIN * took_room, 0.0
    intrusion.most = intrusion.closing = math.inf
    intrusion.conceded, intrusion.is_new = _RUNNING_OUT * SECONDS_TO_REGAIN, True


@kernel
def confirm_intrusion(intrusion: Record, has_room: bool, can_stop: bool) -> None:
    """Drop a new intrusion that has taken no room from the follower.

    A join must not void the guarantee, so there it is enough that braking can still save it.
    """
    has_room = can_stop if intrusion.invited else has_room
    if intrusion.is_new and has_room:
        intrusion.time_left = 0.0
    intrusion.is_new = False


@kernel
def concede(car: Record, intrusion: Record, missing: float, noise: float, closing: float) -> None:
    """Move on by one period. ``missing`` is the room lacking to hold the speed, in metres."""
    intrusion.clear_for = intrusion.clear_for + car.period if missing <= 0.0 else 0.0
    intrusion.time_left -= car.period
    intrusion.closing = min(intrusion.closing, max(closing, 0.0))
    approached = car.period * intrusion.closing
    if math.isinf(intrusion.most):
        intrusion.most = missing + noise + _CREEP
    intrusion.most += approached
    intrusion.conceded = min(
        intrusion.conceded + approached + car.period * _CREEP,
        intrusion.most,
        missing + noise + _CREEP,
        _RUNNING_OUT * intrusion.time_left,
    )
    if intrusion.conceded <= 0.0 or intrusion.clear_for > _SECONDS_CLEAR:
        intrusion.time_left = 0.0
