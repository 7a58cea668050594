"""Find the gap in a laser scan, along the way that the vehicle will go."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from platoon_mpc.control.tracking.ranging import Reading
from platoon_mpc.support.types import Array

# Half the width that is searched, as a share of the vehicle's length and at most in metres.
_HALF_WIDTH, _WIDEST_HALF = 0.25, 1.25
# Echoes within these shares of that half width behind the nearest give the gap, and the middle.
_GAP_DEPTH, _TAIL_DEPTH = 0.15, 0.5


class Scan(NamedTuple):
    """The fields of a sensor_msgs/LaserScan, from a sensor on the front bumper that faces ahead."""

    ranges: Sequence[float] | Array
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float


class Sighting(NamedTuple):
    """The gap as a range sensor would report it, and x and y of the middle of what is there."""

    reading: Reading
    tail: tuple[float, float] | None = None


def search_scan(scan: Scan, way: Array, length: float) -> Sighting:
    """The nearest echoes in the lane of a vehicle of this length. ``way`` is that lane's middle.

    After REP 117 the gap is +inf if the lane is clear, −inf if something is too near to measure,
    and NaN if the scan is blind along the lane.
    """
    half_width = min(_HALF_WIDTH * length, _WIDEST_HALF)
    ranges = np.asarray(scan.ranges, dtype=np.float64)
    farthest = scan.range_max or math.inf

    def found(gap: float, tail: tuple[float, float] | None = None) -> Sighting:
        return Sighting(Reading(gap, 0.0, math.inf), tail)

    if not math.isfinite(scan.angle_min + scan.angle_increment):
        return found(math.nan)
    angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
    beams = np.column_stack((np.cos(angles), np.sin(angles)))
    in_lane = np.isfinite(_along(length * beams, way, half_width)[0])
    # One such beam may be dirt on the window, but a vehicle that near covers many.
    if 4 * np.count_nonzero(ranges[in_lane] == -math.inf) > np.count_nonzero(in_lane):
        return found(-math.inf)

    is_echo = (ranges > max(scan.range_min, 0.0)) & (ranges < farthest)
    echoes = ranges[is_echo, None] * beams[is_echo]
    along, aside = _along(echoes, way, 2 * half_width)
    gaps = along[aside <= half_width]
    if not len(gaps):
        sees = (is_echo | (ranges >= farthest))[in_lane]
        return found(math.inf if sees.any() else math.nan)
    nearest = gaps.min()
    tail = echoes[np.abs(along - nearest) <= _TAIL_DEPTH * half_width]
    x, y = (tail.min(axis=0) + tail.max(axis=0)) / 2
    gap = np.median(gaps[gaps <= nearest + _GAP_DEPTH * half_width])
    return found(float(gap), (float(x), float(y)))


def _along(points: Array, way: Array, half_width: float) -> tuple[Array, Array]:
    """Each point's distance along the way and from it; infinite beyond ``half_width`` or behind."""
    steps = np.diff(way, axis=0)
    lengths = np.maximum(np.hypot(*steps.T), 1e-9)
    cos, sin = steps.T / lengths
    dx, dy = points[:, :1] - way[:-1, 0], points[:, 1:] - way[:-1, 1]
    ahead = dx * cos + dy * sin
    within = np.clip(ahead, 0.0, lengths)
    squares = (ahead - within) ** 2 + (dy * cos - dx * sin) ** 2
    # A small circuit passes a point again in the next lap, and only the first pass counts.
    is_near = squares <= half_width**2
    has_left = np.logical_or.accumulate(is_near, axis=1) & ~is_near
    squares[np.logical_or.accumulate(has_left, axis=1)] = math.inf
    rows, best = np.arange(len(points)), squares.argmin(axis=1)
    along = (np.cumsum(lengths) - lengths)[best] + within[rows, best]
    counts = is_near[rows, best] & (along > 0.0)
    return (
        np.where(counts, along, math.inf),
        np.where(counts, np.sqrt(squares[rows, best]), math.inf),
    )
