"""The leader's duties besides driving: start and end the run, and announce each acceleration."""

import secrets
import time
from collections.abc import Callable
from typing import Any

from rclpy.duration import Duration

from platoon_mpc import msg
from platoon_mpc.control.radio.beacon import leader_beacon
from platoon_mpc.control.radio.messages import Message, announcement, asks_again
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode, shared_checksum
from platoon_mpc.nodes.beacon_radio import BeaconRadio
from platoon_mpc.nodes.exchange_radio import ExchangeRadio
from platoon_mpc.nodes.instance_lock import TakenError
from platoon_mpc.nodes.latency_warning import watch_lateness
from platoon_mpc.nodes.readiness import ReadinessBarrier
from platoon_mpc.nodes.traffic.event_server import EventServer
from platoon_mpc.settings.events import Event
from platoon_mpc.settings.schema import vehicle_ids, vehicle_lengths
from platoon_mpc.support.errors import InputError

# Time for the word to reach every node. One that hears it later still joins in.
LEAD_TIME = 0.5
# A simulator's clock moves in jumps. Steps that begin a hair before one never wait for the next.
_HEAD_START = 1e-4
REPORT_INTERVAL = 15.0


class RunCoordinator(PlatoonNode):
    """Calls :meth:`on_ready` once every follower is ready. It takes no part in solving."""

    def __init__(self, name: str, in_group: bool = False) -> None:
        super().__init__(name, in_group)
        self.follower_ids = vehicle_ids(self.settings)[1:]
        self._needs_monitor = self.parameter(
            "wait_for_monitor", True, "Start only once a monitor listens"
        )
        self._length = vehicle_lengths(self.settings.platoon)[0]
        self._checksum = shared_checksum(self.settings)
        self._announcement = announcement(0, self.follower_ids[0], 0, 0.0)
        self.lock_part("leader", topics.RUN, ask_network=True)
        self._runs = self.create_publisher(msg.Run, topics.RUN, topics.LATEST)
        self.states = self.create_publisher(
            msg.VehicleState, topics.of_vehicle(LEADER_ID, "state"), self.recorded
        )
        self._barrier = ReadinessBarrier(self, self._check_settings)
        self._radio: BeaconRadio | ExchangeRadio = (
            BeaconRadio(self, LEADER_ID)
            if self.broadcasts
            else ExchangeRadio(self, LEADER_ID, self.follower_ids[:1], self._on_request)
        )
        self.event_server = EventServer(self, self.event_sink())
        watch_lateness(self)
        self._report_at = time.monotonic() + REPORT_INTERVAL
        self._barrier_timer = self.create_timer(0.1, self._check_barrier)

    def on_ready(self) -> None:
        """Everyone is there."""

    def event_sink(self) -> Callable[[Event], None] | None:
        """What carries out a requested event, if this node simulates the followers."""
        return None

    def node_name(self, role: str, vehicle: int) -> str:
        """What the node that plays this role is called."""
        return f"{role}_{vehicle}"

    def start_run(self, last_step: int, start_speed: float) -> None:
        """Start a new run in a moment, on this node too."""
        start = self.get_clock().now() + Duration(seconds=LEAD_TIME - _HEAD_START)
        self._publish_run(
            msg.Run(
                id=1 + secrets.randbelow(2**31),
                state=msg.Run.RUNNING,
                start=start.to_msg(),
                last_step=last_step,
                start_speed=start_speed,
            )
        )
        self.event_server.begin_run()

    def move_end(self, last_step: int) -> None:
        """Tell all nodes if the run is to end at another step than they were told."""
        if last_step != self.run.last_step:
            self.run.last_step = last_step
            self._publish_run(self.run)

    def end_run(self) -> None:
        """Tell all nodes that the run is over."""
        self.run.state = msg.Run.FINISHED
        self._publish_run(self.run)

    def announce(self, step: int, position: float, speed: float, acceleration: float) -> None:
        """Tell follower 1 the acceleration of the coming period."""
        if isinstance(self._radio, BeaconRadio):
            tail = position - self._length if self.among_strangers else None
            self.event_server.step = step
            self._radio.send([leader_beacon(self.run.id, step, speed, acceleration, tail)])
            return
        self._announcement = announcement(self.run.id, self.follower_ids[0], step, acceleration)
        self._radio.send([self._announcement])

    def follow_run(self, run: Any) -> None:
        """A leader follows only its own word. One that hears another's before it starts yields."""
        if self.run is None:
            raise TakenError(self, "leader")

    def _publish_run(self, run: Any) -> None:
        self._runs.publish(run)
        super().follow_run(run)

    def _check_settings(self, ready: Any) -> None:
        if ready.checksum not in (0, self._checksum):
            raise InputError(
                f"{ready.role} {ready.vehicle} has other settings than the leader; "
                "give every computer the same version, --config and options"
            )

    def _check_barrier(self) -> None:
        missing = [self.node_name(role, vehicle) for role, vehicle in sorted(self._barrier.missing)]
        listeners = self.get_subscriptions_info_by_topic(self.states.topic_name)
        if self._needs_monitor and not any(info.node_name == "monitor" for info in listeners):
            missing.append("monitor")
        if not missing and self.run is None:
            self._barrier_timer.cancel()
            self.on_ready()
        elif time.monotonic() > self._report_at:
            self._report_at += REPORT_INTERVAL
            self.get_logger().info(f"waiting for {len(missing)} nodes: {', '.join(missing[:6])}")

    def _on_request(self, message: Message) -> None:
        if isinstance(self._radio, ExchangeRadio) and asks_again(message, self._announcement):
            self._radio.send([self._announcement])
