"""The speeds, by place, with which a platoon burns least fuel over a stretch in a given time.

With e = (v / v_set)² over distance, traction is linear in e, and both the time and the fuel are
convex. Only the engine's limit P / v is not. Each round replaces it by its tangent at the last
round's speeds, which asks no more than the engine has.
"""

import warnings
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from platoon_mpc.control.radio.convoy import Convoy
from platoon_mpc.model.fuel import ENGINE_DRAG
from platoon_mpc.support.types import Array

STRETCHES = 100
_ROUNDS = 2
_FAR_PART = 0.4
# Time is borrowed where a second costs this many times the fuel that it does on the level.
_DEARER = 1.05
# Costs, as mean tractions in m/s²: of being late by the whole time, of being too slow everywhere,
# and of a change of acceleration by 1 m/s² at every place.
_LATE, _TOO_SLOW, _ROUGH = 0.5, 2.0, 0.05
# Kinetic energy that is lacking at the end costs this many times the fuel that would restore it.
_SLOW_AT_THE_END = 4.0


class Stretch(NamedTuple):
    """What lies ahead. Speeds are at the ``places``, and pulls between them.

    ``pull`` is gravity's in m/s², and ``pull_behind`` the most on any vehicle of the platoon.
    ``cruise`` is how cruise control would drive, and the plan has its time and ``spare`` s more.
    It must keep that time at the road's end if it ``arrives``, and else on average over its
    far part, since the best speeds run ahead of cruise control's uphill and behind them downhill.
    Where time is dearer than on the level, it may borrow up to ``credit`` seconds.
    """

    places: Array
    pull: Array
    pull_behind: Array
    speed: float
    slowest: Array
    fastest: Array
    cruise: Array
    spare: float
    credit: float
    arrives: bool
    leader: Convoy
    followers: Convoy


class _Engine:
    """The acceleration that one engine allows: at most ``offset`` − ``slope`` × e."""

    def __init__(self) -> None:
        self.offset, self.slope = cp.Parameter(STRETCHES), cp.Parameter(STRETCHES)

    def fit(self, car: Convoy, pull: Array, energy: Array, set_speed: float) -> None:
        """Touch its limit at these values of e."""
        by_power = min(car.specific_power, 1e4) / (set_speed * np.sqrt(energy))
        is_flat = by_power >= car.max_accel
        traction = np.where(is_flat, car.max_accel, 1.5 * by_power)
        self.offset.value = traction - car.base_resistance - pull
        self.slope.value = np.where(is_flat, 0.0, by_power / (2 * energy)) + car.drag * set_speed**2


class _Burner:
    """The traction, in m/s², that a vehicle pays for with fuel: none while it brakes."""

    def __init__(self) -> None:
        self.paid, self.share = cp.Variable(STRETCHES, nonneg=True), cp.Parameter(nonneg=True)
        self.drag, self.engine_drag, self.load = (
            cp.Parameter(),
            cp.Parameter(),
            cp.Parameter(STRETCHES),
        )

    def fit(self, car: Convoy, pull: Array, share: float, set_speed: float) -> None:
        """Stand for the freest roller of these vehicles, which have this share of all the mass."""
        self.share.value, self.drag.value = share, car.free_drag * set_speed**2
        self.engine_drag.value = ENGINE_DRAG / (car.free_mass * set_speed) if share else 0.0
        self.load.value = car.free_resistance + pull


