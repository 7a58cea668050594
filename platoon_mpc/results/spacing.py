"""The least spacing at any instant, from samples of position and speed."""

import numpy as np

from platoon_mpc.support.types import Array

_POINTS = 33
_BLOCK = 20_000


def largest(sizes: Array) -> float:
    """The largest that is not NaN, or 0."""
    return float(np.fmax.reduce(sizes, axis=None, initial=0.0))


def least_spacing(position: Array, speed: Array, interval: float) -> Array:
    """Each follower's least spacing over samples indexed [time, vehicle], the leader first.

    Between samples a vehicle follows the cubic through its positions and speeds, ending early if
    it stops. That is exact for the paper's step.
    """
    spacing = position[:, :-1] - position[:, 1:]
    least: Array = spacing.min(axis=0)
    # Spacing dips below its samples by no more than the speeds involved allow.
    change = np.abs(np.diff(speed, axis=0))
    dip = interval * (change[:, :-1] + change[:, 1:])
    times, pairs = np.nonzero(np.minimum(spacing[:-1], spacing[1:]) - dip < least - 1e-9)
    for first in range(0, len(times), _BLOCK):
        when, who = times[first : first + _BLOCK], pairs[first : first + _BLOCK]
        low, width = np.zeros((len(when), 1)), 1.0
        for _ in range(3):
            share = np.clip(low + width * np.linspace(0.0, 1.0, _POINTS), 0.0, 1.0)
            between = _between(position, speed, interval, when, who, share) - _between(
                position, speed, interval, when, who + 1, share
            )
            np.minimum.at(least, who, between.min(axis=1))
            width *= 2 / (_POINTS - 1)
            low = np.take_along_axis(share, between.argmin(axis=1)[:, None], axis=1) - width / 2
    return least


def _between(
    position: Array, speed: Array, interval: float, when: np.ndarray, who: np.ndarray, share: Array
) -> Array:
    start, first, last = (
        position[when, who, None],
        speed[when, who, None],
        speed[when + 1, who, None],
    )
    distance = position[when + 1, who, None] - start
    stops = (last == 0.0) & (first > 0.0) & (distance > 0.0)
    moving = np.where(
        stops, np.minimum(2 * distance / np.where(stops, first, 1.0), interval), interval
    )
    t = np.minimum(share * interval / moving, 1.0)
    curve: Array = distance * t * t * (3 - 2 * t) + moving * t * (1 - t) * (
        first * (1 - t) - last * t
    )
    return start + curve
