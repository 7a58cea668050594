"""Take requests while driving, and make each an event of the run, so that it can be repeated."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.config import controller_configs
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode, shared_checksum
from platoon_mpc.nodes.traffic.messages import event_text
from platoon_mpc.nodes.traffic.tuning import declare_tuning, tune_event
from platoon_mpc.settings.events import KEYS, Event
from platoon_mpc.settings.schema import all_vehicles, assumed_brake, has_traffic
from platoon_mpc.settings.traffic import with_events
from platoon_mpc.srv import Enrol, RequestEvent, Tune
from platoon_mpc.support.declaration import SettingError, build
from platoon_mpc.support.errors import InputError

NO_ROAD = "manoeuvres need the executable `road`, and this run has plant nodes or adapters"
# A request takes effect this many steps after the present one, by when every node has heard of it.
_NOTICE = 2
# Seconds for which vehicles hear each other's positions before the first manoeuvre.
_TIME_TO_HEAR = 1.0


class EventServer:
    """The leader's services and parameters. It checks requests, and negotiates nothing.

    ``submit`` hands an event to the road; without one, only the tuning can change. The leader
    keeps ``step`` up to date, and ``settings`` has the requested events too.
    """

    def __init__(self, node: PlatoonNode, submit: Callable[[Event], None] | None) -> None:
        self.settings, self.step = node.settings, -_NOTICE
        self.events: list[Event] = []
        self._node, self._submit = node, submit
        self._controlled = {car.id for car in all_vehicles(self.settings) if car.has_radio}
        self._held: dict[int, Event] = {}
        self._first_request = -math.inf if has_traffic(self.settings) else math.inf
        declare_tuning(
            node,
            controller_configs(self.settings)[0],
            lambda values: self._accept(tune_event(values, None)),
        )
        if not node.broadcasts:
            return
        self._publisher = node.create_publisher(msg.Events, topics.EVENTS, topics.LATEST)
        self._serve(Tune, topics.TUNE, self._on_tune)
        self._serve(Enrol, topics.ENROL, self._on_enrol)
        for kind in KEYS.keys() - {"tune"}:
            self._serve(RequestEvent, kind, functools.partial(self._on_request, kind))

    def begin_run(self) -> None:
        """A run that starts over keeps its tuning, from its first step on."""
        self.step = -_NOTICE
        if self.events:
            self.events = [replace(event, time=0.0) for event in self.events]
            self.settings = with_events(self._node.settings, self.events)
            self._publish()

    def _serve(self, kind: Any, name: str, handle: Callable[[Any], str]) -> None:
        def answer(request: Any, response: Any) -> Any:
            try:
                response.message, response.accepted = handle(request), True
            except InputError as error:
                response.message = str(error)
            return response

        self._node.create_service(kind, name, answer)

    def _on_tune(self, request: Any) -> str:
        return self._accept(tune_event({request.name: request.value}, request.vehicle or None))

    def _on_request(self, kind: str, request: Any) -> str:
        if self._submit is None:
            raise InputError(NO_ROAD)
        given = {
            "ahead_of": request.ahead_of or None,
            "gap": request.gap or None,
            "speed": None if -math.inf < request.speed < 0.0 else request.speed,
            "driver": request.driver or None,
        }
        event = build(Event, {"time": 0, "kind": kind, "vehicle": request.vehicle, **given})
        if kind != "join" or request.vehicle in self._controlled:
            return self._accept(event)
        self._checked(event)
        self._held[request.vehicle] = event
        return f"vehicle {request.vehicle} will join once its controller has started"

    def _on_enrol(self, request: Any) -> str:
        vehicle = request.vehicle
        if self._submit is None:
            raise InputError(NO_ROAD)
        if request.checksum != shared_checksum(self._node.settings):
            raise InputError(
                "it has other settings than the leader; "
                "give every computer the same version, --config and options"
            )
        if vehicle in self._controlled:
            return f"vehicle {vehicle} is known already"
        usual = build(Event, {"time": 0, "kind": "join", "vehicle": vehicle})
        message = self._accept(self._held.pop(vehicle, usual))
        self._controlled.add(vehicle)
        return message

    def _checked(self, event: Event) -> Event:
        """The event at the time when it would happen."""
        run, step = self._node.run, self.step + _NOTICE
        # Beacons carry positions from the step after the first request on.
        if event.kind != "tune" and (asked := min(self._first_request, self.step)) >= 0:
            step = max(step, int(asked) + 1 + math.ceil(_TIME_TO_HEAR / self._node.period - 1e-9))
        if run is not None and step > run.last_step:
            raise InputError("the run is over")
        event = replace(event, time=round(step * self._node.period, 9))
        try:
            needed = assumed_brake(with_events(self.settings, [event]))
        except SettingError as error:
            own = f"events[{len(self.settings.events)}]."
            if error.path.startswith("events[") and not error.path.startswith(own):
                raise InputError(f"a later event could then not happen: {error}") from None
            raise InputError(str(error).removeprefix(own)) from None
        if needed > assumed_brake(self.settings):
            raise InputError(
                f"vehicle {event.vehicle} could brake harder than the others expect; "
                f"start the run with --assumed-brake {math.ceil(needed)}"
            )
        return event

    def _accept(self, event: Event) -> str:
        event = self._checked(event)
        self.settings = with_events(self.settings, [event])
        self.events.append(event)
        self._first_request = min(self._first_request, self.step)
        if self._submit is not None:
            self._submit(event)
        self._publish()
        return f"the {event.kind} is due at {event.time:g} s"

    def _publish(self) -> None:
        if (run := self._node.run) is not None:
            self._publisher.publish(
                msg.Events(run=run.id, events=list(map(event_text, self.events)))
            )
