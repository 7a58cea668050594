"""The road node: in open traffic it is the leader, the strangers and every plant."""

import functools
import math
from collections.abc import Callable
from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.messages import Status
from platoon_mpc.control.timing import command_latency
from platoon_mpc.leader.motion import leader_motion
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import Alarm
from platoon_mpc.nodes.conductor import Conductor
from platoon_mpc.nodes.follower_port import FollowerPort
from platoon_mpc.nodes.timekeeper import watch_lateness
from platoon_mpc.nodes.traffic.log import TrafficWriter
from platoon_mpc.nodes.traffic.messages import decision_from, progress_from
from platoon_mpc.settings.events import Event
from platoon_mpc.settings.schema import all_vehicles
from platoon_mpc.sim.broadcast import Answer
from platoon_mpc.sim.world import World
from platoon_mpc.support.errors import InputError

_REPORT_INTERVAL = 15.0


class RoadNode(Conductor):
    """It drives the :class:`World` of a run in one process, and holds no controller.

    A command acts from the start of its step. By the clock, a vehicle whose command does not come
    in time brakes fully for that step; lockstep waits for it.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        if not (self.on_road and self.broadcasts):
            raise InputError("the road needs --method beacon, and events or human drivers")
        self._motion = leader_motion(self.settings)
        self._world = World(self.settings, self._motion, not self.settings.run.lockstep)
        self._writer = TrafficWriter(self.settings, self._world)
        self._ports: dict[int, FollowerPort] = {}
        self._states = {LEADER_ID: self.states}
        self._speeds: dict[int, float] = {}
        self._answers: dict[int, Answer] = {}
        self._unanswered: set[int] = set()
        self._latency = math.nan
        self._next_step, self._expiry = Alarm(self, self._open), Alarm(self, self._on_expiry)
        self._traffic = self.create_publisher(msg.Traffic, topics.TRAFFIC, topics.WHOLE_RUN)
        self._outcomes = self.create_publisher(msg.Manoeuvre, topics.MANOEUVRES, topics.RECORDED)
        self._connect_all()
        watch_lateness(self)

    def road_of_events(self) -> Callable[[Event], None]:
        """Requested events happen here."""
        return self._submit

    def on_ready(self) -> None:
        """Start the run."""
        self.start_run(self._motion.last_step, self._motion.speed.item(0))
        self._next_step.set(0.0)

    def _submit(self, event: Event) -> None:
        self._world.submit(event)
        self._connect_all()

    def _connect_all(self) -> None:
        for car in all_vehicles(self.desk.settings):
            if car.id in self._states:
                continue
            topic = functools.partial(topics.of_vehicle, car.id)
            self._states[car.id] = self.create_publisher(
                msg.VehicleState, topic("state"), topics.RECORDED
            )
            if car.has_radio:
                self._ports[car.id] = FollowerPort(self, car.id)
                self.create_subscription(
                    msg.Progress, topic("progress"), self._on_answer, topics.RECENT
                )

    def _open(self) -> None:
        world, step = self._world, self._world.step
        views, stamp = world.sense(), self.stamp(step * self.period)
        self._answers, self._unanswered, self._latency = {}, set(views), math.nan
        for own_id, view in views.items():
            assert view.around is not None
            self._ports[own_id].measure(step, view.sensed, stamp, view.around, view.hears)
        self.broadcast(world.leader_beacon(self.run.id))
        # The time counts from here, so that a stall of this node makes no vehicle brake.
        lockstep = self.settings.run.lockstep
        patience = _REPORT_INTERVAL if lockstep else command_latency(self.settings.control)
        self._expiry.set(self.elapsed() + (patience if views else 0.0))

    def _on_answer(self, got: Any) -> None:
        status, own_id = got.status, got.status.vehicle
        is_due = self.is_current(status) and status.step == self._world.step
        if not (is_due and own_id in self._unanswered and math.isfinite(status.command)):
            return
        try:
            answer = decision_from(status), progress_from(got)
        except ValueError:
            return
        if status.status < Status.SILENT:
            self._answers[own_id] = answer
            self._latency = max(status.latency, self._latency)
        self._unanswered.remove(own_id)
        if not self._unanswered:
            self._close()

    def _on_expiry(self) -> None:
        if self.settings.run.lockstep and self._unanswered:
            self.get_logger().info(f"waiting for controller_{min(self._unanswered)}")
            self._expiry.set(self.elapsed() + _REPORT_INTERVAL)
            return
        for own_id in self._unanswered:
            self._ports[own_id].report_braking(self._world.time)
        self._close()

    def _close(self) -> None:
        world, step = self._world, self._world.step
        self._expiry.cancel()
        self._unanswered = set()
        decisions = world.answer(self._answers)
        leader = self._motion.acceleration.item(step)
        traffic = self._writer.message(leader, decisions, self.desk.events)
        traffic.run, traffic.latency = self.run.id, self._latency
        self._traffic.publish(traffic)
        for manoeuvre in traffic.manoeuvres:
            self._outcomes.publish(manoeuvre)
        self._publish_states(traffic)
        if step == self._motion.last_step:
            self.end_run()
            return
        world.advance()
        self._next_step.set(0.0 if self.settings.run.lockstep else (step + 1) * self.period)

    def _publish_states(self, traffic: Any) -> None:
        stamp = self.stamp(traffic.step * self.period)
        before, self._speeds = self._speeds, dict(zip(traffic.vehicle, traffic.speed, strict=True))
        for place, own_id in enumerate(traffic.vehicle):
            speed = traffic.speed[place]
            # A follower's acceleration is its mean over the period before.
            mean = (speed - before.get(own_id, speed)) / self.period
            state = msg.VehicleState(
                run=self.run.id,
                vehicle=own_id,
                tick=traffic.step * self.ticks_per_step,
                position=traffic.position[place],
                speed=speed,
                acceleration=mean if place else traffic.command[0],
                command=traffic.command[place],
            )
            state.header.stamp = stamp
            self._states[own_id].publish(state)


NODE = RoadNode
