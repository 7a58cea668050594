"""The vehicles in a lane and beside it, and what each can sense and hear."""

import math
from collections import deque
from dataclasses import dataclass, field

from platoon_mpc.control.manoeuvres.messages import Order, Progress, Side
from platoon_mpc.leader.motion import LeaderMotion
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.results.lane import Manoeuvre
from platoon_mpc.settings.events import Tuning
from platoon_mpc.sim.drivers import Ahead, Human, Steady
from platoon_mpc.sim.plant import Plant

RADIO_RANGE = 300.0
# A controller has no use for a beacon from farther along the lane than this many radios.
_RADIOS_EACH_WAY = 2


@dataclass(eq=False)
class Car:
    """A vehicle behind the leader, and what its own stack remembers for its controller.

    A radar gives a gap. The spacing that is reported is that plus ``length_ahead``, the length
    that its controller takes the vehicle ahead to have.
    """

    plant: Plant
    length_ahead: float
    driver: Human | Steady | None = None
    orders: deque[tuple[Order, Manoeuvre]] = field(default_factory=deque)
    progress: Progress | None = None
    heads: bool = False
    fresh: bool = True
    headway: float | None = None
    weights: Tuning | None = None
    command: float = 0.0

    @property
    def id(self) -> int:
        """The vehicle's id."""
        return self.plant.vehicle.id

    @property
    def tail(self) -> float:
        """The position of its rear end."""
        return self.plant.position - self.plant.vehicle.length


class Road:
    """``lane`` is front to back. Those ``beside`` it have a lane to themselves."""

    def __init__(self, motion: LeaderMotion, leader_length: float, lane: list[Car]) -> None:
        self.lane, self.step = lane, 0
        self.beside: list[Car] = []
        self._motion, self._leader_length = motion, leader_length

    def find(self, own_id: int | None) -> Car | None:
        """The vehicle with this id, in the lane or beside it."""
        return next((car for car in (*self.lane, *self.beside) if car.id == own_id), None)

    def ahead_of(self, place: int) -> Ahead:
        """What is ahead of this index of ``lane``."""
        if place:
            car = self.lane[place - 1]
            return Ahead(car.id, car.tail, car.plant.speed, car.plant.acceleration)
        motion, step = self._motion, self.step
        tail = motion.position.item(step) - self._leader_length
        return Ahead(LEADER_ID, tail, motion.speed.item(step), motion.acceleration.item(step))

    def place_for(self, car: Car) -> int:
        """The index at which one beside the lane would enter: behind all that are clear of it."""
        nose = car.plant.position
        return next((i for i, other in enumerate(self.lane) if other.tail < nose), len(self.lane))

    def side_of(self, car: Car, place: int) -> Side:
        """What its side sensor reports of the vehicle at this index."""
        if place == len(self.lane):
            return Side(math.inf, 0.0)
        behind = self.lane[place].plant
        _, gap, speed = car.plant.measure(
            car.plant.position + car.tail - behind.position, behind.speed
        )
        return Side(gap, speed)

    def earshot(self) -> dict[int, tuple[int, ...]]:
        """Whom each vehicle with a radio hears."""
        radios = [(LEADER_ID, self._motion.position.item(self.step))]
        radios += [(car.id, car.plant.position) for car in self.lane if car.driver is None]
        beside = [(car.id, car.plant.position) for car in self.beside]
        heard = {own: _in_range(own, at, radios + beside) for own, at in beside}
        for index, (own, at) in enumerate(radios[1:], 1):
            near = radios[max(index - _RADIOS_EACH_WAY, 0) : index + _RADIOS_EACH_WAY + 1]
            heard[own] = _in_range(own, at, near + beside)
        return heard


def _in_range(own: int, position: float, radios: list[tuple[int, float]]) -> tuple[int, ...]:
    return tuple(
        other for other, at in radios if other != own and abs(at - position) <= RADIO_RANGE
    )
