"""The spacing that a follower keeps while it does not hear its predecessor.

Following by radar alone is string stable only if the desired spacing grows with speed. So the
extra headway acts on changes of speed at once, about a pivot that starts at the present speed:

    extra spacing = fallback_headway × (v − pivot)

The gap then opens as the pivot sinks to zero. Every gap that opens slows all the vehicles behind
it, so the pivot sinks slowly, and waits while the vehicle is slower than it has lately been.
"""

from platoon_mpc.control.config import ControllerConfig

# A gap opens at no more than this many m/s.
_FASTEST_OPENING = 0.3
# It stops opening once the vehicle is this many m/s below its usual speed.
_LARGEST_SLOWING = 3.0
_SECONDS_TO_BECOME_USUAL = 120.0
# The spacing may shrink in a dip of this many m/s, and of this share of the speed.
_DEEPEST_DIP, _DEEPEST_SHARE = 4.0, 0.25
# Seconds of silence that start the fallback. A step with messages makes up for half of one without.
_SILENCE_THAT_COUNTS = 1.5


class Fallback:
    """The desired spacing grows by ``offset`` + ``headway`` × speed."""

    def __init__(self, config: ControllerConfig) -> None:
        self._period, self._safety = config.control.period, config.safety
        self._active = False
        self._silence = self._usual_speed = 0.0
        # What the fallback had reached when it ended, and the share of its closing still to come.
        self._reached, self._left = (0.0, 0.0), 0.0
        self.offset = self.headway = 0.0

    def note_step(self, alone: bool) -> None:
        """Record whether this step lacked the predecessor's messages."""
        if alone:
            self._silence = min(self._silence + self._period, _SILENCE_THAT_COUNTS)
            self._active = self._active or self._silence == _SILENCE_THAT_COUNTS
        elif self._silence:
            self._silence = max(self._silence - self._period / 2, 0.0)
            self._active = self._active and self._silence > 0.0

    def update(self, speed: float) -> None:
        """Move on by one period."""
        if self._active:
            self._open(speed)
            return
        self._usual_speed = speed
        if self._left:
            self._left = left = max(self._left - self._period / self._safety.fallback_ramp, 0.0)
            share = left * left * (3.0 - 2.0 * left)
            self.headway = share * self._reached[1]
            self._keep(share * self._reached[0] + self.headway * speed, speed)

    def _open(self, speed: float) -> None:
        full, period = self._safety.fallback_headway, self._period
        self._usual_speed += (speed - self._usual_speed) * period / _SECONDS_TO_BECOME_USUAL
        rate = min(full * speed / self._safety.fallback_ramp, _FASTEST_OPENING)
        rate *= min(max(1.0 - (self._usual_speed - speed) / _LARGEST_SLOWING, 0.0), 1.0)
        extra = self.offset + self.headway * speed + period * rate
        self.headway = full
        self._keep(extra, speed)
        self._reached, self._left = (self.offset, full), 1.0

    def _keep(self, extra: float, speed: float) -> None:
        least = -self.headway * min(_DEEPEST_DIP, _DEEPEST_SHARE * speed)
        self.offset = min(max(extra, least) - self.headway * speed, 0.0)
