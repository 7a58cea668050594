"""Grades from measured heights, and distances and bends from measured positions.

Both are derivatives, which magnify noise. So a straight line is fitted around each place, with
Gaussian weights that reach as far as the noise in the measurements needs.
"""

import math
from typing import NamedTuple

import numpy as np

from platoon_mpc.model.road import LONGEST
from platoon_mpc.readers.formats.gpx import in_space
from platoon_mpc.readers.roads.grades import STEEPEST
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.types import Array

# The standard deviations that noise may leave in the grade, and in the curvature in 1/m.
_GRADE_NOISE, _CURVATURE_NOISE = 0.0025, 4e-4
# In metres. A width is four standard deviations of the weights.
_WIDEST, _LEAST_FOR_GPS, _LEAST_FOR_BENDS = 1200.0, 200.0, 30.0
# Points farther apart than this show the road's own shape, and not their noise.
_NEIGHBOURLY = 100.0
# A receiver that stands still wanders about this far.
_WANDER = 10.0
_MOST_SAMPLES = 1_000_000


class Path(NamedTuple):
    """The ``kept`` points and their ``distance``; and the curvature at other ``places``."""

    kept: np.ndarray
    distance: Array
    places: Array
    curvature: Array


def grades_from_heights(
    distance: Array, height: Array, width: float | None, by_gps: bool, name: str, notes: list[str]
) -> tuple[Array, Array]:
    """Distances and their grades, smoothed over ``width`` metres or else as the noise needs."""
    distance, first = np.unique(distance, return_index=True)
    height = height[first]
    if len(distance) < 2:
        raise InputError(f"{name} has fewer than two heights at different places")
    if width != 0.0:
        distance, height = _without_spikes(distance, height, notes)
    spacing = float(np.median(np.diff(distance)))
    if width is None:
        noise = _noise(distance, height)
        width = 4 * (noise**2 * spacing / (4 * math.sqrt(math.pi) * _GRADE_NOISE**2)) ** (1 / 3)
        # A receiver's errors, and those of rounding, persist from point to point and so look small.
        if by_gps or (noise and not (height % 1).any()):
            width = max(width, _LEAST_FOR_GPS)
        width = min(width, _WIDEST) if by_gps or width > 2 * spacing else 0.0
    if width:
        places = _samples(distance, width)
        slope = _fitted(places, np.interp(places, distance, height), width)[1]
        notes.append(
            f"the heights are smoothed over {width:.0f} m, which leaves grades from "
            f"{slope.min():+.1%} to {slope.max():+.1%}; --road-smoothing M chooses another width"
        )
    else:
        places = np.repeat(distance, 2)[1:-1]
        slope = np.repeat(np.diff(height) / np.diff(distance), 2)
    if abs(slope[at := np.abs(slope).argmax()]) > STEEPEST:
        raise InputError(
            f"{name}: the heights give a grade of {100 * slope[at]:.3g}% at {places[at]:.0f} m, "
            f"and the limit is {STEEPEST:.0%}; check the units, or raise --road-smoothing"
        )
    # Distance is measured along the slope.
    return places, np.tan(np.arcsin(slope))


def path_through(latitude: Array, longitude: Array, name: str, notes: list[str]) -> Path:
    """The smooth path along these points, which are in degrees."""
    points = in_space(latitude, longitude).T
    kept = _moving(points, _without_leaps(points, notes))
    if len(kept) < 2:
        raise InputError(f"{name} has no two points that are {_WANDER:g} m apart")
    points = points[kept]
    chord = _lengths(points)
    check_length(chord[-1], name)
    spacing = float(np.median(np.diff(chord)))
    noise = math.hypot(*(_noise(chord, axis, robust=True) for axis in points.T))
    variance = 3 * noise**2 * spacing / (8 * math.sqrt(math.pi) * _CURVATURE_NOISE**2)
    # Between sparse points a road bends all the way, and not just at each of them.
    width = max(4 * variance**0.2, 2 * spacing, _LEAST_FOR_BENDS)
    along = _samples(chord, width)
    fits = [_fitted(along, np.interp(along, chord, axis), width) for axis in points.T]
    smooth, heading = (np.column_stack(parts) for parts in zip(*fits, strict=True))
    pace = np.maximum(np.linalg.norm(heading, axis=1), 0.1)
    up = smooth / np.linalg.norm(smooth, axis=1)[:, None]
    turning = np.cross(heading, np.gradient(heading, along, axis=0))
    places = _lengths(smooth)
    notes.append(
        f"its length of {places[-1] / 1e3:.2f} km and its bends come from its positions, "
        f"smoothed over {width:.0f} m"
    )
    return Path(kept, np.interp(chord, along, places), places, (turning * up).sum(axis=1) / pace**3)


