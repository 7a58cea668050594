"""All controllers in one process, joined by nothing but their beacons."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.controller import Controller, warm_up
from platoon_mpc.control.messages import Decision, Measurement, silent_decision
from platoon_mpc.control.radio.beacon import Beacon, leader_beacon
from platoon_mpc.settings.schema import Settings, vehicle_ids
from platoon_mpc.sim.radio import Radio


class Broadcast:
    """Every beacon leaves at the start of its step, and reaches each neighbour or does not."""

    def __init__(self, settings: Settings) -> None:
        configs, ids = controller_configs(settings), vehicle_ids(settings)
        warm_up(configs[0])
        self.controllers = {config.vehicle.id: Controller(config) for config in configs}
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
        for listener, beacon in self._arrivals.pop(step, ()):
            controllers[listener].receive(beacon)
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
            for listener in self._listeners[beacon.sender]:
                delay = self._radio.fate(beacon.sender, listener, time) if self._radio else 0.0
                if delay is not None:
                    due = first_step_after(step, delay, self._period)
                    self._arrivals[due].append((listener, beacon))
        return decisions


def first_step_after(step: int, delay: float, period: float) -> int:
    """The first step that can use a beacon of ``step`` that takes ``delay`` seconds."""
    return step + max(math.ceil(delay / period - 1e-9), 1)
