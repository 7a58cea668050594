"""The hardest command that keeps an actuator's output within a limit on braking.

An actuator with lag reaches the limit sooner if it is commanded beyond it at first. If the output
of the quickest possible actuator stays within the limit then so does that of any slower one,
which is a weighted mean of the quickest one's past.
"""

import math


def hardest_command(
    limit: float, max_brake: float, output: float, lag: float, duration: float
) -> float:
    """In m/s², if it is held for ``duration`` by an actuator of this ``output`` and ``lag``."""
    if limit >= max_brake or lag == 0.0:
        return -min(limit, max_brake)
    decay = math.exp(-duration / lag)
    return max(-limit - max(output + limit, 0.0) * decay / (1.0 - decay), -max_brake)


def time_saved(limit: float, max_brake: float, output: float, lag: float) -> float:
    """The seconds by which that brings a stop forward."""
    spare = max_brake - limit
    if spare <= 0.0 or output <= -limit:
        return 0.0
    return lag * spare / limit * math.log((max_brake + output) / spare)
