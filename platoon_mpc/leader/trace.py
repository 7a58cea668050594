"""A leader's speed over time."""

from dataclasses import dataclass

from platoon_mpc.model.weights import Array


@dataclass(frozen=True)
class Trace:
    """Speeds in m/s at increasing times in seconds from 0, linear in between.

    ``notes`` are things that the user should be told about how the trace was read.
    """

    time: Array
    speed: Array
    notes: tuple[str, ...] = ()
