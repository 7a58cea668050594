"""Smoothing of a noisy trace, done only on request."""

import numpy as np

from platoon_mpc.readers.trace import Trace, travelled
from platoon_mpc.support.types import Array

_NARROWEST = 1e-3


def smoothed(trace: Trace, width: float) -> Trace:
    """The mean speed over ``width`` seconds around each time, with a note of what changed.

    The mean is exact for rows at any spacing, adds no delay, and stays within the trace's speeds.
    """
    half, end = max(width, _NARROWEST) / 2, trace.time[-1]
    # Between rows that are far apart, the corners are rounded but the straight part is kept.
    long = np.flatnonzero(np.diff(trace.time) > 3 * half)
    time = np.unique([*trace.time, *(trace.time[long] + half), *(trace.time[long + 1] - half)])
    before, after = np.maximum(time - half, 0.0), np.minimum(time + half, end)
    mean = (_distance(trace, after) - _distance(trace, before)) / (after - before)
    result = Trace(time, mean.clip(trace.speed.min(), trace.speed.max()))
    change = np.abs(result.speed - np.interp(time, trace.time, trace.speed)).max()
    longer = travelled(time, result.speed)[-1] - travelled(trace.time, trace.speed)[-1]
    note = (
        f"smoothing over {width:g} s changed speeds by up to {change:.2f} m/s, the peak "
        f"acceleration from {trace.peak_acceleration:.2f} to {result.peak_acceleration:.2f} m/s², "
        f"and the distance by {longer:+.2f} m"
    )
    return Trace(time, result.speed, (*trace.notes, note), trace.grade)


def _distance(trace: Trace, times: Array) -> Array:
    row = np.searchsorted(trace.time, times, side="right") - 1
    mean_speed = (trace.speed[row] + np.interp(times, trace.time, trace.speed)) / 2
    return travelled(trace.time, trace.speed)[row] + (times - trace.time[row]) * mean_speed
