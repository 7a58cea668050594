"""`--plant sumo`: Eclipse SUMO moves the vehicles and reports their collisions."""

import math

from platoon_mpc.leader.motion import LeaderMotion
from platoon_mpc.settings.schema import Settings
from platoon_mpc.sim.backend import Backend
from platoon_mpc.sim.lane import Lane
from platoon_mpc.sim.sumo.road import Departure, SumoRoad

# SUMO looks for collisions, and lets a vehicle stop, only at the end of a step.
_LONGEST_STEP = 0.025


class SumoBackend(Backend):
    """A platoon on a ``road`` of SUMO's. A subclass starts that, and says how to drive on it."""

    road: SumoRoad
    # SUMO's speeds over the true ones.
    _scale = 1.0

    def close(self) -> None:
        """End SUMO's simulation."""
        self.road.close()

    def _read_states(self, step: int) -> None:
        lane, position, speed = self.lane, self.road.positions(), self.road.speeds()
        planned = self.planned_leader(step)
        lane.leader = planned._replace(position=position[0], speed=speed[0] / self._scale)
        for place, car in enumerate(lane.cars, 1):
            car.plant.position, car.plant.speed = position[place], speed[place] / self._scale
        self.collided.update(lane.cars[place - 1].id for place in self.road.collided_places)


class SumoPlants(SumoBackend):
    """SUMO knows no drag, grade, actuator or sensor, so these stay those of our own plants.

    At each of its steps SUMO is told the speed that each vehicle's forces lead to.
    """

    def __init__(self, settings: Settings, motion: LeaderMotion, lane: Lane) -> None:
        super().__init__(settings, motion, lane)
        self._pieces = math.ceil(self.period / _LONGEST_STEP - 1e-9)
        self._piece = self.period / self._pieces
        # SUMO counts whole milliseconds. Where a piece is not such a time, its clock runs a
        # little fast or slow, and speeds are scaled so that the distances stay right.
        sumo_step = round(self._piece, 3)
        self._scale = 1.0 if math.isclose(sumo_step, self._piece) else self._piece / sumo_step
        cars = [Departure(0.0, lane.leader.speed * self._scale, lane.leader_length)]
        for plant in (car.plant for car in lane.cars):
            cars.append(Departure(plant.position, plant.speed * self._scale, plant.vehicle.length))
        self.road = SumoRoad(cars, sumo_step, motion.last_step * self.period, ballistic=True)
        for name in self.road.names:
            self.road.take_control(name)
        self._read_states(0)

    def move(self, step: int) -> None:
        """Bring every vehicle to this step."""
        first, last = self.planned_leader(step - 1).speed, self.planned_leader(step).speed
        cars = self.lane.cars
        # The paper's step keeps the drag at its first value for a whole period.
        losses = [car.plant.holding_command() for car in cars]
        for piece in range(1, self._pieces + 1):
            share = piece / self._pieces
            targets = [(1.0 - share) * first + share * last]
            for car, loss in zip(cars, losses, strict=True):
                car.plant.advance(car.command, self._piece, loss)
                targets.append(car.plant.speed)
            for name, speed in zip(self.road.names, targets, strict=True):
                self.road.vehicles.setSpeed(name, speed * self._scale)
            self.road.step()
        self._read_states(step)
