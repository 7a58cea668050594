"""All that the campaign uses of the code under test, joined up as the nodes join it.

benchmark/release.py puts another release's version of this module in its place, so a name
that changes here needs an entry in benchmark/releases/.
"""

import functools
import itertools
import math
import random
from collections.abc import Mapping
from typing import Any, NamedTuple

from platoon_mpc.control.config import controller_configs, newcomer_config
from platoon_mpc.control.controller import Controller, Output
from platoon_mpc.control.manoeuvres.messages import (
    Membership,
    Order,
    Phase,
    Side,
    Surroundings,
    Task,
)
from platoon_mpc.control.messages import Decision, Measurement, located, silent_decision
from platoon_mpc.control.radio.beacon import Beacon, leader_beacon
from platoon_mpc.control.timing import LONGEST_TRANSIT
from platoon_mpc.control.tracking.odometry import Track, sight
from platoon_mpc.model.centreline import Centreline, Place, Pose
from platoon_mpc.model.road import Road, make_road
from platoon_mpc.readers.roads.reading import road_given
from platoon_mpc.settings.faults import FaultSettings, Lie
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.schema import deadline, newcomer
from platoon_mpc.settings.vehicles_file import VehicleInterface, VehiclesFile
from platoon_mpc.sim.agreements import Agreements
from platoon_mpc.sim.channel import BeaconsInFlight
from platoon_mpc.sim.faults import falsified
from platoon_mpc.sim.network import Network
from platoon_mpc.sim.placement import safe_gap, starting_line
from platoon_mpc.sim.simulation import simulate
from platoon_mpc.support.types import Array

# Own speed, spacing, the speed ahead and, on a map, the own place.
Sensed = tuple[float, ...]
# A measurement, the seconds since the step that it was sent in, and its age when it was sent.
Delivery = tuple[Sensed, float, float]


class Inputs(NamedTuple):
    """A follower's newest measurement, and whether its controller is down.

    In open traffic it knows its ``position`` too, and beside the lane the gap and speed ``behind``.
    """

    delivery: Delivery | None
    down: bool
    position: float | None = None
    behind: tuple[float, float] | None = None


class ControllerUnderTest(Controller):
    """A controller that takes its measurement from ``inputs``."""

    inputs = Inputs(None, False)
    road: Road | None = None

    def begin(
        self,
        step: int,
        sensed: Measurement | None,
        age: float = 0.0,
        around: Surroundings | None = None,
    ) -> Output:
        """Open the period as the controller node does. The network's measurement is not used."""
        delivery = self.inputs.delivery
        if self.inputs.down:
            super().__init__(self.config)
            return [], silent_decision(-self.config.vehicle.max_brake)
        if delivery is None or delivery[1] > LONGEST_TRANSIT + 1e-9:
            return super().begin(step, None, 0.0, around)
        delivered, transit, age_when_sent = delivery
        sensed = located(Measurement(*delivered[:3]), self.road, delivered[-1])
        return super().begin(step, sensed, transit + age_when_sent, around)


