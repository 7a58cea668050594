"""The node that runs one vehicle by itself: a thin driver of one :class:`OnboardVehicle`."""

import functools
import math
import secrets
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from std_srvs.srv import SetBool, Trigger

from platoon_mpc import msg
from platoon_mpc.control.controller import warm_up
from platoon_mpc.control.jit import compiler
from platoon_mpc.control.manoeuvres.messages import Task
from platoon_mpc.leader.motion import replayed_motion
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.adapters.vehicle_node import VehicleNode, setpoint_interval
from platoon_mpc.nodes.onboard import messages
from platoon_mpc.nodes.onboard.following import require_onboard
from platoon_mpc.nodes.onboard.journal import Journal
from platoon_mpc.nodes.onboard.vehicle import OnboardVehicle, Step
from platoon_mpc.nodes.viewers.diagnostics import diagnostic_array
from platoon_mpc.readers.vehicles_file import load_own_vehicle
from platoon_mpc.results.vehicle_log import Mode
from platoon_mpc.views.health import Finding

_DIAGNOSTICS_INTERVAL = 1.0
# Enough beacons for a step of a long platoon.
_IN_EARSHOT = 128
# A timer is set so many seconds early, so that rounding cannot put it after a reading of /clock.
_EARLY = 1e-5


class OnboardNode(VehicleNode):
    """Its own timer opens each step. It waits for no other node."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        settings, own_id = self.settings, self.parameter("vehicle", 1, "The vehicle's id")
        require_onboard(settings)
        self.read_vehicles(lambda path: load_own_vehicle(path, settings, own_id))
        topic = functools.partial(topics.of_vehicle, own_id)
        self.lock_part(f"vehicle {own_id}", topic("command"), ask_network=False)
        is_driven = self.interfaces.of(own_id).kind == "driven"
        self._motion = replayed_motion(settings) if own_id == LEADER_ID and is_driven else None
        self.clock.ignore_steps()
        self._onboard = onboard = self._boot()
        compiler.forbid_plain_python()
        warm_up(onboard.config, onboard.map)
        out = self.parameter("out", "", "The folder for its log; none is kept if empty")
        self._journal = Journal(Path(out) if out else None, onboard, self.warn)
        self.attach(onboard.car, self.watch(own_id, onboard.track), onboard.steering)
        if self.interface.sensor:
            self.watch_range(onboard.ranges, lambda _: math.inf)

        radio = topics.fleeting(_IN_EARSHOT)
        self._radio = self.create_publisher(msg.OnboardBeacon, topics.BEACONS, radio)
        self.create_subscription(msg.OnboardBeacon, topics.BEACONS, self._on_beacon, radio)
        self._states = self.create_publisher(msg.OnboardState, topic("onboard"), topics.LATEST)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_service(SetBool, topic("engage"), self._on_engage)
        self.create_service(Trigger, topic("stop"), self._on_stop)
        for task in filter(None, Task):
            answer = functools.partial(self._on_request, task)
            self.create_service(Trigger, topic(task.name.lower()), answer)

        self._interval = setpoint_interval(self.period)
        self._start: float | None = None
        self._step = -1
        self._last: Step | None = None
        self._told, self._told_at = "", -math.inf
        self._worst: Finding | None = None
        clock = None if self.clock.is_simulated else Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = self.create_timer(self._interval, self._on_tick, clock=clock)

    @property
    def has_last_word(self) -> bool:
        """A vehicle that a person drives is sent nothing, even at the end."""
        return self._onboard.engaged

    def on_clock_jump(self, back: float) -> None:
        """A simulator was reset, so the vehicle begins again."""
        self.get_logger().warning(f"the clock jumped back by {back:.3g} s; starting afresh")
        if self.running:
            self.halt()
        old, self._onboard = self._onboard, self._boot()
        onboard = self._onboard
        onboard.engaged, onboard.stop = old.engaged, old.stop
        self.odometer.track = self.track = onboard.track
        self.steering = onboard.steering
        if self.ranger:
            self.ranger.track = onboard.ranges
        self._start, self._step, self._last = None, -1, None
        self._timer.reset()

    def check(self) -> None:
        """Also say if there is no clock to step by."""
        super().check()
        if not self.now():
            self.report_waiting("the clock has not started; is /clock published?")

    def finish(self) -> int:
        """Close the log."""
        self._journal.close()
        return 0

    def _boot(self) -> OnboardVehicle:
        return OnboardVehicle(self.settings, self.interfaces, self._motion, secrets.randbits(32))

    def _on_tick(self) -> None:
        now = self.now()
        if self._start is None:
            self._start = now
            self._timer.reset()
        if self.clock.is_simulated:
            # Two readings of /clock in the queue fire a timer twice, and it then misses a period.
            wait = self._interval - (now - self._start + 2 * _EARLY) % self._interval + _EARLY
            self._timer.timer_period_ns = max(round(wait * 1e9), 1)
            self._timer.reset()
        step, trouble = int((now - self._start + self._interval / 4) / self.period), self.trouble()
        is_new, onboard = step > self._step, self._onboard
        if is_new:
            self._step, time = step, min(self._start + step * self.period, now)
            self._last = onboard.step(step, time, bool(trouble))
        if self._last is not None:
            self._command(now, self._last, trouble)
            if is_new:
                self._report(self._last, trouble)

    def _command(self, now: float, step: Step, trouble: str) -> None:
        if step.command is None or not self._onboard.engaged:
            if step.mode is Mode.WAITING and trouble:
                self.report_waiting(trouble)
            return
        if not self.running and self._exit_by is None:
            self.take_charge(self._interval)
        if self.running:
            self.drive(now, step.command, trouble)
        if self.commands and (self.commands.is_overridden or trouble):
            self._onboard.overridden()

    def _report(self, step: Step, trouble: str) -> None:
        onboard, stamp, time = self._onboard, self.get_clock().now().to_msg(), step.says.time
        self._radio.publish(messages.onboard_message(step.says))
        state = messages.state_message(onboard, step, trouble, stamp)
        self._states.publish(state)
        self._journal.write(onboard, step)
        strays = [each.id for each in onboard.neighbours.heard.values() if each.refuted]
        if strays and self.interface.follows is None and self.vehicle.id != LEADER_ID:
            self.warn(
                f"the poses of vehicle {strays[0]} are in another frame, so its beacons are not "
                "used; give each vehicle an `origin`, or this one `follows`"
            )
        finding = messages.finding_of(state)
        if self._worst is None or finding.level >= self._worst.level:
            self._worst = finding
        told = f"{state.mode}, {state.manoeuvre}: {state.phase}" if state.phase else state.mode
        if told != self._told:
            self.get_logger().info(told + (f", since {state.reason}" if state.reason else ""))
        if told != self._told or abs(time - self._told_at) >= _DIAGNOSTICS_INTERVAL:
            shown = [finding if told != self._told else self._worst]
            self._diagnostics.publish(diagnostic_array(shown, self.get_namespace(), stamp))
            self._told, self._told_at, self._worst = told, time, None
        duration = self.settings.run.duration if self.interface.kind == "external" else None
        self.done = onboard.has_ended or self._step * self.period >= (duration or math.inf)

    def _on_beacon(self, got: Any) -> None:
        sender = got.beacon.sender
        if sender != self.vehicle.id:
            now = self.now()
            self._onboard.hear(messages.onboard_from(got), now)
        elif got.beacon.run != self._onboard.boot:
            self.warn(f"another vehicle in earshot has the id {sender} too; give each its own")

    def _on_engage(self, request: Any, response: Any) -> Any:
        refusal = self._onboard.engage(request.data)
        if not self._onboard.engaged:
            self.running = self.halted = False
        done = "engaged" if self._onboard.engaged else "disengaged"
        return self._answer(response, refusal and f"{refusal}: {self.trouble()}", done)

    def _on_stop(self, _: Any, response: Any) -> Any:
        self._onboard.stop.request()
        return self._answer(response, "", "the platoon stops until a vehicle is engaged again")

    def _on_request(self, task: Task, _: Any, response: Any) -> Any:
        return self._answer(response, self._onboard.request(task), "the state tells how it goes")

    def _answer(self, response: Any, refusal: str, done: str) -> Any:
        self._journal.keep(self._onboard)
        response.success, response.message = not refusal, refusal or done
        return response


NODE = OnboardNode
