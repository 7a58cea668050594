"""A platoon in the middle lane of a motorway, among drivers that SUMO steers.

SUMO's Krauss model drives the leader and the strangers, and its LC2013 model decides when a
stranger changes lane, into the platoon too. The platoon keeps its lane.
"""

import random

import numpy as np

from platoon_mpc.leader.motion import LeaderMotion, sample_trace
from platoon_mpc.model.vehicle import Vehicle
from platoon_mpc.readers.trace import Trace
from platoon_mpc.results.recording import Recording
from platoon_mpc.settings.schema import Settings, vehicle_ids
from platoon_mpc.sim.drivers import Ahead
from platoon_mpc.sim.lane import Car, Lane, Leader
from platoon_mpc.sim.plant import Plant
from platoon_mpc.sim.simulation import Simulation
from platoon_mpc.sim.sumo.backend import SumoBackend
from platoon_mpc.sim.sumo.road import Departure, SumoRoad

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
    cruise = Trace(np.array([0.0, duration]), np.full(2, _LEADER_SPEED))
    return Simulation(settings, sample_trace(cruise, settings), backend=_Motorway).run()


class _SumoDriver:
    """SUMO decides as it moves a vehicle, so all that is known is what its driver last did."""

    def __init__(self, road: SumoRoad, name: str) -> None:
        self._road, self._name = road, name

    def acceleration(self, position: float, speed: float, ahead: Ahead) -> float:
        return float(self._road.vehicles.getAcceleration(self._name))


class _Motorway(SumoBackend):
    """The lane holds the platoon and the strangers within it."""

    def __init__(self, settings: Settings, motion: LeaderMotion, lane: Lane) -> None:
        super().__init__(settings, motion, lane)
        self._members, lane.is_open = list(lane.cars), True
        kind = {**_HUMAN, "maxSpeed": _LEADER_SPEED}
        platoon = [Departure(0.0, _LEADER_SPEED, lane.leader_length, kind, _OWN_LANE)]
        for own in (car.plant for car in lane.cars):
            platoon.append(Departure(own.position, own.speed, own.vehicle.length, {}, _OWN_LANE))
        others = _strangers(random.Random(f"{settings.faults.seed} traffic"), platoon[-1].position)
        duration = motion.last_step * self.period
        self.road = road = SumoRoad([*platoon, *others], self.period, duration, ballistic=True)
        for name in road.names[: len(platoon)]:
            road.vehicles.setLaneChangeMode(name, 0)
        for name in road.names[1 : len(platoon)]:
            road.take_control(name)
        # Every vehicle but the leader, by its name in SUMO.
        self._cars = dict(zip(road.names[1:], self._members, strict=False))
        for own_id, name in enumerate(road.names[len(platoon) :], max(vehicle_ids(settings)) + 1):
            body = Vehicle(own_id, _STRANGER_LENGTH, 1.0, 8.0, 2.6, 0.0, 0.0, driver="human")
            self._cars[name] = Car(Plant(body, settings, 0.0, 0.0), 0.0, _SumoDriver(road, name))
        self._read_states(0)

    def move(self, step: int) -> None:
        for name, car in zip(self._cars, self._members, strict=False):
            car.plant.advance(car.command, self.period)
            self.road.vehicles.setSpeed(name, car.plant.speed)
        self.road.step()
        self._read_states(step)

    def _read_states(self, step: int) -> None:
        road, lane, position, speed = (
            self.road,
            self.lane,
            self.road.positions(),
            self.road.speeds(),
        )
        # A driver cannot announce what comes next, so the leader tells what it last did.
        last = road.vehicles.getAcceleration(road.names[0])
        lane.leader, lane.cars = Leader(position[0], speed[0], last, last), []
        for index, (name, car) in enumerate(self._cars.items(), 1):
            car.plant.position, car.plant.speed = position[index], speed[index]
            is_within = position[len(self._members)] < position[index] < position[0]
            if not car.driver or (is_within and road.vehicles.getLaneIndex(name) == _OWN_LANE):
                lane.cars.append(car)
        lane.cars.sort(key=lambda car: -car.plant.position)
        involved = {index for pair in road.collisions for index in pair}
        self.collided.update(
            car.id for index, car in enumerate(self._members, 1) if index in involved
        )


def _strangers(draw: random.Random, platoon_end: float) -> list[Departure]:
    cars = []
    for lane in range(_LANES):
        position = _FARTHEST_AHEAD
        while position > platoon_end - _FARTHEST_BEHIND:
            wanted = draw.uniform(*_WANTED_SPEEDS)
            kind = {**_HUMAN, "maxSpeed": wanted, "lcAssertive": draw.uniform(*_ASSERTIVENESS)}
            if lane != _OWN_LANE or not platoon_end - _SPACINGS[0] < position < _SPACINGS[0]:
                cars.append(
                    Departure(position, min(wanted, _LEADER_SPEED), _STRANGER_LENGTH, kind, lane)
                )
            position -= draw.uniform(*_SPACINGS)
    return cars
