"""The spacing that a follower keeps while it does not hear its predecessor.

Following by radar alone is string stable only if the desired spacing grows with speed. So the
extra headway acts on changes of speed at once, about a pivot that starts at the present speed:

    extra spacing = fallback_headway × (v − pivot)

The gap then opens as the pivot sinks to zero. Every gap that opens slows all the vehicles behind
it, so the pivot sinks slowly, and waits while the vehicle is slower than it has lately been.
"""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.pilot.records import Record, layout

FALLBACK = layout(
    "offset",  # the desired spacing grows by offset + headway × speed [m], [s]
    "headway",
    "active",  # 1 while the predecessor counts as silent
    "silence",  # how much of it there has lately been [s]
    "usual_speed",  # [m/s]
    "last_offset",  # the offset when the silence ended [m]
    "left_to_close",  # the share of the closing since then that is still to come
)

# A gap opens at no more than this many m/s.
_FASTEST_OPENING = 0.3
# It stops opening once the vehicle is this many m/s below its usual speed.
_LARGEST_SLOWING = 3.0
_SECONDS_TO_BECOME_USUAL = 120.0
# The spacing may shrink in a dip of this many m/s, and of this share of the speed.
_DEEPEST_DIP, _DEEPEST_SHARE = 4.0, 0.25
# Seconds of silence that start the fallback. A step with messages makes up for half of one without.
_SILENCE_THAT_COUNTS = 1.5


@kernel
def note_silence(car: Parameters, fallback: Record, alone: bool) -> None:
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
def update_fallback(car: Parameters, fallback: Record, speed: float) -> None:
    """Move the offset and the headway on by one period."""
    if fallback.active:
        _open(car, fallback, speed)
        return
    fallback.usual_speed = speed
    if fallback.left_to_close:
        left = max(fallback.left_to_close - car.period / car.fallback_ramp, 0.0)
        share = left * left * (3.0 - 2.0 * left)
        fallback.left_to_close, fallback.headway = left, share * car.fallback_headway
        _keep(fallback, share * fallback.last_offset + fallback.headway * speed, speed)


@kernel
def _open(car: Parameters, fallback: Record, speed: float) -> None:
    fallback.usual_speed += (speed - fallback.usual_speed) * car.period / _SECONDS_TO_BECOME_USUAL
    rate = min(car.fallback_headway * speed / car.fallback_ramp, _FASTEST_OPENING)
    rate *= min(max(1.0 - (fallback.usual_speed - speed) / _LARGEST_SLOWING, 0.0), 1.0)
    extra = fallback.offset + fallback.headway * speed + car.period * rate
    fallback.headway = car.fallback_headway
    _keep(fallback, extra, speed)
    fallback.last_offset, fallback.left_to_close = fallback.offset, 1.0


@kernel
def _keep(fallback: Record, extra: float, speed: float) -> None:
    least = -fallback.headway * min(_DEEPEST_DIP, _DEEPEST_SHARE * speed)
    fallback.offset = min(max(extra, least) - fallback.headway * speed, 0.0)
