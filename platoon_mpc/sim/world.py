"""The vehicles, their sensors and the run's events. A fixed platoon is a world with no events.

A step is :meth:`World.sense`, :meth:`World.answer` and :meth:`World.advance`. The world holds no
controller and no radio, and only plain data goes in and out, so the controllers can be in this
process or in others.
"""

from collections.abc import Callable, Mapping

from platoon_mpc.control.command_watchdog import silent_command
from platoon_mpc.control.manoeuvres.messages import (
    LONGEST_ORDER,
    REASONS,
    Outcome,
    Phase,
    Reason,
    Surroundings,
    Task,
)
from platoon_mpc.control.messages import Decision, Status, silent_decision
from platoon_mpc.control.radio.beacon import Beacon, leader_beacon
from platoon_mpc.control.radio.messages import NO_DATA
from platoon_mpc.leader.motion import LeaderMotion
from platoon_mpc.model.vehicle import limits
from platoon_mpc.results.lane import Occupant, Role
from platoon_mpc.settings.events import Event
from platoon_mpc.settings.registry import PLANTS
from platoon_mpc.settings.schema import (
    Settings,
    all_vehicles,
    has_traffic,
    leader_vehicle,
    vehicle_lengths,
)
from platoon_mpc.sim.backend import Backend
from platoon_mpc.sim.broadcast import Answer, View, listed_neighbours, new_view
from platoon_mpc.sim.drivers import driver_of
from platoon_mpc.sim.event_queue import EventQueue
from platoon_mpc.sim.lane import Car, Lane
from platoon_mpc.sim.placement import starting_line
from platoon_mpc.sim.plant import new_plant
from platoon_mpc.support.packages import require_packages

BackendFactory = Callable[[Settings, LeaderMotion, Lane], Backend]

_ROLES = {Task.JOIN: Role.JOINING, Task.LEAVE: Role.LEAVING}


