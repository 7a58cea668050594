"""The controller node: a thin driver of one :class:`Controller`."""

import array
import math
from collections import deque
from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.controller import Controller, Output, warm_up
from platoon_mpc.control.messages import Decision, Measurement
from platoon_mpc.control.radio.messages import Message
from platoon_mpc.control.timing import LONGEST_TRANSIT, retry_interval
from platoon_mpc.model.vehicle import resistance
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import Alarm, PlatoonNode
from platoon_mpc.nodes.beacon_radio import BeaconRadio
from platoon_mpc.nodes.transceiver import Transceiver
from platoon_mpc.settings.schema import deadline

# Undisturbed lockstep must not depend on the machine's speed; these only outlast a dead neighbour.
_PATIENT_RETRY, _PATIENT_DEADLINE = 2.0, 120.0
# A stamp this many seconds away from its step is unset, or from another clock.
_FOREIGN_STAMP = 60.0
# Commands go out this long before the deadline, to leave time for a busy machine.
_WAKE_UP_MARGIN = 0.002


class ControllerNode(PlatoonNode):
    """A measurement opens each step, messages drive any iterations, and the deadline ends them."""

    def __init__(self, name: str, vehicle: int | None = None) -> None:
        super().__init__(name, in_group=vehicle is not None)
        settings = self.settings
        self._lockstep = settings.run.lockstep
        config = controller_configs(settings, by_the_clock=not self._lockstep)[
            self.place_of(vehicle) - 1
        ]
        self._config, own_id = config, config.vehicle.id
        warm_up(config)
        self._controller = Controller(config)
        self._retry_interval = retry_interval(settings.control)
        self._deadline = deadline(settings.control) - _WAKE_UP_MARGIN
        if self._lockstep and not settings.faults.disturb_messages:
            self._retry_interval, self._deadline = _PATIENT_RETRY, _PATIENT_DEADLINE
        self._step, self._opened_at = -1, 0.0
        self._retries_due = 1
        self._measurement: Any = None
        self._sensed = Measurement(math.nan, math.nan, math.nan)
        self._before_run: deque[Message] = deque(maxlen=8)
        self._period_alarm, self._step_alarm = (
            Alarm(self, self._on_period),
            Alarm(self, self._on_waiting),
        )
        self._commands = self.create_publisher(
            msg.Command, topics.of_vehicle(own_id, "command"), topics.RECENT
        )
        self._statuses = self.create_publisher(
            msg.ControllerStatus, topics.of_vehicle(own_id, "status"), topics.RECORDED
        )
        self.create_subscription(
            msg.Measurement,
            topics.of_vehicle(own_id, "measurement"),
            self._on_measurement,
            topics.LATEST,
        )
        self.create_subscription(
            msg.Override, topics.of_vehicle(own_id, "override"), self._on_override, topics.LATEST
        )
        self._radio: BeaconRadio | Transceiver
        if self.broadcasts:
            self._radio = BeaconRadio(self, own_id, self._on_beacon)
            self._radio.listen_to(config.neighbours)
            # Nobody listens to a lone follower.
            outlets = [self._radio.publisher] if len(settings.platoon.followers) > 1 else []
        else:
            self._radio = Transceiver(self, own_id, config.neighbours, self._on_message)
            outlets = list(self._radio.publishers.values())
        self.announce_ready("controller", own_id, [self._commands, *outlets])

    def begin_run(self) -> None:
        """Forget any earlier run, and wait for the next period."""
        self._controller = Controller(self._config, self.run.id)
        self._step = -1
        self._step_alarm.cancel()
        if not self._lockstep:
            self._step = max(math.ceil(self.elapsed() / self.period), 0) - 1
            self._expect_measurement()
        if isinstance(self._radio, BeaconRadio):
            self._radio.begin_run()
        while self._before_run:
            self._on_message(self._before_run.popleft())
        self._open_if_measured()

    def _expect_measurement(self) -> None:
        if self._step < self.run.last_step:
            self._period_alarm.set((self._step + 1) * self.period + self._deadline / 2)

    def _on_period(self) -> None:
        """The measurement is overdue, so the step begins with an older one or with none."""
        step = int((self.elapsed() - self._deadline / 2) / self.period + 1e-6)
        if self._step < step <= self.run.last_step:
            self._open(step, step * self.period)

    def _on_measurement(self, measurement: Any) -> None:
        self._measurement = measurement
        self._open_if_measured()

    def _on_beacon(self) -> None:
        if self._lockstep:
            self._open_if_measured()

    def _open_if_measured(self) -> None:
        latest, radio = self._measurement, self._radio
        if latest is None or not self.is_current(latest):
            return
        step, now = latest.step, self.elapsed()
        if not self._step < step <= self.run.last_step:
            return
        if not self._lockstep:
            # The vehicle's clock may be a little ahead of this one.
            if -0.5 < now / self.period - step < 1.0:
                self._open(step, step * self.period)
        elif not isinstance(radio, BeaconRadio) or radio.has_all_of(step - 1):
            self._open(step, now)

    def _open(self, step: int, now: float) -> None:
        self._handle(self._controller.expire())
        if isinstance(self._radio, BeaconRadio):
            for beacon in self._radio.arrivals(step):
                self._controller.receive(beacon)
        self._step, self._opened_at = step, now
        if self.settings.faults.crashed(self._config.vehicle.id, step * self.period):
            self._controller = Controller(self._config, self.run.id)
        else:
            self._begin()
        if not self._lockstep:
            self._expect_measurement()

    def _begin(self) -> None:
        latest, sensed, age = self._measurement, None, 0.0
        if latest is not None and self.is_current(latest):
            self._sensed = Measurement(latest.speed, latest.spacing, latest.ahead_speed)
            transit = max(self._step - latest.step, 0) * self.period
            if transit <= LONGEST_TRANSIT + 1e-9:
                sensed, age = self._sensed, transit + self._age_when_sent(latest)
        self._handle(self._controller.begin(self._step, sensed, age))
        self._wait()

    def _age_when_sent(self, measurement: Any) -> float:
        """Seconds by which a measurement was taken before the start of its step."""
        stamp, start = measurement.header.stamp, self.run.start
        if self._lockstep or not (stamp.sec or stamp.nanosec):
            return 0.0
        taken = stamp.sec - start.sec + 1e-9 * (stamp.nanosec - start.nanosec)
        age = measurement.step * self.period - taken
        return age if 1e-6 < age < _FOREIGN_STAMP else 0.0

    def _on_override(self, override: Any) -> None:
        if self.is_current(override):
            self._controller.overridden(override.step)

    def _wait(self) -> None:
        """Sleep through idle retries: in a long platoon on one host, the wake-ups add up."""
        if self._controller.undecided:
            self._retries_due = max(self._controller.radio.idle_retries(), 1)
            due = self.elapsed() + self._retries_due * self._retry_interval
            self._step_alarm.set(min(due, self._opened_at + self._deadline))

    def _on_waiting(self) -> None:
        if self.elapsed() >= self._opened_at + self._deadline:
            self._handle(self._controller.expire())
        else:
            for _ in range(self._retries_due):
                self._handle(self._controller.retry())
            self._wait()

    def _on_message(self, message: Message) -> None:
        if self.run is None:
            self._before_run.append(message)
        else:
            self._handle(self._controller.receive(message))

    def _handle(self, output: Output) -> None:
        messages, decision = output
        # A neighbour may be waiting for a message, but nobody waits for a beacon.
        if not self.broadcasts:
            self._radio.send(messages)
        if decision is not None:
            self._publish(decision)
            self._step_alarm.cancel()
        if self.broadcasts:
            self._radio.send(messages)

    def _publish(self, decision: Decision) -> None:
        config, sensed = self._config, self._sensed
        speed = max(sensed.speed, 0.0) if math.isfinite(sensed.speed) else 0.0
        net = decision.command - resistance(config.vehicle, speed)
        common = {
            "run": self.run.id,
            "vehicle": config.vehicle.id,
            "step": self._step,
            "command": float(decision.command),
        }
        command = msg.Command(
            net_acceleration=net, target_speed=max(speed + self.period * net, 0.0), **common
        )
        command.header.stamp = self.get_clock().now().to_msg()
        self._commands.publish(command)
        latency = max(self.elapsed() - self._opened_at, 0.0)
        overdue = self.broadcasts and not self._lockstep and latency > deadline(config.control)
        self._statuses.publish(
            msg.ControllerStatus(
                header=command.header,
                status=int(decision.status),
                alone=decision.alone,
                late=decision.late or overdue,
                plan=array.array("d", decision.plan.tobytes()),
                speed=sensed.speed,
                spacing=sensed.spacing,
                spacing_error=sensed.spacing - config.spacing - config.headway * sensed.speed,
                safe_spacing=self._controller.problem.safe_spacing(),
                latency=latency,
                rounds=decision.rounds,
                messages=decision.messages,
                numbers=decision.numbers,
                dropped=decision.dropped,
                **common,
            )
        )


NODE = ControllerNode