class Platoon:
    """The controllers and their radio. They wait ``patience`` seconds for a measurement.

    ``options`` are those of ``load_settings``. ``orders`` are the manoeuvres under way, by id.
    """

    def __init__(self, values: dict[str, Any], by_the_clock: bool, **options: Any) -> None:
        settings = self._settings = load_settings(values, **options)
        self._by_the_clock = by_the_clock
        configs = controller_configs(settings, by_the_clock)
        self.assumed_brake, self.latency = configs[0].assumed_brake, configs[0].latency
        self.patience = deadline(settings.control) / 2
        for event in settings.events:
            configs.append(newcomer_config(settings, newcomer(settings, event), by_the_clock))
        self._controllers = {config.vehicle.id: ControllerUnderTest(config) for config in configs}
        self._network = None if METHODS[settings.control.method].broadcasts else Network(settings)
        if self._network:
            self._network.controllers = dict(self._controllers)
        self._beacons: BeaconsInFlight[Beacon] = BeaconsInFlight(settings)
        self.orders: dict[int, Order] = {}
        self.outcomes: list[str] = []
        # The fields of each `Lie`.
        self.lies: list[tuple[Any, ...]] = []
        self.heads: set[int] = set()
        self._memberships: dict[int, Membership | None] = {}
        self._driven: set[int] = set()
        self._road: Road | None = None
        self._agreements = Agreements(settings) if settings.safety.agreed_braking else None
        self._inputs: Mapping[int, Inputs] = {}
        self._random = random.Random(f"{settings.faults.seed} limiters")

    def give_map(self, places: Array, grades: Array, speed_limits: Array) -> None:
        """Give every controller this map of the road."""
        self._road = make_road(places, grades, speed_limits)
        for controller in self._controllers.values():
            controller.road = self._road

    def first_spacings(self, leader_speed: float) -> list[float]:
        """Where a run would start each follower, in metres behind the nose ahead."""
        with road_given(self._road):
            line = starting_line(self._settings, leader_speed, self._by_the_clock)
        noses = [0.0, *(position for position, _ in line)]
        return [ahead - behind for ahead, behind in itertools.pairwise(noses)]

    def entry_gap(self, speed: float, place: float) -> float:
        """The least gap at which a run would place the joiner behind a vehicle of its speed."""
        joiner = newcomer(self._settings, self._settings.events[0])
        with road_given(self._road):
            return safe_gap(self._settings, joiner, speed, speed, self._by_the_clock, place)

    def decide(
        self, step: int, inputs: Mapping[int, Inputs], leader: tuple[float, float, float | None]
    ) -> list[tuple[float, str]]:
        """A command and status for each in ``inputs``, given what the ``leader`` says of itself.

        That is its speed, its acceleration and, in open traffic, the position of its tail.
        """
        for own, each in inputs.items():
            self._controllers[own].inputs = each
        if self._network:
            unused = [Measurement(math.nan, math.nan, math.nan)] * len(inputs)
            decisions = self._network.decide(step, unused, leader[1])
        else:
            decisions = self._broadcast(step, inputs, leader_beacon(0, step, *leader))
        return [(each.command, each.status.name.lower()) for each in decisions]

    def promise(
        self, step: int, leaders_acceleration: float, loss: float
    ) -> list[tuple[int, float, float, float]]:
        """End a step of agreed braking, in which a request to a limiter may be lost by the clock.

        Returns the promises that were sent: by whom, the limit, the drag, and until when.
        """
        assert self._agreements is not None
        inputs, period = self._inputs, self._settings.control.period
        answering = {own: self._controllers[own] for own in inputs if not inputs[own].down}
        for controller in answering.values():
            if controller.agreement and self._by_the_clock and self._random.random() < loss:
                controller.agreement.request = None
        links = itertools.permutations((0, *inputs), 2)
        self._agreements.collect(step, answering, links, leaders_acceleration)
        said = self._agreements.said.values()
        if any(word.broken and word.sender for word in said):
            raise ArithmeticError(f"a member gives up its promise in step {step}")
        given = [word for word in said if word.to != word.sender]
        return [(it.sender, it.limit, it.drag, it.names * period + it.lasts) for it in given]

    def limited(self, own: int, time: float, command: float, speed: float) -> float:
        """What this vehicle's brake limiter makes of a command."""
        assert self._agreements is not None
        return self._agreements.limiters[own].limited(time, command, speed)

    def overridden(self, own: int, step: int) -> None:
        """Report that this follower's vehicle braked by itself during this step."""
        self._controllers[own].overridden(step)

    def order(self, own: int, kind: str, time: float, ahead_of: int = 0) -> None:
        """Tell a vehicle to join, leave, split or merge."""
        self.orders[own] = Order(1, Task[kind.upper()], time, ahead_of)

    def has_room(self, own: int) -> bool:
        """Whether this vehicle's controller says that it may change lane."""
        progress = self._controllers[own].progress
        return own in self.orders and progress is not None and progress.phase is Phase.CHANGING_LANE

    def _broadcast(self, step: int, inputs: Mapping[int, Inputs], leader: Beacon) -> list[Decision]:
        for listener, beacon in self._beacons.arrivals(step):
            self._controllers[listener].receive(beacon)
        if self._agreements:
            self._inputs = inputs
            # A limiter's report is lost or late when the measurement is.
            late = [own for own, each in inputs.items() if not each.delivery or each.delivery[1]]
            self._agreements.deliver(step, {own: self._controllers[own] for own in inputs}, late)
        sent, decisions = [leader], []
        for own, each in inputs.items():
            around = (
                None if each.position is None else self._around(own, each.position, each.behind)
            )
            beacons, decision = self._controllers[own].begin(step, None, 0.0, around)
            assert decision is not None
            sent += beacons
            decisions.append(decision)
            if around:
                self._note_progress(own)
        if self.lies:
            faults = FaultSettings(lies=tuple(itertools.starmap(Lie, self.lies)))
            sent = [falsified(faults, each, step * self._settings.control.period) for each in sent]
        # In a closed platoon only neighbours listen.
        earshot = math.inf if leader.presence else 1
        for beacon, listener in itertools.product(sent, inputs):
            if 0 < abs(beacon.sender - listener) <= earshot:
                self._beacons.send(step, beacon.sender, listener, beacon)
        return decisions

    def _around(
        self, own: int, position: float, behind: tuple[float, float] | None
    ) -> Surroundings:
        fresh, side = own not in self._driven, None if behind is None else Side(*behind)
        # A vehicle whose controller is down brakes, so it is no longer cruising steadily.
        self._driven.add(own)
        order, membership = self.orders.get(own), self._memberships.get(own)
        return Surroundings(position, side, order, own in self.heads, fresh, membership=membership)

    def _note_progress(self, own: int) -> None:
        if (progress := self._controllers[own].progress) is not None:
            self.heads = self.heads | {own} if progress.heads else self.heads - {own}
            self._memberships[own] = progress.membership
            if progress.outcome and own in self.orders:
                del self.orders[own]
                self.outcomes.append(progress.outcome.name.lower())


