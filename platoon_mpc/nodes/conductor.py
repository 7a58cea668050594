"""The leader's duties besides driving: start and end the run, and announce each acceleration."""

import secrets
import time
from collections.abc import Callable
from typing import Any

from rclpy.duration import Duration

from platoon_mpc import msg
from platoon_mpc.control.radio.beacon import Beacon, leader_beacon
from platoon_mpc.control.radio.messages import Message, announcement, asks_again
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode, shared_checksum
from platoon_mpc.nodes.beacon_radio import BeaconRadio
from platoon_mpc.nodes.claim import TakenError
from platoon_mpc.nodes.roll import Roll
from platoon_mpc.nodes.traffic.desk import Desk
from platoon_mpc.nodes.transceiver import Transceiver
from platoon_mpc.settings.events import Event
from platoon_mpc.settings.schema import vehicle_ids, vehicle_lengths
from platoon_mpc.support.errors import InputError

# Time for the word to reach every node. One that hears it later still joins in.
LEAD_TIME = 0.5
# A simulator's clock moves in jumps. Steps that begin a hair before one never wait for the next.
_HEAD_START = 1e-4
_REPORT_INTERVAL = 15.0


class Conductor(PlatoonNode):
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
        self.claim_part("leader", topics.RUN)
        self._runs = self.create_publisher(msg.Run, topics.RUN, topics.LATEST)
        self.states = self.create_publisher(
            msg.VehicleState, topics.of_vehicle(LEADER_ID, "state"), topics.RECORDED
        )
        self._roll = Roll(self, self._check_settings)
        self._radio: BeaconRadio | Transceiver = (
            BeaconRadio(self, LEADER_ID)
            if self.broadcasts
            else Transceiver(self, LEADER_ID, self.follower_ids[:1], self._on_request)
        )
        self.desk = Desk(self, self.road_of_events())
        self._report_at = time.monotonic() + _REPORT_INTERVAL
        self._roll_call = self.create_timer(0.1, self._call_roll)

    def on_ready(self) -> None:
        """Everyone is there."""

    def road_of_events(self) -> Callable[[Event], None] | None:
        """What carries out a requested manoeuvre, if this leader has a road."""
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
        self.desk.begin_run()

    def end_run(self) -> None:
        """Tell all nodes that the run is over."""
        self.run.state = msg.Run.FINISHED
        self._publish_run(self.run)

    def announce(self, step: int, position: float, speed: float, acceleration: float) -> None:
        """Tell follower 1 the acceleration of the coming period."""
        if isinstance(self._radio, BeaconRadio):
            tail = position - self._length if self.among_strangers else None
            self.broadcast(leader_beacon(self.run.id, step, speed, acceleration, tail))
            return
        self._announcement = announcement(self.run.id, self.follower_ids[0], step, acceleration)
        self._radio.send([self._announcement])

    def broadcast(self, beacon: Beacon) -> None:
        """Send the leader's beacon of a step."""
        assert isinstance(self._radio, BeaconRadio)
        self.desk.step = beacon.step
        self._radio.send([beacon])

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

    def _call_roll(self) -> None:
        missing = [self.node_name(role, vehicle) for role, vehicle in sorted(self._roll.missing)]
        listeners = self.get_subscriptions_info_by_topic(self.states.topic_name)
        if self._needs_monitor and not any(info.node_name == "monitor" for info in listeners):
            missing.append("monitor")
        if not missing and self.run is None:
            self._roll_call.cancel()
            self.on_ready()
        elif time.monotonic() > self._report_at:
            self._report_at += _REPORT_INTERVAL
            self.get_logger().info(f"waiting for {len(missing)} nodes: {', '.join(missing[:6])}")

    def _on_request(self, message: Message) -> None:
        if isinstance(self._radio, Transceiver) and asks_again(message, self._announcement):
            self._radio.send([self._announcement])
