"""The gap between two bodies. Spacing is front to front, so it holds the vehicle ahead."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Metres = TypeVar("Metres", float, NDArray[np.float64])


def body_lengths(follower_lengths: Sequence[float], leader_length: float | None) -> list[float]:
    """Every vehicle's length, the leader's first. The leader is by default as long as follower 1.

    All but the last of them are the lengths ahead of followers 1 to n.
    """
    return [leader_length or follower_lengths[0], *follower_lengths]


def gap(spacing: Metres, length_ahead: Metres) -> Metres:
    """Metres from a follower's nose to the tail ahead. Below zero, the two have collided."""
    return spacing - length_ahead
