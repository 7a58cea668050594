"""A lane that vehicles enter and leave. It holds no controller and no radio.

A step is :meth:`World.sense`, :meth:`World.answer` and :meth:`World.advance`. Only plain data goes
in and out, so the controllers can be in this process or in others.
"""

from collections.abc import Mapping, Sequence

from platoon_mpc.control.manoeuvres.messages import (
    LONGEST_ORDER,
    REASONS,
    Outcome,
    Phase,
    Reason,
    Surroundings,
    Task,
)
from platoon_mpc.control.messages import Decision, Measurement, Status, silent_decision
from platoon_mpc.control.radio.beacon import Beacon, leader_beacon
from platoon_mpc.control.radio.messages import NO_DATA
from platoon_mpc.leader.motion import LeaderMotion
from platoon_mpc.model.vehicle import Vehicle
from platoon_mpc.results.lane import Occupant, Role
from platoon_mpc.results.recording import Recording
from platoon_mpc.settings.events import Event
from platoon_mpc.settings.schema import Settings, vehicle_lengths
from platoon_mpc.sim.agenda import Agenda, driver_of
from platoon_mpc.sim.broadcast import Answer, View
from platoon_mpc.sim.placement import starting_line
from platoon_mpc.sim.plant import Plant
from platoon_mpc.sim.road import Car, Road

_ROLES = {Task.JOIN: Role.JOINING, Task.LEAVE: Role.LEAVING}


class World:
    """Our own plants, their drivers if they have no controller, and the run's events."""

    def __init__(
        self, settings: Settings, motion: LeaderMotion, by_the_clock: bool = False
    ) -> None:
        self._motion, self._period = motion, settings.control.period
        followers, lengths = settings.platoon.followers, vehicle_lengths(settings.platoon)
        line = starting_line(settings, motion.speed.item(0), by_the_clock)
        cars = [
            Car(
                Plant(vehicle, settings, *start),
                length,
                driver_of(settings, vehicle, start[1]),
                fresh=False,
            )
            for vehicle, start, length in zip(followers, line, lengths, strict=False)
        ]
        self._listed, self._leader_length = {car.id for car in cars}, lengths[0]
        self._road = Road(motion, lengths[0], cars)
        self._agenda = Agenda(settings, self._road, by_the_clock)
        self.manoeuvres, self.skipped = self._agenda.manoeuvres, self._agenda.skipped
        self.views: dict[int, View] = {}
        self._sensed: list[Measurement] = []

    @property
    def step(self) -> int:
        """The present step."""
        return self._road.step

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return round(self.step * self._period, 9)

    @property
    def vehicles(self) -> dict[int, Vehicle]:
        """Those with a radio, in the lane or beside it."""
        cars = (*self._road.lane, *self._road.beside)
        return {car.id: car.plant.vehicle for car in cars if car.driver is None}

    def submit(self, event: Event) -> None:
        """Add an event while driving. It happens in the first step that is not before its time."""
        self._agenda.add(event)

    def sense(self) -> dict[int, View]:
        """Begin a step: carry out the events that are due, and say what each controller is told."""
        road = self._road
        self._agenda.carry_out(self.time)
        earshot, self.views, self._sensed = road.earshot(), {}, []
        placed = [*enumerate(road.lane), *((road.place_for(car), car) for car in road.beside)]
        for index, (place, car) in enumerate(placed):
            ahead = road.ahead_of(place)
            sensed = car.plant.measure(ahead.tail + car.length_ahead, ahead.speed)
            self._sensed.append(sensed)
            if car.driver is None:
                around = Surroundings(
                    position=car.plant.position,
                    side=None if index < len(road.lane) else road.side_of(car, place),
                    order=car.orders[0][0] if car.orders else None,
                    heads=car.heads,
                    fresh=car.fresh,
                    headway=car.headway,
                    weights=car.weights,
                )
                self.views[car.id] = View(sensed, around, earshot[car.id])
        return self.views

    def measure(self) -> list[Measurement]:
        """:meth:`sense`, and return what each vehicle in the lane measures."""
        self.sense()
        return self._sensed[: len(self._road.lane)]

    def leader_beacon(self, run: int) -> Beacon:
        """The leader's beacon of this step."""
        leader, announced = self._road.ahead_of(0), self._motion.announced.item(self.step)
        return leader_beacon(run, self.step, leader.speed, announced, leader.tail)

    def answer(self, answers: Mapping[int, Answer]) -> list[Decision]:
        """Take the controllers' answers by id. Returns the decisions of all in the lane."""
        road, decisions = self._road, []
        for place, car in enumerate(road.lane):
            plant = car.plant
            if car.driver is None:
                decisions.append(self._take(car, answers.get(car.id)))
                continue
            net = car.driver.acceleration(plant.position, plant.speed, road.ahead_of(place))
            command = max(net + plant.holding_command(), -plant.vehicle.max_brake)
            decisions.append(
                Decision(min(command, plant.vehicle.max_accel), Status.OPTIMAL, NO_DATA)
            )
        for car in road.beside:
            car.command = self._take(car, answers.get(car.id)).command
        return decisions

    def advance(self, commands: Sequence[float]) -> None:
        """Move on by one period, and change the lane of those that have found room."""
        road = self._road
        for car, command in zip(road.lane, commands, strict=True):
            car.plant.advance(command, self._period)
        for car in road.beside:
            car.plant.advance(car.command, self._period)
        road.step += 1
        for car in [car for car in (*road.lane, *road.beside) if _changes_lane(car)]:
            car.progress = None
            if car in road.beside:
                road.beside.remove(car)
                road.lane.insert(road.place_for(car), car)
            else:
                road.lane.remove(car)
                self._end(car, Outcome.COMPLETED)
                self._dismiss(car)
        for car in [car for car in road.beside if not (car.orders and car.orders[0][0].ahead_of)]:
            road.beside.remove(car)
            self._dismiss(car)

    def states(self) -> tuple[list[float], list[float]]:
        """Positions and speeds of those in the lane, the leader first."""
        plants = [car.plant for car in self._road.lane]
        return (
            [self._motion.position.item(self.step)] + [plant.position for plant in plants],
            [self._motion.speed.item(self.step)] + [plant.speed for plant in plants],
        )

    def lane(self) -> list[Occupant]:
        """Who is in the lane behind the leader, and in what role."""
        occupants, length_ahead = [], self._leader_length
        for car in self._road.lane:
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

    def record(self, recording: Recording, decisions: Sequence[Decision]) -> None:
        """Append this step, with who is in the lane and how the manoeuvres stand."""
        leader = self._motion.acceleration.item(self.step)
        recording.append(*self.states(), leader, decisions, self.lane())
        recording.manoeuvres, recording.skipped_events = self.manoeuvres, self.skipped

    def close(self) -> set[int]:
        """End the run. Collisions of these plants are found from the recording."""
        return set()

    def _take(self, car: Car, answer: Answer | None) -> Decision:
        """A vehicle whose controller is silent brakes fully."""
        decision, car.progress = answer or (silent_decision(-car.plant.vehicle.max_brake), None)
        car.fresh = False
        if (progress := car.progress) is not None:
            car.heads = progress.heads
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
            return Role.HUMAN if car.id in self._listed else Role.STRANGER
        task = car.orders[0][0].task if car.orders else Task.NONE
        return _ROLES.get(task, Role.HEAD if car.heads or task == Task.SPLIT else Role.MEMBER)


def _changes_lane(car: Car) -> bool:
    return bool(car.orders and car.progress and car.progress.phase == Phase.CHANGING_LANE)