def check_length(length: float, name: str) -> None:
    """Refuse a road that is too long to hold."""
    if not length <= LONGEST:
        raise InputError(
            f"{name} is {length / 1e3:.4g} km long, and the limit is {LONGEST / 1e3:,.0f} km"
        )


def _lengths(points: Array) -> Array:
    return np.concatenate(([0.0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))))


def _without_leaps(points: Array, notes: list[str]) -> list[int]:
    """The points that are not far off the way between their neighbours."""
    steps = np.diff(_lengths(points))
    direct = np.linalg.norm(points[2:] - points[:-2], axis=1)
    leaps = np.flatnonzero(steps[:-1] + steps[1:] > 3 * direct + _NEIGHBOURLY) + 1
    if len(leaps):
        notes.append(f"points far from both their neighbours are left out: {len(leaps):,}")
    return list(np.delete(np.arange(len(points)), leaps).tolist())


def _moving(points: Array, usable: list[int]) -> np.ndarray:
    listed, kept = points.tolist(), usable[:1]
    for index in usable[1:]:
        if math.dist(listed[index], listed[kept[-1]]) >= _WANDER:
            kept.append(index)
    # The road ends at its last point, however near that is to the one before.
    return np.array([*kept[:-1], usable[-1]] if len(kept) > 1 else kept)


def _offsets(distance: Array, values: Array) -> tuple[Array, np.ndarray]:
    """How far each inner value is from its neighbours' line, and whether those are near."""
    span = distance[2:] - distance[:-2]
    share = (distance[1:-1] - distance[:-2]) / span
    return values[1:-1] - values[:-2] - share * (values[2:] - values[:-2]), span < 2 * _NEIGHBOURLY


def _noise(distance: Array, values: Array, robust: bool = False) -> float:
    """The standard deviation of the values' independent errors. ``robust`` overlooks corners."""
    offsets, is_near = _offsets(distance, values)
    if not is_near.any():
        return 0.0
    sizes = np.abs(offsets[is_near])
    spread = 1.48 * np.median(sizes) if robust else np.sqrt(np.mean(sizes**2))
    return float(spread) / math.sqrt(1.5)


def _without_spikes(distance: Array, height: Array, notes: list[str]) -> tuple[Array, Array]:
    """Leave out single heights that neither noise nor any road explains, as when a fix is lost."""
    rises, runs = np.diff(height), np.diff(distance)
    is_wild = np.abs(rises) > STEEPEST * runs + 6 * _noise(distance, height, robust=True)
    spikes = np.flatnonzero(is_wild[:-1] & is_wild[1:] & (rises[:-1] * rises[1:] < 0)) + 1
    if len(spikes):
        notes.append(f"heights far from both their neighbours are left out: {len(spikes):,}")
    return np.delete(distance, spikes), np.delete(height, spikes)


def _samples(distance: Array, width: float) -> Array:
    """Even places, close enough to use every point and to draw the smoothed curve."""
    step = max(min(width / 8, float(np.median(np.diff(distance)))), width / 200)
    count = min(math.ceil((distance[-1] - distance[0]) / step) + 2, _MOST_SAMPLES)
    return np.linspace(distance[0], distance[-1], count)


def _fitted(places: Array, values: Array, width: float) -> tuple[Array, Array]:
    """The value and the slope, at each of these even places, of the line fitted around it."""
    step = places[1] - places[0]
    deviation = max(width / 4, step / 2)
    reach = min(math.ceil(4 * deviation / step), len(places))
    offset = step * np.arange(-reach, reach + 1)
    weight = np.exp(-0.5 * (offset / deviation) ** 2)

    def moment(of: Array, power: int) -> Array:
        return np.correlate(np.pad(of, reach), weight * offset**power, "valid")

    count, first, second = (moment(np.ones(len(places)), power) for power in range(3))
    total, tilted = (moment(values - values[0], power) for power in range(2))
    slope = (count * tilted - first * total) / (count * second - first**2)
    return values[0] + (total - slope * first) / count, slope
