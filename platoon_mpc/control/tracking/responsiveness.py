"""Notice that a vehicle's speed does not answer its commands."""

import math
from collections import deque

from platoon_mpc.model.dynamics import actuate

_SHORTEST_WINDOW = 1.0
# A vehicle answers if its speed changes by this share of what was asked.
_LEAST_ANSWER = 0.2


class Responsiveness:
    """Compares the change of speed over a window with the change that was asked for.

    ``lag`` is the vehicle's, in seconds. A mean demand under ``least_demand`` m/s² proves nothing.
    """

    def __init__(self, lag: float, least_demand: float) -> None:
        self._lag, self._window = lag, max(_SHORTEST_WINDOW, 2 * lag)
        self._least_change = least_demand * self._window
        # The time, the speed that all commands so far add up to, and the measured speed.
        self._past: deque[tuple[float, float, float]] = deque()
        self._command = self._output = 0.0
        self._doubted_since = math.inf
        self.is_unresponsive = False

    def add(self, time: float, command: float, speed: float | None) -> None:
        """Note the acceleration that is asked from ``time`` on, and the speed if it is known."""
        past = self._past
        if speed is None:
            past.clear()
            self._doubted_since = math.inf
        elif not past:
            past.append((time, 0.0, speed))
        elif time > past[-1][0]:
            then, asked, _ = past[-1]
            mean, self._output = actuate(self._output, self._command, self._lag, time - then)
            past.append((time, asked + mean * (time - then), speed))
            while past[1][0] <= time - self._window:
                past.popleft()
            self._judge(time)
        self._command = command

    def _judge(self, time: float) -> None:
        (_, asked_then, speed_then), (_, asked_now, speed) = self._past[0], self._past[-1]
        # No brake takes off more speed than there is.
        asked = max(asked_now - asked_then, -speed_then)
        least = self._least_change * (_LEAST_ANSWER if self.is_unresponsive else 1.0)
        if abs(asked) < least or (speed - speed_then) / asked >= _LEAST_ANSWER:
            self._doubted_since = math.inf
        else:
            self._doubted_since = min(self._doubted_since, time)
        self.is_unresponsive = time - self._doubted_since >= self._window / 2
