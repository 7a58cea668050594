"""A platoon in the middle lane of a motorway, among drivers that SUMO steers.

SUMO's Krauss model drives the leader and the strangers, and its LC2013 model decides when a
stranger changes lane, into the platoon too. The platoon keeps its lane.
"""

import contextlib
import itertools
import random

from platoon_mpc.control.manoeuvres.messages import Surroundings
from platoon_mpc.control.messages import Decision, Status, silent_decision
from platoon_mpc.control.radio.beacon import leader_beacon
from platoon_mpc.control.radio.messages import NO_DATA
from platoon_mpc.model.vehicle import Vehicle
from platoon_mpc.results.lane import Occupant, Role
from platoon_mpc.results.recording import Recording
from platoon_mpc.settings.requirements import require_for_method
from platoon_mpc.settings.schema import Settings, vehicle_ids, vehicle_lengths
from platoon_mpc.sim.broadcast import Broadcast, View
from platoon_mpc.sim.placement import starting_line
from platoon_mpc.sim.plant import Plant
from platoon_mpc.sim.road import RADIO_RANGE
from platoon_mpc.sim.sumo.road import Car, Road

_OWN_LANE, _LANES = 1, 3
_LEADER_SPEED = 25.0
_STRANGER_LENGTH = 4.5
# Strangers start this far apart in a lane, in metres, and want speeds in this range, in m/s.
_SPACINGS, _WANTED_SPEEDS = (45.0, 100.0), (20.0, 34.0)
_FARTHEST_BEHIND, _FARTHEST_AHEAD = 1200.0, 600.0
# SUMO divides the gaps that a lane change needs by this. At its default of 1, nobody cuts in.
_ASSERTIVENESS = (3.0, 6.0)
_HUMAN: dict[str, str | float] = {"minGap": 2.5, "emergencyDecel": 8.0}


def simulate_in_traffic(settings: Settings, duration: float) -> Recording:
    """Drive a method that broadcasts for so many seconds. ``faults.seed`` draws the traffic."""
    require_for_method(settings)
    recording = Recording(settings, round(duration / settings.control.period))
    with contextlib.closing(_Motorway(settings, duration)) as motorway:
        for step in range(recording.last_step + 1):
            motorway.drive(step, recording)
    return recording


class _Motorway:
    """An index names a vehicle: the leader, the followers in order, and then the strangers."""

    def __init__(self, settings: Settings, duration: float) -> None:
        followers, self._period = settings.platoon.followers, settings.control.period
        line = starting_line(settings, _LEADER_SPEED)
        self._lengths = vehicle_lengths(settings.platoon)
        cars = [
            Car(
                0.0,
                _LEADER_SPEED,
                self._lengths[0],
                {**_HUMAN, "maxSpeed": _LEADER_SPEED},
                _OWN_LANE,
            )
        ]
        cars += [
            Car(*start, car.length, {}, _OWN_LANE)
            for car, start in zip(followers, line, strict=True)
        ]
        self._plants = {
            index: Plant(car, settings, *start)
            for index, (car, start) in enumerate(zip(followers, line, strict=True), 1)
        }
        self._members = {car.id: car for car in followers}
        strangers = _strangers(random.Random(f"{settings.faults.seed} traffic"), line[-1][0])
        self._lengths += [car.length for car in strangers]
        self._ids = vehicle_ids(settings)
        self._ids += [max(self._ids) + 1 + count for count in range(len(strangers))]
        self._controllers = Broadcast(settings)
        self._road = road = Road([*cars, *strangers], self._period, duration, ballistic=True)
        for index, name in enumerate(road.names[: len(cars)]):
            road.vehicles.setLaneChangeMode(name, 0)
            if index:
                road.take_control(name)

    def drive(self, step: int, recording: Recording) -> None:
        """Decide and record this step, and move on by one period."""
        road = self._road
        position, speed = road.positions(), road.speeds()
        line = self._line(position)
        # A driver cannot announce what comes next, so the leader tells what it last did.
        last = road.vehicles.getAcceleration(road.names[0])
        beacon = leader_beacon(0, step, speed[0], last, position[0] - self._lengths[0])
        views = {
            self._ids[own]: self._view(own, ahead, position, speed)
            for ahead, own in itertools.pairwise(line)
            if own in self._plants
        }
        answers = self._controllers.exchange(step, views, beacon, self._members)
        decisions = {}
        for index, plant in self._plants.items():
            silent = silent_decision(-plant.vehicle.max_brake), None
            decisions[index] = answers.get(self._ids[index], silent)[0]
            plant.advance(decisions[index].command, self._period)
            road.vehicles.setSpeed(road.names[index], plant.speed)
        road.step()
        change = {each: road.vehicles.getAcceleration(road.names[each]) for each in line}
        recording.append(
            [position[each] for each in line],
            [speed[each] for each in line],
            change[0],
            [
                decisions.get(each) or Decision(change[each], Status.OPTIMAL, NO_DATA)
                for each in line[1:]
            ],
            list(map(self._occupant, line[1:])),
        )
        recording.reported_collisions = {
            self._ids[each] for pair in road.collisions for each in pair if each in self._plants
        }

    def _line(self, position: list[float]) -> list[int]:
        """The platoon and the strangers within it, front to back."""
        platoon, road = range(len(self._plants) + 1), self._road
        within = [
            index
            for index in range(len(platoon), len(position))
            if position[platoon[-1]] < position[index] < position[0]
            and road.vehicles.getLaneIndex(road.names[index]) == _OWN_LANE
        ]
        return [0, *sorted([*platoon[1:], *within], key=lambda index: -position[index])]

    def _view(self, own: int, ahead: int, position: list[float], speed: list[float]) -> View:
        plant = self._plants[own]
        plant.position, plant.speed = position[own], speed[own]
        # The radar gives a gap, to which the controller adds the length that it expects ahead.
        nose_ahead = position[ahead] - self._lengths[ahead] + self._lengths[own - 1]
        hears = tuple(
            self._ids[other]
            for other in range(len(self._plants) + 1)
            if other != own and abs(position[other] - position[own]) <= RADIO_RANGE
        )
        return View(plant.measure(nose_ahead, speed[ahead]), Surroundings(position[own]), hears)

    def _occupant(self, index: int) -> Occupant:
        if index in self._plants:
            return Occupant(self._plants[index].vehicle)
        body = Vehicle(
            self._ids[index], self._lengths[index], 1.0, 8.0, 2.6, 0.0, 0.0, driver="human"
        )
        return Occupant(body, Role.STRANGER)

    def close(self) -> None:
        self._road.close()


def _strangers(draw: random.Random, platoon_end: float) -> list[Car]:
    cars = []
    for lane in range(_LANES):
        position = _FARTHEST_AHEAD
        while position > platoon_end - _FARTHEST_BEHIND:
            wanted = draw.uniform(*_WANTED_SPEEDS)
            kind = {**_HUMAN, "maxSpeed": wanted, "lcAssertive": draw.uniform(*_ASSERTIVENESS)}
            if lane != _OWN_LANE or not platoon_end - _SPACINGS[0] < position < _SPACINGS[0]:
                cars.append(Car(position, min(wanted, _LEADER_SPEED), _STRANGER_LENGTH, kind, lane))
            position -= draw.uniform(*_SPACINGS)
    return cars
