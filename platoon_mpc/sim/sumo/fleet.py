"""`--plant sumo`: Eclipse SUMO moves the vehicles and reports their collisions."""

import math
from collections.abc import Sequence

from platoon_mpc.control.messages import Measurement
from platoon_mpc.leader.motion import LeaderMotion
from platoon_mpc.settings.schema import Settings, vehicle_ids, vehicle_lengths
from platoon_mpc.sim.placement import starting_line
from platoon_mpc.sim.plant import Plant
from platoon_mpc.sim.sumo.road import Car, Road

# SUMO looks for collisions, and lets a vehicle stop, only at the end of a step.
_LONGEST_STEP = 0.025


class _Drivetrain(Plant):
    """SUMO knows no drag, grade, actuator or sensor, so these stay those of our own plant."""

    _loss: float | None = None

    def begin_period(self) -> None:
        """Fix the drag at its present value, as the paper's step does for a whole period."""
        self._loss = super().holding_command()

    def holding_command(self) -> float:
        """The command that would have kept the speed at the start of the period."""
        return super().holding_command() if self._loss is None else self._loss


class SumoFleet:
    """At each of its steps SUMO is told the speed that each vehicle's forces lead to."""

    def __init__(self, settings: Settings, motion: LeaderMotion) -> None:
        followers, period = settings.platoon.followers, settings.control.period
        self._motion, self._ids, self._step = motion, vehicle_ids(settings), 0
        self._pieces = math.ceil(period / _LONGEST_STEP - 1e-9)
        self._piece = period / self._pieces
        # SUMO counts whole milliseconds. Where a piece is not such a time, its clock runs a
        # little fast or slow, and speeds are scaled so that the distances stay right.
        sumo_step = round(self._piece, 3)
        self._scale = 1.0 if math.isclose(sumo_step, self._piece) else self._piece / sumo_step
        leader = (0.0, motion.speed.item(0))
        line = starting_line(settings, leader[1])
        self._drivetrains = [
            _Drivetrain(vehicle, settings, *start)
            for vehicle, start in zip(followers, line, strict=True)
        ]
        bodies = zip((leader, *line), vehicle_lengths(settings.platoon), strict=True)
        cars = [Car(position, speed * self._scale, length) for (position, speed), length in bodies]
        self._road = Road(cars, sumo_step, motion.last_step * period, ballistic=True)
        for name in self._road.names:
            self._road.take_control(name)

    def states(self) -> tuple[list[float], list[float]]:
        """Positions and speeds, as SUMO has them."""
        return self._road.positions(), [speed / self._scale for speed in self._road.speeds()]

    def measure(self) -> list[Measurement]:
        """What each follower senses."""
        return list(map(Plant.measure, self._drivetrains, *self._follow_sumo()))

    def advance(self, commands: Sequence[float]) -> None:
        """Move on by one period."""
        first, last = self._motion.speed[self._step : self._step + 2].tolist()
        self._step += 1
        self._follow_sumo()
        for drivetrain in self._drivetrains:
            drivetrain.begin_period()
        for piece in range(1, self._pieces + 1):
            share = piece / self._pieces
            targets = [(1.0 - share) * first + share * last]
            for drivetrain, command in zip(self._drivetrains, commands, strict=True):
                drivetrain.advance(command, self._piece)
                targets.append(drivetrain.speed)
            for name, speed in zip(self._road.names, targets, strict=True):
                self._road.vehicles.setSpeed(name, speed * self._scale)
            self._road.step()

    def _follow_sumo(self) -> tuple[list[float], list[float]]:
        positions, speeds = self.states()
        for place, drivetrain in enumerate(self._drivetrains, 1):
            drivetrain.position, drivetrain.speed = positions[place], speeds[place]
        return positions, speeds

    def close(self) -> set[int]:
        """End the run. Returns the ids of followers that SUMO saw collide."""
        self._road.close()
        return {self._ids[place] for place in self._road.collided_places}
