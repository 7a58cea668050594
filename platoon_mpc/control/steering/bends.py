"""The speed limits that a line's bends impose."""

import math

import numpy as np

from platoon_mpc.model.centreline import Centreline
from platoon_mpc.model.road import Road, make_road

# Curvature is the angle between two chords, each two lengths long but at most this many metres.
# That is long enough to see a bend in coarse or noisy waypoints.
_LONGEST_CHORD = 10.0
_ROWS_PER_CHORD = 4
_MOST_ROWS = 200_000


def road_along(line: Centreline, length: float, lateral_acceleration: float) -> Road:
    """The line as a level road with the same distances, for a vehicle of this length."""
    chord = min(2 * length, _LONGEST_CHORD, (line.lap or math.inf) / 8)
    rows = min(math.ceil(_ROWS_PER_CHORD * line.length / chord), _MOST_ROWS)
    distance = np.linspace(0.0, line.length, rows + 1)
    # The chords round a bend's ends off, so each row takes the sharpest curvature near it.
    near = distance + chord * np.linspace(-1.0, 1.0, 2 * _ROWS_PER_CHORD + 1)[:, None]
    before, here, after = (
        line.points_at(near.ravel() + shift) @ np.array([1.0, 1.0j])
        for shift in (-chord, 0.0, chord)
    )
    bends = np.angle((after - here) * np.conj(here - before)).reshape(near.shape) / chord
    curvature = bends[np.abs(bends).argmax(axis=0), np.arange(len(distance))]
    return make_road(
        distance,
        curvature=curvature,
        lateral_acceleration=lateral_acceleration,
        closed=bool(line.lap),
    )
