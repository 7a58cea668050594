"""All controllers in one process, joined by nothing but their messages."""

import itertools
from collections import deque
from collections.abc import Sequence

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.controller import Controller, Output, warm_up
from platoon_mpc.control.messages import Decision, Measurement, silent_decision
from platoon_mpc.control.radio.messages import Message, announcement, asks_again
from platoon_mpc.control.timing import retry_interval
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.settings.schema import Settings, deadline
from platoon_mpc.sim.channel import MessagesInFlight
from platoon_mpc.sim.faults import misread


class Network:
    """Runs each step's conversation on a virtual clock, on which computing takes no time."""

    def __init__(self, settings: Settings) -> None:
        configs = controller_configs(settings)
        warm_up(configs[0])
        self.controllers = {config.vehicle.id: Controller(config) for config in configs}
        self._first = configs[0].vehicle.id
        self._faults = settings.faults
        self._period = settings.control.period
        self._deadline = deadline(settings.control)
        self._retry_interval = retry_interval(settings.control)
        self._in_flight = MessagesInFlight(settings) if settings.faults.disturb_messages else None
        self._arrived: deque[Message] = deque()
        self._now = 0.0
        self._announcement = announcement(0, self._first, 0, 0.0)
        self._decisions: dict[int, Decision] = {}

    def decide(
        self, step: int, measurements: Sequence[Measurement], announced: float
    ) -> list[Decision]:
        """Every follower's decision for this step, front to back."""
        start = step * self._period
        self._run_until(start)
        self._decisions = {}
        for (own_id, controller), sensed in zip(
            self.controllers.items(), measurements, strict=True
        ):
            if self._faults.radar:
                sensed = misread(
                    self._faults, own_id, sensed, controller.config.length_ahead, start
                )
            if self._faults.crashes and self._faults.crashed(own_id, start):
                self.controllers[own_id] = Controller(controller.config)
                self._decisions[own_id] = silent_decision(-controller.config.vehicle.max_brake)
            else:
                self._handle(own_id, controller.begin(step, sensed))
        self._announcement = announcement(0, self._first, step, announced)
        self._handle(LEADER_ID, ([self._announcement], None))
        for retries in itertools.count(1):
            due = retries * self._retry_interval
            self._run_until(start + min(due, self._deadline))
            if len(self._decisions) == len(self.controllers):
                break
            for own_id, controller in self.controllers.items():
                event = controller.retry if due < self._deadline else controller.expire
                self._handle(own_id, event())
        return [self._decisions[own_id] for own_id in self.controllers]

    def _run_until(self, time: float) -> None:
        while True:
            self._deliver()
            if self._in_flight is None or self._in_flight.next_arrival > time:
                break
            self._now = self._in_flight.next_arrival
            self._arrived.append(self._in_flight.pop())
        self._now = time

    def _deliver(self) -> None:
        arrived, controllers = self._arrived, self.controllers
        while arrived:
            message = arrived.popleft()
            receiver = message.receiver
            if receiver != LEADER_ID:
                self._handle(receiver, controllers[receiver].receive(message))
            elif asks_again(message, self._announcement):
                self._handle(LEADER_ID, ([self._announcement], None))

    def _handle(self, own_id: int, output: Output) -> None:
        messages, decision = output
        if decision is not None:
            self._decisions[own_id] = decision
        if self._in_flight is None:
            self._arrived += messages
            return
        for message in messages:
            self._in_flight.send(message, self._now, self._now)