@functools.cache
def brakes_silent_joiner() -> bool:
    """Whether the product's own simulator brakes a joiner whose controller has never answered."""
    values = {
        "events": [{"time": 0, "kind": "join", "vehicle": 2}],
        "faults": {"crashes": [{"vehicle": 2}]},
    }
    speed = simulate(load_settings(values, platoon="cars", followers=1, duration=1)).speed[:, 2]
    return bool(speed[-1] < speed[0] - 1.0)


class Straight(Centreline):
    """The x axis, without the cost of searching waypoints."""

    def locate(self, pose: Pose, near: float | None = None, reach: float = 0.0) -> Place:
        """Where this pose is."""
        return Place(pose.x, 0.0, 0.0)


class Adapter:
    """The adapter's tracks of its own vehicle and of the one ahead."""

    def __init__(self, timeout: float, assumed_brake: float) -> None:
        self._road = Straight()
        interfaces = VehiclesFile(timeout=timeout)
        self._tracks = {
            name: Track(interfaces, VehicleInterface(0), self._road) for name in ("own", "ahead")
        }

    def add(self, whose: str, time: float, position: float, speed: float) -> None:
        """Take one odometry message."""
        self._tracks[whose].add(time, Pose(position, 0.0, 0.0), speed)

    def measure(self, time: float) -> tuple[Sensed, float] | None:
        """The measurement and its age, or None if the odometry has timed out."""
        own, ahead = self._tracks.values()
        if own.is_fresh(time) and ahead.is_fresh(time):
            return sight(own, ahead, time)
        return None
