"""Longitudinal motion over one interval. Vehicles stop; they never reverse."""

import math

# Keeps the error of treating a lagging force as constant under 0.1 mm per piece.
_LAG_PIECE = 0.025


def travel(speed: float, acceleration: float, duration: float) -> tuple[float, float]:
    """Distance and final speed under a constant net acceleration: the paper's exact step."""
    final = speed + duration * acceleration
    if final < 0.0:
        return speed * speed / (-2.0 * acceleration), 0.0
    return duration * (speed + 0.5 * duration * acceleration), final


def actuate(output: float, command: float, lag: float, duration: float) -> tuple[float, float]:
    """Mean and final output of the first-order actuator ẇ = (u − w) / lag."""
    if lag == 0.0 or duration == 0.0:
        return (command, command) if lag == 0.0 else (output, output)
    decay = math.exp(-duration / lag)
    excess = output - command
    return command + excess * (1.0 - decay) * lag / duration, command + excess * decay


def lag_pieces(lag: float, duration: float) -> int:
    """Into how many pieces an interval is cut, so that each can use :func:`travel`."""
    return 1 if lag == 0.0 else max(1, math.ceil(duration / _LAG_PIECE - 1e-9))
