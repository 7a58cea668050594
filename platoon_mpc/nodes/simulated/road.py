"""The road node: the one :class:`World` of a simulated run, with every vehicle in it."""

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.messages import Decision, Status
from platoon_mpc.control.radio.messages import NO_DATA
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.agreement_ports import LimiterPort
from platoon_mpc.nodes.follower_port import FollowerPort
from platoon_mpc.nodes.simulated.leader import ScriptedLeader
from platoon_mpc.nodes.simulated.states import StatePublishers
from platoon_mpc.nodes.traffic.membership import repeat_membership
from platoon_mpc.nodes.traffic.messages import decision_from, progress_from
from platoon_mpc.nodes.traffic.steps import TrafficWriter
from platoon_mpc.settings.events import Event
from platoon_mpc.settings.schema import all_vehicles
from platoon_mpc.sim.backend import Backend
from platoon_mpc.sim.broadcast import Answer
from platoon_mpc.sim.clocked import ClockedBackend, ClockedPlant
from platoon_mpc.sim.world import World
from platoon_mpc.support.errors import InputError


class RoadNode(ScriptedLeader):
    """By the clock a command acts on arrival; lockstep takes the exact step.

    A controller answers a measurement with its command, and surroundings with its progress.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        by_the_clock = not self.settings.run.lockstep
        backend = ClockedBackend if by_the_clock else Backend
        self._world = world = World(self.settings, self.motion, by_the_clock, backend)
        self.backend = world.backend
        if world.lane.is_open and not self.broadcasts:
            raise InputError("over ROS, human drivers need --method beacon")
        self._clocked: dict[int, ClockedPlant] = {}
        self._answers: dict[int, Answer] = {}
        self._latency = math.nan
        self._traffic = TrafficWriter(self, world)
        self._follower_states = StatePublishers(self, self.follower_ids)
        self._ports: dict[int, FollowerPort] = {}
        self._brakes: dict[int, LimiterPort] = {}
        self._connect_controllers()
        ready = self.create_publisher(msg.Ready, topics.READY, topics.LATEST)
        ready.publish(msg.Ready(role="road", vehicle=LEADER_ID))

    def event_sink(self) -> Callable[[Event], None]:
        """Requested events happen here."""
        return self._submit

    def move_vehicles(self, tick: int) -> None:
        """Move the world, publish its states, and prepare a new step's measurements."""
        world, backend, is_new_step = self._world, self._world.backend, self.step > self._world.step
        if is_new_step:
            world.advance()
        elif tick and isinstance(backend, ClockedBackend):
            backend.move_to(tick * self.tick_length)
        for own, plant in self._clocked.items():
            if plant.has_braked():
                self._ports[own].report_braking((tick - 1) * self.tick_length)
        if is_new_step or not tick:
            self._sense()
        self._follower_states.publish(tick, [(car.plant, car.command) for car in world.lane.cars])

    def begin_step(self) -> Iterable[int]:
        """Tell each controller what its sensors say."""
        for own in self._world.views:
            self._ports[own].send()
        return self._world.views

    def end_step(self) -> None:
        """Give the world the answers. In open traffic, tell the monitor of the whole lane."""
        decisions = self._world.answer(self._answers)
        if self._brakes and self.settings.run.lockstep:
            for car in self._world.lane.cars + self._world.lane.beside:
                if car.id in self._world.views:
                    limiter = self._brakes[car.id].limiter
                    car.command = limiter.limited(self._world.time, car.command, car.plant.speed)
        if self.among_strangers:
            self._traffic.publish(decisions, self._latency, self.event_server.events)
            # Any sooner, a controller could open its step without the surroundings.
            for own in self._world.views:
                self._ports[own].send_bare_measurement()

    def _sense(self) -> None:
        world, stamp = self._world, self.stamp(self.step * self.period)
        self.among_strangers, self._answers, self._latency = world.lane.is_open, {}, math.nan
        for own, view in world.sense().items():
            if brakes := self._brakes.get(own):
                if view.around and view.around.fresh:
                    brakes.reset(self.step)
                brakes.report(self.step)
            self._ports[own].prepare(self.step, view.sensed, stamp, view.around, view.hears)
        self._traffic.note_states()
        if isinstance(world.backend, ClockedBackend):
            cars = (car for car in world.lane.cars + world.lane.beside if car.driver is None)
            self._clocked = {car.id: world.backend.clocked(car) for car in cars}
            for own in self._brakes.keys() & self._clocked.keys():
                self._clocked[own].limiter = self._brakes[own].limiter

    def _submit(self, event: Event) -> None:
        self._world.submit(event)
        self._connect_controllers()

    def _connect_controllers(self) -> None:
        """A joiner's topics come with its event, so that discovery is over when it enters."""
        for car in all_vehicles(self.event_server.settings):
            if car.has_radio and car.id not in self._ports:
                # It is made first, so that a request is taken before the command that follows it.
                if self.settings.safety.agreed_braking:
                    self._brakes[car.id] = LimiterPort(self, car)
                take = functools.partial(self._on_command, car.id)
                self._ports[car.id] = FollowerPort(self, car.id, take)
                topic = topics.of_vehicle(car.id, "progress")
                self.create_subscription(msg.Progress, topic, self._on_progress, topics.RECENT)
                if self.broadcasts:
                    repeat_membership(self, car.id)

    def _on_command(self, own: int, got: Any) -> None:
        self._apply(own, got)
        if not self.among_strangers and self._is_awaited(own, got):
            self._answers[own] = Decision(got.command, Status.OPTIMAL, NO_DATA), None
            self.note_answer(own, got.step)

    def _on_progress(self, got: Any) -> None:
        status, own = got.status, got.status.vehicle
        if not (self.is_current(status) and self._is_awaited(own, status)):
            return
        if status.status < Status.SILENT:
            try:
                self._answers[own] = decision_from(status), progress_from(got)
            except ValueError:
                return
            self._latency = max(status.latency, self._latency)
            self._apply(own, status)
        self.note_answer(own, status.step)

    def _is_awaited(self, own: int, got: Any) -> bool:
        return got.step == self.step and own in self.unanswered and math.isfinite(got.command)

    def _apply(self, own: int, got: Any) -> None:
        if own in self._clocked and got.step <= self.step:
            # If this node is behind the clock, no vehicle may pass a tick that is still to come.
            now = min(self.elapsed(), self.next_tick * self.tick_length)
            self._clocked[own].take(got.step, got.command, now)


NODE = RoadNode
