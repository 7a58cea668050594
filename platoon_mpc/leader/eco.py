"""The leader `eco`: it keeps planning the next kilometres, in cruise control's time."""

import copy
import math
from collections.abc import Callable
from concurrent.futures import Future

import numpy as np

from platoon_mpc.control.radio.convoy import NOBODY, Convoy, alone
from platoon_mpc.leader.cruise_control import LEAST_SPEED_SHARE, CruiseControl
from platoon_mpc.leader.speed_plan import STRETCHES, SpeedPlanner, Stretch
from platoon_mpc.model.vehicle import GRAVITY, resistance
from platoon_mpc.support.console import print_note
from platoon_mpc.support.types import Array

Plan = Array | None
Submit = Callable[[Callable[[], Plan]], Future[Plan]]

# In coarse steps of the cruise control, which last 0.5 s for a truck: how far a plan reaches at
# the set speed, how often one is made, and by when it must have come.
_REACH, _INTERVAL, _DUE = 450, 60, 10
# The plan may go under the set speed by this many times as much as it may go over.
_UNDERSPEED = 2.4
# It may be behind by this share of the time on the level that is to come, up to so many steps.
_CREDIT_SHARE, _MOST_CREDIT = 0.015, 90


def at_once(work: Callable[[], Plan]) -> Future[Plan]:
    """For a run that is not by the clock, in which no plan is late."""
    future: Future[Plan] = Future()
    future.set_result(work())
    return future


class Eco:
    """Plans for ``car``, up to the place ``end``.

    By the clock, replace ``submit`` so that plans are made away from the control steps.
    The ``pacer`` is an imagined vehicle on cruise control that set out with it, and sets its time.
    """

    def __init__(self, car: CruiseControl, pacer: CruiseControl, end: float) -> None:
        self._car, self._pacer, self._end = car, pacer, end
        self.submit: Submit = at_once
        self._planner = SpeedPlanner(car.set_speed, car.most_acceleration)
        self._tick = car.coarse_step
        self._level = _level_distance(car, 2 * _INTERVAL * self._tick * car.set_speed)
        self._asked_at, self._planned_for = 0.0, NOBODY
        self._places = self._coming_places = np.zeros(2)
        self._speeds: list[float] = []
        self._told: set[str] = set()
        # The first plan takes longest, and is made before the run.
        self._coming: Future[Plan] | None = at_once(self._work(NOBODY, 1.0))

    def aim(self, convoy: Convoy, drag_share: float) -> tuple[float, float] | None:
        """The plan's speed and acceleration here, or None if the car should cruise."""
        car, age = self._car, self._car.time - self._asked_at
        is_news = (convoy.specific_power, convoy.mass) != (
            self._planned_for.specific_power,
            self._planned_for.mass,
        )
        is_time = age >= (_DUE if is_news else _INTERVAL) * self._tick
        is_under_way = car.speed > LEAST_SPEED_SHARE * car.set_speed
        has_room = self._end - car.place > _INTERVAL * self._tick * car.set_speed / 2
        if self._coming is None and is_time and is_under_way and has_room:
            self._coming, age = self.submit(self._work(convoy, drag_share)), 0.0
        if self._coming is not None:
            if self._coming.done():
                self._take(self._coming.result())
            elif age > _DUE * self._tick:
                self._cruise("comes late")
        return self._planned()

    def _take(self, plan: Plan) -> None:
        self._places, self._coming = self._coming_places, None
        if plan is None:
            self._cruise("fails")
        else:
            self._speeds = plan.tolist()

    def _cruise(self, fault: str) -> None:
        if fault not in self._told:
            self._told.add(fault)
            place = self._car.place / 1e3
            print_note(f"at {place:.1f} km a plan {fault}; whenever one does, `eco` cruises")
        self._speeds = []

    def _planned(self) -> tuple[float, float] | None:
        first, spacing = self._places.item(0), self._places.item(1) - self._places.item(0)
        if not self._speeds or (at := (self._car.place - first) / spacing) >= STRETCHES:
            return None
        before, after = (speed**2 for speed in self._speeds[int(at) : int(at) + 2])
        speed = math.sqrt(before + (after - before) * (at % 1.0))
        return speed, (after - before) / (2 * spacing) * min(self._car.speed / speed, 1.0)

    def _work(self, convoy: Convoy, drag_share: float) -> Callable[[], Plan]:
        """The making of a plan from here. It shares nothing that the control steps change."""
        car = copy.copy(self._car)
        self._asked_at, self._planned_for = car.time, convoy
        reach = min(_REACH * self._tick * car.set_speed, self._end - car.place)
        places = self._coming_places = car.place + np.linspace(0.0, reach, STRETCHES + 1)
        convoy = convoy._replace(stretch=0.0) if convoy is not NOBODY else convoy
        return lambda: self._planner.plan(self._stretch(car, places, convoy, drag_share))

    def _stretch(
        self, car: CruiseControl, places: Array, convoy: Convoy, drag_share: float
    ) -> Stretch:
        pacer, tick, longest = self._pacer, self._tick, _REACH * self._tick / LEAST_SPEED_SHARE
        give_up = pacer.time + longest
        while pacer.place + 2 * tick * pacer.top_speed < car.place and pacer.time < give_up:
            pacer.decide(tick, convoy=convoy)
            pacer.advance(tick)
        drive = pacer.drive_on(places[-1], pacer.time + longest, convoy)
        least = LEAST_SPEED_SHARE * car.set_speed
        cruise = np.maximum(np.interp(places, drive.place, drive.speed), least)
        allowed = np.array([car.allowed(place) for place in places.tolist()])
        fastest = np.maximum(np.minimum(allowed, car.top_speed), cruise)
        slowest = np.minimum(fastest, car.set_speed) - _UNDERSPEED * car.overspeed
        pull = _pull(car, places)
        behind = [_pull(car, places - share * convoy.length) for share in (0.5, 1.0)]
        level = np.diff(np.interp([places[-1], self._end], *self._level)).item() / car.set_speed
        return Stretch(
            places,
            pull,
            np.max([pull, *behind], axis=0),
            max(car.speed, least),
            np.maximum(np.minimum(slowest, cruise), least),
            fastest,
            cruise,
            float(np.interp(car.place, drive.place, drive.time)) - car.time,
            max(min(_CREDIT_SHARE * level, _MOST_CREDIT * tick), 0.0),
            bool(places[-1] >= self._end - 1e-6),
            alone(car.vehicle, 0.0, 0.0, drag_share),
            convoy,
        )


def _pull(car: CruiseControl, places: Array) -> Array:
    """Gravity's mean pull between each of these places and the next, in m/s²."""
    return GRAVITY * np.diff(car.road.elevation(places)) / np.diff(places)


def _level_distance(car: CruiseControl, piece: float) -> tuple[Array, Array]:
    """Places, and the metres before each in pieces so level that the car coasts on none of them."""
    pieces = math.ceil(car.road.length / piece)
    places = piece * np.arange(pieces + 1.0)
    pull = _pull(car, np.linspace(0.0, places[-1], 4 * pieces + 1)).reshape(pieces, 4)
    is_level = np.abs(pull).max(axis=1) < resistance(car.vehicle, car.set_speed)
    return places, piece * np.cumsum([0, *is_level])
