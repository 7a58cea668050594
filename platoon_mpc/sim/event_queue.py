"""Carry out a run's events in the lane as they fall due."""

import heapq
from dataclasses import replace

from platoon_mpc.control.manoeuvres.messages import Order, Task
from platoon_mpc.model.vehicle import Vehicle
from platoon_mpc.results.lane import Manoeuvre
from platoon_mpc.settings.events import ENTRIES, MANOEUVRES, Event, Tuning, given_values
from platoon_mpc.settings.schema import Settings, assumed_brake, desired_spacing, lag_of, newcomer
from platoon_mpc.sim.drivers import driver_of
from platoon_mpc.sim.lane import Car, Lane
from platoon_mpc.sim.placement import safe_gap
from platoon_mpc.sim.plant import new_plant


class _ImpossibleError(Exception):
    """Why an event cannot happen as the traffic stands."""


class EventQueue:
    """``skipped`` has a sentence for each event that could not happen."""

    def __init__(self, settings: Settings, lane: Lane, by_the_clock: bool) -> None:
        self.manoeuvres: list[Manoeuvre] = []
        self.skipped: list[str] = []
        self._settings, self._lane, self._by_the_clock = settings, lane, by_the_clock
        self._ahead_brake = assumed_brake(settings)
        self._known = {car.id: car.plant.vehicle for car in lane.cars}
        self._waiting: list[tuple[float, int, Event]] = []
        self._count = 0
        self._tuning: tuple[float | None, Tuning | None] = None, None
        for event in settings.events:
            self.add(event)

    def add(self, event: Event) -> None:
        """Take one more event, as if it were the last in the settings."""
        heapq.heappush(self._waiting, (event.time, self._count, event))
        self._count += 1

    def carry_out(self, time: float) -> None:
        """Every event that is due by this time."""
        while self._waiting and self._waiting[0][0] <= time + 1e-9:
            _, index, event = heapq.heappop(self._waiting)
            entry = Manoeuvre(event.kind, event.vehicle or 0, event.time)
            if event.kind in MANOEUVRES:
                self.manoeuvres.append(entry)
            try:
                self._play(event, index + 1, entry, time)
            except _ImpossibleError as error:
                self.skipped.append(
                    f"events[{index}], a {event.kind} at {event.time:g} s, was skipped: {error}"
                )
                entry.ended_s, entry.outcome, entry.reason = time, "refused", str(error)

    def _play(self, event: Event, number: int, entry: Manoeuvre, time: float) -> None:
        lane = self._lane
        if event.kind == "tune":
            self._tune(event)
            return
        car = self._enter(event) if event.kind in ENTRIES else self._named(event.vehicle)
        if (car.driver is None) != (event.kind in MANOEUVRES):
            raise _ImpossibleError(f"vehicle {car.id} has {'no' if car.driver else 'a'} radio")
        if event.kind == "cut_out":
            lane.cars.remove(car)
        elif event.kind in MANOEUVRES:
            order = Order(number, Task[event.kind.upper()], time, event.ahead_of or 0)
            car.orders.append((order, entry))

    def _named(self, own_id: int | None) -> Car:
        if (car := self._lane.find(own_id)) is None:
            raise _ImpossibleError(f"vehicle {own_id} is not there")
        return car

    def _enter(self, event: Event) -> Car:
        lane, settings = self._lane, self._settings
        if lane.find(event.vehicle) is not None:
            raise _ImpossibleError(f"vehicle {event.vehicle} is still there")
        vehicle = self._known.setdefault(event.vehicle or 0, newcomer(settings, event))
        behind = None if event.ahead_of is None else self._named(event.ahead_of)
        if behind in lane.beside:
            raise _ImpossibleError(f"vehicle {event.ahead_of} is not yet in the lane")
        place = len(lane.cars) if behind is None else lane.cars.index(behind)
        ahead, (headway, weights) = lane.ahead_of(place), self._tuning
        speed = ahead.speed if behind is None else behind.plant.speed
        speed = speed if event.speed is None else event.speed
        gap = desired_spacing(settings.platoon, lane.leader_length) - lane.leader_length
        gap += speed * (settings.platoon.headway if headway is None else headway)
        if event.kind == "join":
            state = speed, ahead.speed, self._by_the_clock, ahead.tail
            gap = max(gap, safe_gap(settings, vehicle, *state))
        if behind is None:
            needed = self._room_to_stop(vehicle, speed, ahead.speed)
            if event.gap is not None and event.gap < needed:
                raise _ImpossibleError(
                    f"at {speed:.3g} m/s it needs a gap of over {needed:.3g} m to stop behind "
                    f"vehicle {ahead.id}"
                )
            position = ahead.tail - (event.gap or gap)
        elif event.kind == "join":
            position = max(ahead.tail - gap, behind.plant.position)
        else:
            position = behind.plant.position + (event.gap or 0.0) + vehicle.length
            if position >= ahead.tail:
                raise _ImpossibleError(
                    f"it needs over {position - behind.plant.position:.3g} m ahead of vehicle "
                    f"{behind.id}, where the gap is {ahead.tail - behind.plant.position:.3g} m"
                )
        plant, driver = (
            new_plant(vehicle, settings, position, speed),
            driver_of(settings, vehicle, speed),
        )
        car = Car(
            plant,
            lane.leader_length,
            driver,
            heads=behind is None,
            fresh=True,
            headway=headway,
            weights=weights,
        )
        if event.kind == "join" and behind is not None:
            lane.beside.append(car)
        else:
            lane.cars.insert(place, car)
        return car

    def _room_to_stop(self, vehicle: Vehicle, speed: float, ahead_speed: float) -> float:
        """The gap in metres that it needs if the vehicle ahead brakes fully from now on."""
        settings = self._settings
        lag = lag_of(settings.platoon, vehicle) * (1.0 + settings.safety.lag_tolerance)
        delay = settings.control.period + vehicle.dead_time + lag
        own = speed * delay + speed**2 / (2.0 * vehicle.max_brake)
        return settings.safety.margin + max(own - ahead_speed**2 / (2.0 * self._ahead_brake), 0.0)

    def _tune(self, event: Event) -> None:
        if event.vehicle is None:
            self._tuning = _tuned(*self._tuning, event)
            cars = [*self._lane.cars, *self._lane.beside]
        else:
            cars = [self._named(event.vehicle)]
        for car in cars:
            car.headway, car.weights = _tuned(car.headway, car.weights, event)


def _tuned(
    headway: float | None, weights: Tuning | None, event: Event
) -> tuple[float | None, Tuning | None]:
    if event.weights is not None:
        weights = replace(weights or Tuning(), **given_values(event.weights))
    return headway if event.headway is None else event.headway, weights
