"""A controller's dealings with the leader's event server: its own tuning, and coming late."""

from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.controller import Controller
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode, shared_checksum
from platoon_mpc.nodes.traffic.messages import event_from
from platoon_mpc.nodes.traffic.tuning import declare_tuning, tune_event
from platoon_mpc.srv import Enrol, Tune
from platoon_mpc.support.errors import InputError

_POLL_INTERVAL, _POLLS_PER_REQUEST, _POLLS_PER_REPORT = 0.1, 20, 150


def offer_tuning(node: PlatoonNode, config: ControllerConfig) -> None:
    """Declare one vehicle's parameters. A change goes by the leader, which records it."""
    client, own_id = node.create_client(Tune, topics.TUNE), config.vehicle.id

    def warn_if_refused(answer: Any) -> None:
        if not answer.result().accepted:
            node.get_logger().warning(f"the change was refused: {answer.result().message}")

    def change(values: dict[str, Any]) -> None:
        tune_event(values, own_id)
        if not client.service_is_ready():
            raise InputError("the leader, which records each change, has not been found")
        for name, value in values.items():
            request = Tune.Request(vehicle=own_id, name=name, value=float(value))
            client.call_async(request).add_done_callback(warn_if_refused)

    declare_tuning(node, config, change)


class TuningFeed:
    """Passes requested changes to a controller that has no road to tell it of them."""

    def __init__(self, node: PlatoonNode, own_id: int) -> None:
        self._node, self._own_id = node, own_id
        self._latest: Any = None
        self._controller: Controller | None = None
        self._applied = 0
        self.has_changed = False
        node.create_subscription(msg.Events, topics.EVENTS, self._on_events, topics.LATEST)

    def apply(self, controller: Controller, step: int) -> None:
        """Retune by all that is due. A new controller is told everything again."""
        if self._latest is None or not self._node.is_current(self._latest):
            return
        if controller is not self._controller:
            self._controller, self._applied = controller, 0
        for text in self._latest.events[self._applied :]:
            try:
                event = event_from(text)
                if event.time > step * self._node.period + 1e-9:
                    return
                if event.kind == "tune" and event.vehicle in (None, self._own_id):
                    controller.retune(event.headway, event.weights)
                    self.has_changed = True
            except InputError as error:
                self._node.get_logger().warning(f"ignoring a request: {error}")
            self._applied += 1

    def _on_events(self, events: Any) -> None:
        if not self._node.has_road():
            self._latest = events


def enrol(node: PlatoonNode, own_id: int) -> None:
    """Ask to join, until the leader answers. A refusal ends the node."""
    client = node.create_client(Enrol, topics.ENROL)
    request = Enrol.Request(vehicle=own_id, checksum=shared_checksum(node.settings))
    calls: list[Any] = []
    polls = 0

    def poll() -> None:
        nonlocal polls
        polls += 1
        if answer := next((call.result() for call in calls if call.done()), None):
            timer.cancel()
            if not answer.accepted:
                raise InputError(f"vehicle {own_id} cannot join: {answer.message}")
            node.get_logger().info(answer.message)
        elif client.service_is_ready():
            # An answer is lost if the leader has yet to discover this node.
            if not calls or polls % _POLLS_PER_REQUEST == 0:
                calls.append(client.call_async(request))
        elif polls % _POLLS_PER_REPORT == 0:
            node.get_logger().info("waiting for the leader")

    timer = node.create_timer(_POLL_INTERVAL, poll)
