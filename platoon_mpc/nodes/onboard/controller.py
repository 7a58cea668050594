"""The controller node: a thin driver of one :class:`Controller`."""

import functools
import math
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.config import ControllerConfig, controller_configs, newcomer_config
from platoon_mpc.control.controller import Controller, Output, warm_up
from platoon_mpc.control.jit import compiler
from platoon_mpc.control.messages import Decision, Measurement, located
from platoon_mpc.control.radio.messages import Message
from platoon_mpc.control.timing import CLOCK_TOLERANCE, LONGEST_TRANSIT, retry_interval
from platoon_mpc.model.vehicle import LEADER_ID, MAX_ID
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.agreement_ports import MembersPort
from platoon_mpc.nodes.base import Alarm, PlatoonNode
from platoon_mpc.nodes.beacon_radio import BeaconRadio
from platoon_mpc.nodes.convoy_port import ConvoyPort
from platoon_mpc.nodes.exchange_radio import ExchangeRadio
from platoon_mpc.nodes.onboard.controller_port import ControllerPort
from platoon_mpc.nodes.onboard.requests import TuningFeed, enrol, offer_tuning
from platoon_mpc.nodes.traffic.membership import MembershipPort
from platoon_mpc.nodes.traffic.messages import surroundings_from
from platoon_mpc.readers.roads.reading import road_of
from platoon_mpc.readers.roads.vehicle_map import vehicle_map
from platoon_mpc.readers.vehicles_file import load_vehicles_file
from platoon_mpc.settings.events import Event
from platoon_mpc.settings.schema import all_vehicles, deadline, newcomer, vehicle_ids
from platoon_mpc.settings.traffic import takes_events
from platoon_mpc.sim.faults import misread
from platoon_mpc.support.errors import InputError

# Undisturbed lockstep must not depend on the machine's speed; these only outlast a dead neighbour.
_PATIENT_RETRY, _PATIENT_DEADLINE = 2.0, 120.0
# A stamp this many seconds away from its step is unset, or from another clock.
_FOREIGN_STAMP = 60.0
# Commands go out this long before the deadline, to leave time for a busy machine.
_WAKE_UP_MARGIN = 0.002
_LONGEST_QUIET = 0.015