class World:
    """``backend`` moves the vehicles, in place of the one that ``settings.run.plant`` names.

    While the order of the vehicles cannot change, each knows its neighbours and need not look for
    them. Once the world ``is_open``, controllers are told of their surroundings too.
    """

    def __init__(
        self,
        settings: Settings,
        motion: LeaderMotion,
        by_the_clock: bool = False,
        backend: BackendFactory | None = None,
    ) -> None:
        self.step, self._period = 0, settings.control.period
        followers, lengths = settings.platoon.followers, vehicle_lengths(settings.platoon)
        line = starting_line(settings, motion.speed.item(0), by_the_clock)
        cars = [
            Car(
                new_plant(vehicle, settings, *start), length, driver_of(settings, vehicle, start[1])
            )
            for vehicle, start, length in zip(followers, line, lengths, strict=False)
        ]
        self.lane, self._neighbours = Lane(lengths[0], cars), listed_neighbours(settings)
        self.lane.is_open = has_traffic(settings)
        self._leader_area = leader_vehicle(settings).drag_area
        self._drafting = settings.platoon.drafting
        self._drafts = self._drafting and any(car.drag_area for car in all_vehicles(settings))
        self.events = EventQueue(settings, self.lane, by_the_clock)
        if backend is None:
            require_packages(f"--plant {settings.run.plant}", *PLANTS[settings.run.plant].needs)
            backend = PLANTS[settings.run.plant].load()
        self.backend = backend(settings, motion, self.lane)
        self.views: dict[int, View] = {}
        # Our controller needs only its neighbours' beacons, but a user's may want any in range.
        users = all_vehicles(settings) if settings.control.controller else ()
        self.hearing_all = {car.id for car in users}

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return round(self.step * self._period, 9)

    def submit(self, event: Event) -> None:
        """Add an event while driving, which opens the lane from the next step on.

        The event happens in the first step that is not before its time.
        """
        self.events.add(event)
        self.lane.is_open, self._drafts = True, self._drafting

    def sense(self) -> dict[int, View]:
        """Begin a step: carry out due events, let drivers act, and give each controller's view."""
        lane, self.views = self.lane, {}
        if not lane.is_open:
            position, speed = lane.leader[:2]
            for car in lane.cars:
                plant, hears = car.plant, self._neighbours[car.id]
                sensed = plant.measure(position, speed)
                self.views[car.id] = new_view((plant.vehicle, sensed, None, hears))
                position, speed = plant.position, plant.speed
            return self._with_all_in_range()
        self.events.carry_out(self.time)
        in_range = lane.in_radio_range()
        placed = [*enumerate(lane.cars), *((lane.place_for(car), car) for car in lane.beside)]
        for index, (place, car) in enumerate(placed):
            if car.driver is None:
                ahead = lane.ahead_of(place)
                sensed = car.plant.measure(ahead.tail + car.length_ahead, ahead.speed)
                around = Surroundings(
                    position=car.plant.position,
                    side=None if index < len(lane.cars) else lane.side_of(car, place),
                    order=car.orders[0][0] if car.orders else None,
                    heads=car.heads,
                    fresh=car.fresh,
                    headway=car.headway,
                    weights=car.weights,
                    membership=car.membership,
                )
                self.views[car.id] = View(car.plant.vehicle, sensed, around, in_range[car.id])
            else:
                plant = car.plant
                net = car.driver.acceleration(plant.position, plant.speed, lane.ahead_of(place))
                lowest, highest = limits(plant.vehicle, plant.speed)
                car.command = min(max(net + plant.holding_command(), lowest), highest)
        return self._with_all_in_range()

    def _with_all_in_range(self) -> dict[int, View]:
        if self.hearing_all:
            for own, senders in self.lane.all_in_range(self.hearing_all & self.views.keys()):
                view = self.views[own]
                self.views[own] = view._replace(hears=tuple(sorted({*view.hears, *senders})))
        return self.views

    def leader_beacon(self, run: int) -> Beacon:
        """The leader's beacon of this step."""
        lane, leader = self.lane, self.lane.leader
        tail = lane.ahead_of(0).tail if lane.is_open else None
        return leader_beacon(run, self.step, leader.speed, leader.announced, tail)

    def answer(self, answers: Mapping[int, Answer]) -> list[Decision]:
        """Take the controllers' answers by id. Returns the decisions of all in the lane."""
        lane, decisions = self.lane, []
        for car in lane.cars + lane.beside:
            if car.driver is None:
                decision = self._take(car, answers.get(car.id))
            else:
                decision = Decision(car.command, Status.OPTIMAL, NO_DATA)
            car.command = decision.command
            decisions.append(decision)
        return decisions[: len(lane.cars)]

    def advance(self) -> None:
        """Move on by one period, and change the lane of those that have found room."""
        lane, self.step = self.lane, self.step + 1
        if self._drafts:
            lane.share_drag(self._leader_area)
        self.backend.move(self.step)
        if not lane.is_open:
            return
        for car in [car for car in lane.cars + lane.beside if _changes_lane(car)]:
            car.progress = None
            if car in lane.beside:
                lane.beside.remove(car)
                lane.cars.insert(lane.place_for(car), car)
            else:
                lane.cars.remove(car)
                self._end(car, Outcome.COMPLETED)
                self._dismiss(car)
        for car in [car for car in lane.beside if not (car.orders and car.orders[0][0].ahead_of)]:
            lane.beside.remove(car)
            self._dismiss(car)

    def states(self) -> tuple[list[float], list[float]]:
        """Positions and speeds of those in the lane, the leader first."""
        leader, cars = self.lane.leader, self.lane.cars
        return (
            [leader.position] + [car.plant.position for car in cars],
            [leader.speed] + [car.plant.speed for car in cars],
        )

    def occupants(self) -> list[Occupant] | None:
        """Who is behind the leader and in what role, or None if that is as the settings list."""
        if not self.lane.is_open:
            return None
        occupants, length_ahead = [], self.lane.leader_length
        for car in self.lane.cars:
            vehicle, progress, role = car.plant.vehicle, car.progress, self._role(car)
            if progress is None:
                occupants.append(Occupant(vehicle, role))
            else:
                desired = length_ahead + progress.wanted_gap if role.follows else None
                occupants.append(
                    Occupant(vehicle, role, desired, role.follows and progress.cooperating)
                )
            length_ahead = vehicle.length
        return occupants

    def _take(self, car: Car, answer: Answer | None) -> Decision:
        decision, progress = answer or (silent_decision(silent_command(car.plant.vehicle)), None)
        car.progress, car.fresh = progress, False
        if progress is not None:
            car.heads, car.membership = progress.heads, progress.membership
        if car.orders:
            order = car.orders[0][0]
            if progress is not None and progress.order == order.number and progress.outcome:
                self._end(car, Outcome(progress.outcome), REASONS[Reason(progress.reason)])
            elif self.time - order.since > LONGEST_ORDER:
                self._end(car, Outcome.ABORTED, REASONS[Reason.OVERDUE])
        return decision

    def _end(self, car: Car, outcome: Outcome, reason: str = "") -> None:
        _, entry = car.orders.popleft()
        entry.ended_s, entry.outcome, entry.reason = self.time, outcome.name.lower(), reason

    def _dismiss(self, car: Car) -> None:
        while car.orders:
            self._end(car, Outcome.REFUSED, f"vehicle {car.id} is not there")

    def _role(self, car: Car) -> Role:
        if car.driver is not None:
            return Role.HUMAN if car.id in self._neighbours else Role.STRANGER
        task = car.orders[0][0].task if car.orders else Task.NONE
        return _ROLES.get(task, Role.HEAD if car.heads or task == Task.SPLIT else Role.MEMBER)


def _changes_lane(car: Car) -> bool:
    return bool(car.orders and car.progress and car.progress.phase == Phase.CHANGING_LANE)
