"""A run as one table, with a row for each vehicle that is in the lane at each step."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from platoon_mpc.model.comfort import RideLimits
from platoon_mpc.model.dynamics import travel
from platoon_mpc.model.gap import gap
from platoon_mpc.results.lane import Manoeuvre, Role
from platoon_mpc.results.spacing import least_spacing
from platoon_mpc.support.types import Array

# `vehicle` is an index into `Log.bodies`. The fields from `status` on say how a controller's
# command came about, and are zero for a vehicle that has no controller.
ROW = np.dtype(
    [
        ("vehicle", "<i4"),
        *((name, "<f8") for name in ("position", "speed", "command", "spacing_error")),
        ("role", "i1"),
        ("cooperating", "?"),
        ("status", "i1"),
        ("alone", "?"),
        ("late", "?"),
        *((name, "<i4") for name in ("rounds", "messages", "numbers", "dropped")),
    ]
)


class Body(NamedTuple):
    """A vehicle as it truly is: the last two fields are its :class:`RoadLoad` on the grade."""

    id: int
    length: float
    drag: float = 0.0
    base_resistance: float = 0.0


@dataclass(frozen=True, eq=False)
class Log:
    """``rows`` are ordered by step and then front to back, so each step begins with the leader.

    ``bodies`` lists the leader, and then everyone who was ever behind it. Arrays have a value for
    each row unless they say otherwise, and NaN where there is none, as for the leader's gap.
    ``finer_least_spacing`` has each follower's least spacing, if that is known better than from
    the rows. ``manoeuvres`` is None for a run that had neither events nor human drivers.
    ``road`` has the further columns that ``road_log`` adds.
    """

    period: float
    bodies: Sequence[Body]
    rows: np.ndarray
    manoeuvres: Sequence[Manoeuvre] | None = None
    finer_least_spacing: Array | None = None
    reported_collisions: frozenset[int] = frozenset()
    ride: RideLimits = field(default_factory=RideLimits)
    road: Mapping[str, Array] = field(default_factory=dict)

    @property
    def ids(self) -> list[int]:
        """Of each of the ``bodies``."""
        return [body.id for body in self.bodies]

    @cached_property
    def lengths(self) -> Array:
        """Of each of the ``bodies``, in metres."""
        return np.array([body.length for body in self.bodies])

    @cached_property
    def starts(self) -> np.ndarray:
        """The first row of each step, which is the leader's, and then the number of rows."""
        return np.append(np.flatnonzero(self.rows["vehicle"] == 0), len(self.rows))

    @property
    def time(self) -> Array:
        """Seconds at each step."""
        return np.round(self.period * np.arange(len(self.starts) - 1, dtype=np.float64), 9)

    @cached_property
    def step(self) -> np.ndarray:
        """The step to which each row belongs."""
        return np.cumsum(self.rows["vehicle"] == 0, dtype=np.int32) - 1

    @property
    def controlled(self) -> np.ndarray:
        """Whether each row is that of a follower with a controller."""
        return np.asarray((self.rows["vehicle"] > 0) & (self.rows["role"] < Role.HUMAN))

    @property
    def spacing(self) -> Array:
        """Metres to the vehicle ahead, front to front."""
        return self.ahead(self.rows["position"]) - self.rows["position"]

    @property
    def gap(self) -> Array:
        """Metres to the vehicle ahead, bumper to bumper."""
        return gap(self.spacing, self.ahead(self.lengths[self.rows["vehicle"]]))

    @property
    def acceleration(self) -> Array:
        """The mean up to the next step, in m/s²."""
        return self.rate(self.rows["speed"])

    @property
    def held_acceleration(self) -> Array:
        """As ``acceleration``, but in its last step in the lane a vehicle keeps the one before."""
        acceleration = self.acceleration
        last_but_one = (self.next_row >= 0) & np.isnan(self.later(acceleration))
        acceleration[self.next_row[last_but_one]] = acceleration[last_but_one]
        return acceleration

    @property
    def jerk(self) -> Array:
        """The change from this row's acceleration to the next step's, in m/s³."""
        return self.rate(self.acceleration)

    def at(self, step: int) -> slice:
        """The rows of one step."""
        return slice(self.starts[step], self.starts[step + 1])

    def ahead(self, values: Array) -> Array:
        """The value of the vehicle ahead."""
        shifted = np.roll(values, 1)
        shifted[self.starts[:-1]] = np.nan
        return shifted

    def later(self, values: Array) -> Array:
        """The same vehicle's value at the next step."""
        return np.where(self.next_row < 0, np.nan, values[self.next_row])

    def rate(self, values: Array) -> Array:
        """The change per second up to the next step."""
        return (self.later(values) - values) / self.period

    @cached_property
    def next_row(self) -> np.ndarray:
        """The same vehicle's row at the next step, or −1."""
        order = np.argsort(self.rows["vehicle"], kind="stable").astype(np.int32)
        stays = (np.diff(self.rows["vehicle"][order]) == 0) & (np.diff(self.step[order]) == 1)
        following = np.full(len(order), -1, np.int32)
        following[order[:-1]] = np.where(stays, order[1:], -1)
        return following

    def by_step(self, combine: np.ufunc, values: np.ndarray) -> Array:
        """One value for each step, as from ``np.fmax``."""
        combined: Array = combine.reduceat(values, self.starts[:-1])
        return combined

    def of_last(self, values: Array) -> Array:
        """At each step, the value of the last vehicle in the lane."""
        return values[self.starts[1:] - 1]

    def sum_by_follower(self, values: np.ndarray) -> Array:
        """Each follower's total, in which NaN counts as zero."""
        sums = np.bincount(self.rows["vehicle"], np.nan_to_num(values), len(self.bodies))
        return sums[1:].astype(np.float64)

    def most_by_follower(self, values: Array) -> Array:
        """Each follower's largest value, or NaN if it has none."""
        most = np.full(len(self.bodies), np.nan)
        np.fmax.at(most, self.rows["vehicle"], values)
        return most[1:]

    def series(self, vehicle: int, values: Array) -> Array:
        """One vehicle's value at each step."""
        own, series = self.rows["vehicle"] == vehicle, np.full(len(self.starts) - 1, np.nan)
        series[self.step[own]] = values[own]
        return series

    def grid(self, values: np.ndarray, absent: object = np.nan) -> np.ndarray:
        """Values by [step, vehicle]. It is large if many vehicles have passed through the lane."""
        grid = np.full((len(self.starts) - 1, len(self.bodies)), absent, values.dtype)
        grid[self.step, self.rows["vehicle"]] = values
        return grid

    @cached_property
    def least_room(self) -> tuple[Array, Array]:
        """Each follower's least spacing and least gap at any instant, behind whatever was ahead."""
        least = np.full((2, len(self.bodies)), np.inf)
        for first, end in self._stretches():
            line = self.rows["vehicle"][self.at(first)]
            position, speed = self._motion(first, end)
            if self.finer_least_spacing is None:
                spacing = least_spacing(position, speed, self.period)
            else:
                sampled = -np.diff(position, axis=1).max(axis=0)
                spacing = np.minimum(sampled, self.finer_least_spacing[line[1:] - 1])
            room = [spacing, gap(spacing, self.lengths[line[:-1]])]
            least[:, line[1:]] = np.minimum(least[:, line[1:]], room)
        return least[0, 1:], least[1, 1:]

    @property
    def collided(self) -> list[int]:
        """The ids of those that touched the vehicle ahead, by the rows or as it was reported."""
        touched = itertools.compress(self.ids[1:], self.least_room[1] < 0.0)
        return sorted(self.reported_collisions.union(touched))

    def _stretches(self) -> Iterator[tuple[int, int]]:
        """The first step, and the one after the last, of each time without a lane change."""
        counts = np.diff(self.starts)
        moved = self.next_row != np.arange(len(self.rows)) + np.repeat(counts, counts)
        changes = self.by_step(np.logical_or, moved)[:-1] + (np.diff(counts) != 0)
        return itertools.pairwise([0, *(np.flatnonzero(changes) + 1).tolist(), len(counts)])

    def _motion(self, first: int, end: int) -> tuple[Array, Array]:
        """Positions and speeds by [step, place], and also at the instant when the lane changes.

        A vehicle that leaves has no row then, so it is taken to keep its acceleration.
        """
        rows = self.rows[self.starts[first] : self.starts[end]].reshape(end - first, -1)
        position, speed = rows["position"], rows["speed"]
        if end == len(self.starts) - 1:
            return position, speed
        following = self.next_row[self.at(end - 1)]
        final, before = self.rows[following], self.rows[self.at(max(end - 2, 0))]
        for gone in np.flatnonzero(following < 0):
            last = rows[-1, gone]
            change = (last["speed"] - before["speed"][before["vehicle"] == last["vehicle"]]).sum()
            distance, final["speed"][gone] = travel(
                last["speed"], change / self.period, self.period
            )
            final["position"][gone] = last["position"] + distance
        return np.vstack([position, final["position"]]), np.vstack([speed, final["speed"]])
