"""The spacing that a follower keeps while it does not hear its predecessor.

Following by radar alone is string stable only if the desired spacing grows with speed. So the
extra headway acts on changes of speed at once, about a pivot that starts at the present speed:

    extra spacing = fallback_headway × (v − pivot)

The gap then opens as the pivot sinks to zero. Every gap that opens slows all the vehicles behind
it, so the pivot sinks slowly, and waits while the vehicle is slower than it has lately been.
"""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.records import Record


class Fallback(Record):
    """The desired spacing grows by ``offset`` + ``headway`` × speed."""

    offset: float  # [m]
    headway: float  # [s]
    active: bool  # while the predecessor counts as silent
    silence: float  # how much of it there has lately been [s]
    usual_speed: float  # [m/s]
    last_offset: float  # the offset when the silence ended [m]
    left_to_close: float  # the share of the closing since then that is still to come


# Speeds below are shares of the speed limit, or of this many m/s if that is lower.
_CRUISE = 24.0
# The fastest that a gap opens, and the loss of speed at which it stops.
_FASTEST_OPENING, _LARGEST_SLOWING = 1 / 80, 1 / 8
_SECONDS_TO_BECOME_USUAL = 120.0
# The spacing may shrink in a dip of this much, and of this share of the present speed.
_DEEPEST_DIP, _DEEPEST_SHARE = 1 / 6, 0.25
# Seconds of silence that start the fallback. A step with messages makes up for half of one without.
_SILENCE_THAT_COUNTS = 1.5


@kernel
def note_silence(car: Parameters, fallback: Fallback, alone: bool) -> None:
    """Record whether this step lacked the predecessor's messages."""
    if alone:
        fallback.silence = min(fallback.silence + car.period, _SILENCE_THAT_COUNTS)
        if fallback.silence == _SILENCE_THAT_COUNTS:
            fallback.active = True
    else:
        fallback.silence = max(fallback.silence - car.period / 2, 0.0)
        if fallback.silence == 0.0:
            fallback.active = False


@kernel
def update_fallback(car: Parameters, fallback: Fallback, speed: float) -> None:
    """Move the offset and the headway on by one period."""
    if fallback.active:
        _open(car, fallback, speed)
        return
    fallback.usual_speed = speed
    if fallback.left_to_close:
        left = max(fallback.left_to_close - car.period / car.fallback_ramp, 0.0)
        share = left * left * (3.0 - 2.0 * left)
        fallback.left_to_close, fallback.headway = left, share * car.fallback_headway
        _keep(car, fallback, share * fallback.last_offset + fallback.headway * speed, speed)


@kernel
def _open(car: Parameters, fallback: Fallback, speed: float) -> None:
    fallback.usual_speed += (speed - fallback.usual_speed) * car.period / _SECONDS_TO_BECOME_USUAL
    rate = min(
        car.fallback_headway * speed / car.fallback_ramp,
        _FASTEST_OPENING * min(car.max_speed, _CRUISE),
    )
    slowing = (fallback.usual_speed - speed) / (_LARGEST_SLOWING * min(car.max_speed, _CRUISE))
    rate *= min(max(1.0 - slowing, 0.0), 1.0)
    extra = fallback.offset + fallback.headway * speed + car.period * rate
    fallback.headway = car.fallback_headway
    _keep(car, fallback, extra, speed)
    fallback.last_offset, fallback.left_to_close = fallback.offset, 1.0


@kernel
def _keep(car: Parameters, fallback: Fallback, extra: float, speed: float) -> None:
    least = -fallback.headway * min(
        _DEEPEST_DIP * min(car.max_speed, _CRUISE), _DEEPEST_SHARE * speed
    )
    fallback.offset = min(max(extra, least) - fallback.headway * speed, 0.0)
