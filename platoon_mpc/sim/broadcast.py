"""All controllers in one process, joined by nothing but their beacons."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from platoon_mpc.control.config import controller_configs, newcomer_config
from platoon_mpc.control.controller import Controller, warm_up
from platoon_mpc.control.manoeuvres.messages import Progress, Surroundings
from platoon_mpc.control.messages import Decision, Measurement, silent_decision
from platoon_mpc.control.radio.beacon import Beacon, leader_beacon
from platoon_mpc.model.vehicle import Vehicle
from platoon_mpc.settings.schema import Settings, vehicle_ids
from platoon_mpc.sim.radio import Radio

Answer = tuple[Decision, Progress | None]


class View(NamedTuple):
    """What a vehicle in open traffic is told in a step, and whose beacons of that step it hears."""

    sensed: Measurement
    around: Surroundings
    hears: tuple[int, ...]


class Broadcast:
    """Every beacon leaves at the start of its step, and reaches each neighbour or does not."""

    def __init__(self, settings: Settings) -> None:
        configs, ids = controller_configs(settings), vehicle_ids(settings)
        warm_up(configs[0])
        self.controllers = {
            config.vehicle.id: Controller(config) for config in configs if config.vehicle.has_radio
        }
        self._settings = settings
        self._listeners = {
            own: [other for other in ids[max(place - 1, 1) : place + 2] if other != own]
            for place, own in enumerate(ids)
        }
        self._faults, self._period = settings.faults, settings.control.period
        self._radio = Radio(settings) if settings.faults.disturb_messages else None
        self._arrivals: dict[int, list[tuple[int, Beacon]]] = defaultdict(list)

    def decide(
        self, step: int, measurements: Sequence[Measurement], announced: float
    ) -> list[Decision]:
        """Every follower's decision for this step, front to back."""
        controllers, time, decisions = self.controllers, step * self._period, []
        self._deliver(step)
        sent: list[Any] = [leader_beacon(0, step, measurements[0].ahead_speed, announced)]
        for (own_id, controller), sensed in zip(controllers.items(), measurements, strict=True):
            if self._faults.crashes and self._faults.crashed(own_id, time):
                controllers[own_id] = Controller(controller.config)
                decisions.append(silent_decision(-controller.config.vehicle.max_brake))
            else:
                beacons, decision = controller.begin(step, sensed)
                assert decision is not None
                sent += beacons
                decisions.append(decision)
        for beacon in sent:
            self._send(step, beacon, self._listeners[beacon.sender])
        return decisions

    def exchange(
        self, step: int, views: Mapping[int, View], leader: Beacon, vehicles: Mapping[int, Vehicle]
    ) -> dict[int, Answer]:
        """A step in open traffic, for whoever has a view. A crashed controller does not answer."""
        controllers, time = self.controllers, step * self._period
        for gone in controllers.keys() - views.keys():
            del controllers[gone]
        for own_id, view in views.items():
            if own_id not in controllers or (step and view.around.fresh):
                controllers[own_id] = Controller(newcomer_config(self._settings, vehicles[own_id]))
        self._deliver(step)
        answers: dict[int, Answer] = {}
        sent = {leader.sender: leader}
        for own_id, view in views.items():
            controller = controllers[own_id]
            if self._faults.crashes and self._faults.crashed(own_id, time):
                controllers[own_id] = Controller(controller.config)
                continue
            [sent[own_id]], decision = controller.begin(step, view.sensed, 0.0, view.around)
            assert decision is not None
            answers[own_id] = decision, controller.progress
        for listener, view in views.items():
            for sender in view.hears:
                if sender in sent:
                    self._send(step, sent[sender], (listener,))
        return answers

    def _deliver(self, step: int) -> None:
        controllers = self.controllers
        for listener, beacon in self._arrivals.pop(step, ()):
            if listener in controllers:
                controllers[listener].receive(beacon)

    def _send(self, step: int, beacon: Beacon, listeners: Sequence[int]) -> None:
        radio, period = self._radio, self._period
        for listener in listeners:
            delay = radio.fate(beacon.sender, listener, step * period) if radio else 0.0
            if delay is not None:
                self._arrivals[first_step_after(step, delay, period)].append((listener, beacon))


def first_step_after(step: int, delay: float, period: float) -> int:
    """The first step that can use a beacon of ``step`` that takes ``delay`` seconds."""
    return step + 1 if delay <= period else step + math.ceil(delay / period - 1e-9)
