"""A road's grade, speed limit and curvature, by distance along it."""

import bisect
import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from platoon_mpc.support.types import Array

# The columns of `Road.table`.
DISTANCE, GRADE, SPEED_LIMIT, CURVATURE = range(4)
# Where the curvature changes, a bend's speed limit is found for stretches this long, in metres.
_BEND_STRETCH = 5.0
# The most metres that a road may have.
LONGEST = 5e6


class Stop(NamedTuple):
    """A place at which a leader that drives comes to rest, and the seconds that it waits."""

    place: float
    seconds: float


def look_up(table: Array, lap: float, column: int, place: float) -> float:
    """One column of a road's ``table`` at this place. It compiles as a kernel, with no allocation.

    ``lap`` is the road's own. A speed limit holds until the next row; all else is linear.
    """
    if lap > 0.0:
        place = place % lap
    low, high = 0, len(table) - 1
    if place < table[low, DISTANCE]:
        return float(table[low, column])
    if place >= table[high, DISTANCE]:
        return float(table[high, column])
    while high - low > 1:
        middle = (low + high) // 2
        if table[middle, DISTANCE] <= place:
            low = middle
        else:
            high = middle
    if column == SPEED_LIMIT:
        return float(table[low, column])
    share = (place - table[low, DISTANCE]) / (table[high, DISTANCE] - table[low, DISTANCE])
    return float(table[low, column] + share * (table[high, column] - table[low, column]))


@dataclass(frozen=True, eq=False)
class Road:
    """Rows of distance in m, grade as rise over run, speed limit in m/s and curvature in 1/m.

    Distances never fall, and two rows at one distance make a step. The limit is infinite where
    there is none, and includes the bends'. Curvature is positive to the left. The first row holds
    before the road and the last one after it, unless it is a circuit, whose ``lap`` is its length.
    Make one with :func:`make_road`. ``notes`` tell the user what was guessed in reading it.
    """

    table: Array
    lap: float = 0.0
    notes: tuple[str, ...] = ()
    stops: tuple[Stop, ...] = ()

    @property
    def length(self) -> float:
        """Metres from 0 to the last row."""
        return float(self.table[-1, DISTANCE])

    def grade_at(self, place: float) -> float:
        """:func:`look_up` of the grade, several times faster when called from Python."""
        distance, grade, change = self._grade_lists
        if self.lap:
            place %= self.lap
        row = bisect.bisect_right(distance, place) - 1
        return grade[0] if row < 0 else grade[row] + change[row] * (place - distance[row])

    def along(self, column: int, places: Array) -> Array:
        """:func:`look_up` at many places."""
        distance, values = self.table[:, DISTANCE], self.table[:, column]
        places = places % self.lap if self.lap else places
        if column == SPEED_LIMIT:
            return values[np.maximum(np.searchsorted(distance, places, side="right") - 1, 0)]
        return np.asarray(np.interp(places, distance, values))

    def elevation(self, places: Array) -> Array:
        """Metres above the road's start."""
        distance, slope = self.table[:, DISTANCE], np.sin(np.arctan(self.table[:, GRADE]))
        rises = np.diff(distance) * (slope[1:] + slope[:-1]) / 2
        heights = np.concatenate(([0.0], np.cumsum(rises)))
        laps, places = np.divmod(places, self.lap) if self.lap else (0.0, places)
        row = np.maximum(np.searchsorted(distance, places, side="right") - 1, 0)
        mean_slope = (slope[row] + np.sin(np.arctan(self.along(GRADE, places)))) / 2
        return np.asarray(laps * heights[-1] + heights[row] + mean_slope * (places - distance[row]))

    def allowed_speed(self, place: float, braking: float) -> float:
        """The speed here from which ``braking`` m/s² meets every limit ahead, or infinity."""
        distance, limit, _ = self._limit_lists
        if self.lap:
            place %= self.lap
        row = bisect.bisect_right(distance, place)
        here = limit[max(row - 1, 0)]
        if row == len(distance):
            return here
        return min(here, math.sqrt(self._reach(braking)[row] - 2.0 * braking * place))

    def _reach(self, braking: float) -> list[float]:
        """For each row, the least of limit² + 2 × braking × distance from there on."""
        known = self._limit_lists[2]
        if braking not in known:
            own = self.table[:, SPEED_LIMIT] ** 2 + 2.0 * braking * self.table[:, DISTANCE]
            least = np.minimum.accumulate(own[::-1])[::-1]
            next_lap = least[0] + 2.0 * braking * self.lap if self.lap else math.inf
            known[braking] = np.minimum(least, next_lap).tolist()
        return known[braking]

    @functools.cached_property
    def _grade_lists(self) -> tuple[list[float], list[float], list[float]]:
        distance, grade = self.table[:, DISTANCE], self.table[:, GRADE]
        run = np.diff(distance)
        change = np.append(np.diff(grade) / np.where(run > 0.0, run, np.inf), 0.0)
        return distance.tolist(), grade.tolist(), change.tolist()

    @functools.cached_property
    def _limit_lists(self) -> tuple[list[float], list[float], dict[float, list[float]]]:
        return self.table[:, DISTANCE].tolist(), self.table[:, SPEED_LIMIT].tolist(), {}


def make_road(
    distance: ArrayLike,
    grade: ArrayLike = 0.0,
    speed_limit: ArrayLike = math.inf,
    curvature: ArrayLike = 0.0,
    *,
    lateral_acceleration: float = math.inf,
    closed: bool = False,
    notes: tuple[str, ...] = (),
    stops: tuple[Stop, ...] = (),
) -> Road:
    """A road from its rows, whose distances start at 0. A single number holds for all rows.

    In a bend the limit is lowered to √(``lateral_acceleration`` / |curvature|). A ``closed`` road
    is a circuit: its last row is at the place of its first.
    """
    columns = np.broadcast_arrays(distance, grade, speed_limit, curvature)
    table = np.column_stack(columns).astype(np.float64)
    if math.isfinite(lateral_acceleration) and table[:, CURVATURE].any():
        table = _subdivided(table)
        bend = np.abs(table[:, CURVATURE])
        sharpest = np.maximum(bend, np.append(bend[1:], bend[-1]))
        with np.errstate(divide="ignore"):
            in_bend = np.sqrt(lateral_acceleration / sharpest)
        table[:, SPEED_LIMIT] = np.minimum(table[:, SPEED_LIMIT], in_bend)
    return Road(table, float(table[-1, DISTANCE]) if closed else 0.0, notes, stops)


def _subdivided(table: Array) -> Array:
    """The same road, with more rows wherever its curvature changes."""
    pieces = np.ceil(np.diff(table[:, DISTANCE]) / _BEND_STRETCH).astype(np.intp)
    pieces = np.where(np.diff(table[:, CURVATURE]) != 0.0, np.maximum(pieces, 1), 1)
    row = np.repeat(np.arange(len(pieces)), pieces)
    share = (np.arange(len(row)) - (np.cumsum(pieces) - pieces)[row]) / pieces[row]
    finer = table[row]
    for column in (DISTANCE, GRADE, CURVATURE):
        finer[:, column] += share * np.diff(table[:, column])[row]
    return np.vstack((finer, table[-1:]))


LEVEL = make_road([0.0])