class ControllerNode(PlatoonNode):
    """A measurement opens each step, messages drive any iterations, and the deadline ends them."""

    def __init__(self, name: str, vehicle: int | None = None) -> None:
        super().__init__(name, in_group=vehicle is not None)
        settings = self.settings
        self._lockstep = settings.run.lockstep
        can_be_tuned = takes_events(settings)
        self._config = config = self._config_of(vehicle)
        own_id = config.vehicle.id
        self.lock_vehicle(own_id, "command")
        compiler.forbid_plain_python()
        self._map, self._position, self._origin = road_of(settings), math.nan, 0.0
        if source := self.parameter("vehicles", "", "A vehicles file, for its road's bends"):
            self._map = vehicle_map(settings, load_vehicles_file(Path(source), settings))
            self.create_subscription(msg.VehicleState, topics.START, self._on_start, topics.LATEST)
        warm_up(config, self._map)
        self._controller = Controller(config)
        self._retry_interval = retry_interval(settings.control)
        self._deadline = deadline(settings.control) - _WAKE_UP_MARGIN
        if self._lockstep and not settings.faults.disturb_messages:
            self._retry_interval, self._deadline = _PATIENT_RETRY, _PATIENT_DEADLINE
        # A method that waits for nobody needs little of the time, and so can wait for its sensors.
        self._longest_wait = (0.85 if self.broadcasts else 0.5) * self._deadline
        # Statuses and beacons wait a little, to leave a shared host's cores to the other commands.
        is_quiet = self.broadcasts and self.is_real_time
        self._quiet_time = min(self._deadline / 4, _LONGEST_QUIET) if is_quiet else 0.0
        self._unreported: tuple[Decision, Sequence[Any]] | None = None
        self._step, self._opened_at = -1, 0.0
        self._retries_due = 1
        self._measurement: Any = None
        self._surroundings: Any = None
        self._sensed = Measurement(math.nan, math.nan, math.nan)
        self._before_run: deque[Message] = deque(maxlen=8)
        self._period_alarm, self._step_alarm = (
            Alarm(self, self._on_period),
            Alarm(self, self._on_waiting),
        )
        self._port = ControllerPort(self, own_id)
        topic = functools.partial(topics.of_vehicle, own_id)
        self.create_subscription(
            msg.Measurement, topic("measurement"), self._on_measurement, topics.LATEST
        )
        if self._map:
            self._on_road = self.create_subscription(
                msg.RoadMeasurement, topic("road_measurement"), self._on_located, topics.LATEST
            )
        self.listen(msg.Override, topic("override"), self._on_override, topics.LATEST)
        self._tuning = TuningFeed(self, own_id) if can_be_tuned else None
        if can_be_tuned and vehicle is None:
            offer_tuning(self, config)
        self._kept = MembershipPort(self, own_id) if self.broadcasts else None
        self._convoy = ConvoyPort.of(self, own_id)
        self._promises = MembersPort(self, own_id) if settings.safety.agreed_braking else None
        self._radio: BeaconRadio | ExchangeRadio
        if self.broadcasts:
            self.create_subscription(
                msg.Surroundings, topic("surroundings"), self._on_surroundings, topics.LATEST
            )
            self._radio, links = BeaconRadio(self, own_id, self._on_beacon), []
            humans = {car.id for car in settings.platoon.followers if not car.has_radio}
            senders = [own for own in config.neighbours if own not in humans]
            self._radio.subscribe(senders)
        else:
            self._radio = ExchangeRadio(self, own_id, config.neighbours, self._on_message)
            links, senders = list(self._radio.publishers.values()), []
        if any(car.id == own_id for car in all_vehicles(settings)):
            beacons = [topics.of_vehicle(sender, "beacon") for sender in senders]
            self.announce_ready("controller", own_id, [self._port.commands, *links], beacons)
        else:
            enrol(self, own_id)

    def _config_of(self, vehicle: int | None) -> ControllerConfig:
        """A vehicle that is not among the followers is one that joins."""
        settings, by_the_clock = self.settings, not self._lockstep
        vehicle = self.own_id(vehicle)
        may_join = takes_events(settings) and LEADER_ID < vehicle <= MAX_ID
        if vehicle in vehicle_ids(settings) or not may_join:
            config = controller_configs(settings, by_the_clock)[self.place_of(vehicle) - 1]
        else:
            car = newcomer(settings, Event(0.0, "join", vehicle))
            config = newcomer_config(settings, car, by_the_clock)
        if not config.vehicle.has_radio:
            raise InputError(f"vehicle {vehicle} has no radio, and so no controller")
        return config

    def begin_run(self) -> None:
        """Forget any earlier run, and wait for the next period."""
        self._controller = Controller(self._config, self.run.id)
        self._step, self._unreported = -1, None
        if self._surroundings is not None and not self.is_current(self._surroundings.measurement):
            self._surroundings = None
        self._step_alarm.cancel()
        if not self._lockstep:
            self._step = max(math.ceil(self.elapsed() / self.period), 0) - 1
            self._expect_measurement()
        if isinstance(self._radio, BeaconRadio):
            self._radio.begin_run()
        if self._kept is not None:
            self._kept.begin_run()
        if self._convoy is not None:
            self._convoy.begin_run()
        if self._promises is not None:
            self._promises.begin_run()
        while self._before_run:
            self._on_message(self._before_run.popleft())
        self._open_if_measured()

    def _expect_measurement(self) -> None:
        if self._step < self.run.last_step:
            self._period_alarm.set((self._step + 1) * self.period + self._longest_wait)

    def _on_period(self) -> None:
        """The measurement is overdue, so the step begins with an older one or with none."""
        step = int((self.elapsed() - self._longest_wait) / self.period + 1e-6)
        # A road tells a vehicle nothing while it is away.
        if self._step < step <= self.run.last_step and not self.has_road():
            self._open(step, step * self.period)

    def _on_measurement(self, measurement: Any) -> None:
        """Once surroundings come, the measurement that counts is the one within them."""
        if not (self._map and self.count_publishers(self._on_road.topic_name)):
            self._take(measurement, math.nan)

    def _on_start(self, leader: Any) -> None:
        self._origin = leader.position

    def _on_located(self, told: Any) -> None:
        self._take(told.measurement, told.position)

    def _take(self, measurement: Any, position: float) -> None:
        if self._surroundings is None:
            self._measurement, self._position = measurement, position
            self._open_if_measured()

    def _on_surroundings(self, told: Any) -> None:
        is_first, self._surroundings = self._surroundings is None, told
        if is_first and self._lockstep and self._step >= 0 and isinstance(self._radio, BeaconRadio):
            # A request has opened the lane. Repeated from its settings, it is open from the start.
            newly_heard = set(told.hears).difference(self._config.neighbours)
            self._radio.pass_over(newly_heard, told.measurement.step)
        self._measurement, self._position = told.measurement, told.position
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
            early = max(0.5 * self.period, CLOCK_TOLERANCE)
            if -early < now - step * self.period < self.period or self.has_road():
                self._open(step, step * self.period)
        elif not isinstance(radio, BeaconRadio) or radio.has_heard_all():
            self._open(step, now)

    def _open(self, step: int, now: float) -> None:
        self._handle(self._controller.expire())
        if self._unreported is not None:
            self._end_quiet()
        told = self._surroundings
        if told is not None and told.fresh and step > 0:
            self._config = newcomer_config(self.settings, self._config.vehicle, not self._lockstep)
            self._controller = Controller(self._config, self.run.id)
        elif self._kept is not None and self._kept.recover():
            self._controller = Controller(self._config, self.run.id)
        if isinstance(self._radio, BeaconRadio):
            for beacon in self._radio.arrivals(step):
                self._controller.receive(beacon)
        if self._promises is not None and self._controller.agreement:
            self._promises.deliver(step, self._controller.agreement)
        if self._tuning is not None:
            self._tuning.apply(self._controller, step)
            self._port.is_retuned |= self._tuning.has_changed
        self._step, self._opened_at = step, now
        if self.settings.faults.crashed(self._config.vehicle.id, step * self.period):
            self._controller = Controller(self._config, self.run.id)
            self._port.play_dead(step)
        else:
            self._begin()
        if self._unreported is None:
            self._look_ahead()

    def _look_ahead(self) -> None:
        """Listen for this step's beacons, and for the next step's measurement."""
        if isinstance(self._radio, BeaconRadio):
            told = self._surroundings
            senders = self._config.neighbours if told is None else told.hears
            self._radio.hear(self._step, senders, was_away=self._lockstep and told is not None)
        if not self._lockstep:
            self._expect_measurement()

    def _begin(self) -> None:
        latest, sensed, age, around = self._measurement, None, 0.0, None
        if latest is not None and self.is_current(latest):
            self._sensed = Measurement(latest.speed, latest.spacing, latest.ahead_speed)
            if (faults := self.settings.faults).radar:
                own, length, sent = self._config.vehicle.id, self._config.length_ahead, latest.step
                self._sensed = misread(faults, own, self._sensed, length, sent * self.period)
            transit = max(self._step - latest.step, 0) * self.period
            if transit <= LONGEST_TRANSIT + 1e-9:
                sensed = located(self._sensed, self._map, self._origin + self._position)
                age = transit + self._age_when_sent(latest)
            if (told := self._surroundings) is not None:
                around = surroundings_from(told)
                kept = self._kept.membership if self._kept and not told.fresh else None
                position = around.position + transit * latest.speed
                around = around._replace(position=position, membership=kept)
        self._handle(self._controller.begin(self._step, sensed, age, around))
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
        self._controller.overridden(override.step)

    def _wait(self) -> None:
        """Sleep through idle retries: in a long platoon on one host, the wake-ups add up."""
        if self._controller.undecided:
            self._retries_due = max(self._controller.radio.idle_retries(), 1)
            due = self.elapsed() + self._retries_due * self._retry_interval
            self._step_alarm.set(min(due, self._opened_at + self._deadline))

    def _on_waiting(self) -> None:
        if self._unreported is not None:
            self._end_quiet()
        elif self.elapsed() >= self._opened_at + self._deadline:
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
        if decision is None:
            return
        if self._promises is not None and self._controller.agreement:
            self._promises.speak(self._controller.agreement)
        self._port.command(
            self._controller, self._step, self._sensed.speed, decision, self._opened_at
        )
        self._unreported = decision, messages if self.broadcasts else []
        if self._quiet_time and self.elapsed() < self._opened_at + self._quiet_time:
            self._step_alarm.set(self._opened_at + self._quiet_time)
        else:
            self._report()

    def _end_quiet(self) -> None:
        self._report()
        self._look_ahead()

    def _report(self) -> None:
        """Publish the step's status, and its beacon."""
        if self._unreported is not None:
            (decision, beacons), self._unreported = self._unreported, None
            self._step_alarm.cancel()
            self._radio.send(beacons)
            if self._convoy is not None:
                self._convoy.speak(self._step, self._controller, self._sensed, decision.command)
            self._port.report(self._controller, self._sensed, decision)
            if self._kept is not None and (progress := self._controller.progress) is not None:
                self._kept.report(self._step, progress.membership)


NODE = ControllerNode