class SpeedPlanner:
    """One convex problem, which cvxpy prepares once and ECOS solves for each stretch."""

    def __init__(self, set_speed: float, most_acceleration: float) -> None:
        self._set_speed = set_speed
        energy = self._energy = cp.Variable(STRETCHES + 1)
        pace, acceleration = cp.Variable(STRETCHES + 1), cp.Variable(STRETCHES)
        late, borrowed, slow_end = (cp.Variable(nonneg=True) for _ in range(3))
        too_slow = cp.Variable(STRETCHES, nonneg=True)
        self._start, self._end, self._time, self._per_energy, self._other_drag = (
            cp.Parameter() for _ in range(5)
        )
        self._least, self._most = cp.Parameter(STRETCHES), cp.Parameter(STRETCHES)
        self._counted, self._end_cost = cp.Parameter(STRETCHES), cp.Parameter(nonneg=True)
        self._credit, self._interest = cp.Parameter(), cp.Parameter()
        self._engines, self._burners = (_Engine(), _Engine()), (_Burner(), _Burner())
        mean_energy, mean_pace = _between(energy), _between(pace)
        constraints = [
            energy[0] == self._start,
            energy[1:] <= self._most,
            energy[1:] >= self._least - too_slow,
            energy[-1] >= self._end - slow_end,
            pace >= cp.power(energy, -0.5),
            self._counted @ mean_pace <= self._time + borrowed + late,
            borrowed <= self._credit,
            acceleration == self._per_energy * cp.diff(energy),
            acceleration <= most_acceleration,
        ]
        constraints += [
            acceleration <= engine.offset - cp.multiply(engine.slope, mean_energy)
            for engine in self._engines
        ]
        constraints += [
            car.paid
            >= acceleration + car.drag * mean_energy + car.load + car.engine_drag * mean_pace
            for car in self._burners
        ]
        cost = (
            sum(car.share * cp.sum(car.paid) for car in self._burners)
            + self._other_drag * cp.sum(mean_energy)
            + _TOO_SLOW * cp.sum(too_slow)
            + _ROUGH * cp.sum_squares(cp.diff(acceleration))
            + STRETCHES * (_LATE * late + self._interest * borrowed + self._end_cost * slow_end)
        )
        self._problem = cp.Problem(cp.Minimize(cost), constraints)

    def plan(self, ahead: Stretch) -> Array | None:
        """The speed at each place, or None if the solver fails."""
        self._describe(ahead)
        energy = (ahead.cruise / self._set_speed) ** 2
        for _ in range(_ROUNDS):
            own, weakest = self._engines
            own.fit(ahead.leader, ahead.pull, _between(energy), self._set_speed)
            weakest.fit(ahead.followers, ahead.pull_behind, _between(energy), self._set_speed)
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    self._problem.solve(solver=cp.ECOS, abstol=1e-4, reltol=1e-5, feastol=1e-6)
            except cp.SolverError:
                return None
            if self._problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
                return None
            energy = np.maximum(np.asarray(self._energy.value), 1e-4)
        return np.asarray(self._set_speed * np.sqrt(energy))

    def _describe(self, ahead: Stretch) -> None:
        unit, length = self._set_speed, ahead.places[-1] - ahead.places[0]
        leader, rest, mass = ahead.leader, ahead.followers, ahead.leader.mass + ahead.followers.mass
        self._start.value = (ahead.speed / unit) ** 2
        self._end.value = (ahead.cruise[-1] / unit) ** 2
        self._end_cost.value = _SLOW_AT_THE_END * unit**2 / (2 * length)
        counted = np.linspace(1.0, 0.0, STRETCHES, endpoint=False) / _FAR_PART
        counted = (np.ones(STRETCHES) if ahead.arrives else np.minimum(counted, 1.0)) / STRETCHES
        self._counted.value = counted
        self._time.value = counted @ _between(unit / ahead.cruise) + ahead.spare * unit / length
        self._credit.value = ahead.credit * unit / length
        # What a slower pace would save on the level: air drag, less the engines' own.
        drag = (leader.drag_force + rest.drag_force) / mass * unit**2
        self._interest.value = max(2 * _DEARER * drag - ENGINE_DRAG / (leader.mass * unit), drag)
        self._per_energy.value = unit**2 * STRETCHES / (2 * length)
        self._least.value = (ahead.slowest[1:] / unit) ** 2
        self._most.value = (ahead.fastest[1:] / unit) ** 2
        # The followers count as their freest roller, and this is the drag that they have besides.
        self._other_drag.value = (rest.drag_force - rest.mass * rest.free_drag) * unit**2 / mass
        for burner, car in zip(self._burners, (leader, rest), strict=True):
            burner.fit(car, ahead.pull, car.mass / mass, unit)


def _between(values: Array | cp.Expression) -> Array:
    return (values[1:] + values[:-1]) / 2
