"""The truth about who is where in the lane and beside it, and what each can sense and hear."""

import bisect
import math
from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from platoon_mpc.control.manoeuvres.messages import Membership, Order, Progress, Side
from platoon_mpc.model.drafting import drag_shares
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.results.lane import Manoeuvre
from platoon_mpc.settings.events import Tuning
from platoon_mpc.sim.drivers import Ahead, Driver
from platoon_mpc.sim.plant import Plant

RADIO_RANGE = 300.0
# Our controller has no use for a beacon from farther along the lane than this many radios.
_RADIOS_EACH_WAY = 2


class Leader(NamedTuple):
    """Its motion, with its true and its announced acceleration until the next step."""

    position: float
    speed: float
    acceleration: float
    announced: float


@dataclass(eq=False)
class Car:
    """A vehicle behind the leader, and what its own stack remembers for its controller.

    A radar gives a gap. The spacing that is reported is that plus ``length_ahead``, the length
    that its controller takes the vehicle ahead to have.
    """

    plant: Plant
    length_ahead: float
    driver: Driver | None = None
    orders: deque[tuple[Order, Manoeuvre]] = field(default_factory=deque)
    progress: Progress | None = None
    heads: bool = False
    membership: Membership | None = None
    fresh: bool = False
    headway: float | None = None
    weights: Tuning | None = None

    def __post_init__(self) -> None:
        self.id, self.command = self.plant.vehicle.id, self.plant.holding_command()

    @property
    def tail(self) -> float:
        """The position of its rear end."""
        return self.plant.position - self.plant.vehicle.length


class Lane:
    """``cars`` are behind the leader, front to back. Those ``beside`` have a lane to themselves.

    It ``is_open`` if vehicles may enter or leave it, or some have no radio.
    """

    def __init__(self, leader_length: float, cars: list[Car]) -> None:
        self.leader, self.leader_length = Leader(0.0, 0.0, 0.0, 0.0), leader_length
        self.cars, self.is_open = cars, False
        self.beside: list[Car] = []
        self.leader_drag_share = 1.0

    def share_drag(self, leaders_drag_area: float | None) -> None:
        """Give each vehicle in the lane the share of its drag that the present gaps leave it."""
        plants = [car.plant for car in self.cars]
        tails = [self.leader.position - self.leader_length, *(car.tail for car in self.cars)]
        self.leader_drag_share, *shares = drag_shares(
            [leaders_drag_area, *(plant.vehicle.drag_area for plant in plants)],
            [tail - plant.position for tail, plant in zip(tails, plants, strict=False)],
        )
        for plant, share in zip(plants, shares, strict=True):
            plant.drag_share = share

    def find(self, own_id: int | None) -> Car | None:
        """The vehicle with this id, in the lane or beside it."""
        return next((car for car in (*self.cars, *self.beside) if car.id == own_id), None)

    def ahead_of(self, place: int) -> Ahead:
        """What is ahead of this index of ``cars``."""
        if place:
            car = self.cars[place - 1]
            return Ahead(car.id, car.tail, car.plant.speed, car.plant.acceleration)
        position, speed, acceleration, _ = self.leader
        return Ahead(LEADER_ID, position - self.leader_length, speed, acceleration)

    def place_for(self, car: Car) -> int:
        """The index at which one beside the lane would enter: behind all that are clear of it."""
        nose = car.plant.position
        return next((i for i, other in enumerate(self.cars) if other.tail < nose), len(self.cars))

    def side_of(self, car: Car, place: int) -> Side:
        """What its side sensor reports of the vehicle at this index."""
        if place == len(self.cars):
            return Side(math.inf, 0.0)
        behind = self.cars[place].plant
        _, gap, speed = car.plant.measure(
            car.plant.position + car.tail - behind.position, behind.speed
        )
        return Side(gap, speed)

    def in_radio_range(self) -> dict[int, tuple[int, ...]]:
        """Whom each vehicle with a radio hears."""
        radios = [(LEADER_ID, self.leader.position)]
        radios += [(car.id, car.plant.position) for car in self.cars if car.driver is None]
        beside = [(car.id, car.plant.position) for car in self.beside]
        heard = {own: _in_range(own, at, radios + beside) for own, at in beside}
        for index, (own, at) in enumerate(radios[1:], 1):
            near = radios[max(index - _RADIOS_EACH_WAY, 0) : index + _RADIOS_EACH_WAY + 1]
            heard[own] = _in_range(own, at, near + beside)
        return heard

    def all_in_range(self, listeners: Collection[int]) -> Iterator[tuple[int, list[int]]]:
        """Each of these ids, with those of all the other radios that reach it."""
        cars = [(car.plant.position, car.id) for car in self.cars + self.beside if not car.driver]
        positions, ids = zip(*sorted([(self.leader.position, LEADER_ID), *cars]), strict=True)
        for index, (at, own) in enumerate(zip(positions, ids, strict=True)):
            if own in listeners:
                first = bisect.bisect_left(positions, at - RADIO_RANGE)
                end = bisect.bisect_right(positions, at + RADIO_RANGE)
                yield own, [*ids[first:index], *ids[index + 1 : end]]


def _in_range(own: int, position: float, radios: list[tuple[int, float]]) -> tuple[int, ...]:
    return tuple(
        other for other, at in radios if other != own and abs(at - position) <= RADIO_RANGE
    )
