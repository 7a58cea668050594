"""The monitor node: it only listens, feeds the live views and writes the output files."""

import functools
import sys
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from rclpy.qos import QoSProfile

from platoon_mpc import msg
from platoon_mpc.model.vehicle import LEADER_ID, Vehicle
from platoon_mpc.nodes import reports, topics
from platoon_mpc.nodes.base import PlatoonNode
from platoon_mpc.nodes.readiness import ReadinessBarrier
from platoon_mpc.nodes.recorder import Recorder
from platoon_mpc.nodes.traffic.messages import decision_from, event_from, manoeuvre_from
from platoon_mpc.nodes.traffic.request_warnings import RequestWarnings
from platoon_mpc.nodes.traffic.steps import step_from
from platoon_mpc.nodes.viewers.live import LiveView
from platoon_mpc.results.assembly import Assembly
from platoon_mpc.results.bag import output_files
from platoon_mpc.results.output import claim_folder
from platoon_mpc.results.snapshot import StepReport
from platoon_mpc.results.summary import describe, failures_of
from platoon_mpc.settings.schema import all_vehicles, vehicle_ids
from platoon_mpc.settings.traffic import with_events
from platoon_mpc.sim.guarantee import voiding_choices
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.files import write_json
from platoon_mpc.views.saving import save_run

Take = Callable[[Assembly, Any], None]

# Fast DDS asks every 3 s what a listener has missed.
_LONGEST_REPAIR = 7.0


class MonitorNode(PlatoonNode):
    """Ends when it has every step, with exit code 1 after a collision or another failure."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        out = self.parameter("out", "", "Folder for the results; a new one under runs/ if empty")
        overwrite = self.parameter("overwrite", False, "Replace earlier results in that folder")
        terminal = self.parameter("terminal", "", "A terminal device for the live table")
        files = output_files(self.settings)
        self._folder = claim_folder(Path(out) if out else None, overwrite, files)
        self._recorder = (
            Recorder(self._folder, self.settings) if self.settings.view.record else None
        )
        self._live = LiveView(self, terminal, self._record if self._recorder else None)
        self._assembly: Assembly | None = None
        self._before_run: deque[tuple[str, Take | None, Any]] = deque(maxlen=100_000)
        self._heard: set[int] = set()
        self._request_warnings = RequestWarnings(self.settings)
        self._least_gaps: dict[int, float] = {}
        everyone = QoSProfile(
            depth=len(vehicle_ids(self.settings)), durability=topics.LATEST.durability
        )
        self._listen(msg.Clearance, topics.CLEARANCE, self._add_clearance, everyone, record=False)
        if self.broadcasts:
            self._listen(msg.Traffic, topics.TRAFFIC, self._add_traffic, topics.WHOLE_RUN)
            self._listen(msg.Events, topics.EVENTS, self._add_events, topics.LATEST)
        if self.settings.safety.agreed_braking:
            self._listen(msg.Promise, topics.PROMISES, self._add_promise, topics.fleeting(256))
        self._listed = set(vehicle_ids(self.settings))
        self._meet(all_vehicles(self.settings))
        self._barrier = ReadinessBarrier(self, lambda _: self._listen_to_leader())
        self._listen_to_leader()
        if self.settings.run.lockstep:
            self._leader_check = self.create_timer(1.0, self._end_without_leader)

    def follow_run(self, run: Any) -> None:
        """Take in the leader's word on the run."""
        super().follow_run(run)
        self._listen_to_leader()
        # On a busy host, the word that a short run is over can replace the word that it began.
        if self._assembly is None:
            self.begin_run()
        self._record(self.resolve_topic_name(topics.RUN), run)
        if self._assembly is not None:
            # A leader that drives knows its last step only when it is there.
            self._assembly.recording.last_step = run.last_step
            self.done |= self._assembly.recording.complete

    def begin_run(self) -> None:
        """A run that starts over, as after a simulator's reset, replaces the results so far."""
        self._assembly = Assembly(self.settings, self.run.last_step, self.ticks_per_step)
        self._requests_in_traffic: list[str] = []
        self._strangers_speeds: dict[int, float] = {}
        self._least_gaps.clear()
        self._live.begin_run(self._assembly)
        while self._before_run:
            self._on_message(*self._before_run.popleft())

    def may_leave(self, waited: float) -> bool:
        """Steps that are still missing may yet be repeated, while their senders are there."""
        names = (topics.of_vehicle(own, it) for own in self._heard for it in ("state", "status"))
        senders = (self.count_publishers(self.resolve_topic_name(name)) for name in names)
        return waited > _LONGEST_REPAIR or not any(senders)

    def finish(self) -> int:
        """Write the files for the steps recorded so far."""
        self._live.close()
        self._request_warnings.close()
        if self._recorder:
            self._recorder.close()
        run = self._assembly.close(finished=self.done) if self._assembly else None
        if run is None or not run.steps:
            print("Stopped before the first step, so there are no results", file=sys.stderr)
            reports.report(reports.FAILURE, "the run is incomplete, and has no results")
            return 1
        run.reported_collisions |= {own for own, gap in self._least_gaps.items() if gap <= 0.0}
        log, by_the_clock = run.log(), not run.settings.run.lockstep
        leader_speed = log.rows["speed"][log.starts[:-1]]
        run.guarantee_void = voiding_choices(run.settings, leader_speed, by_the_clock)
        summary = save_run(run, self._folder)
        if self._least_gaps and (least := min(self._least_gaps.values())) < summary["min_gap_m"]:
            summary["min_gap_m"] = least
            write_json(self._folder / "summary.json", summary)
        print(f"{describe(summary)}\nResults are in {self._folder}", flush=True)
        failures = failures_of(summary)
        if self._recorder and self._recorder.failed:
            failures.append("has no recording")
        if self._assembly and self._assembly.out_of_memory:
            raise self._assembly.out_of_memory
        if failures:
            reports.report(reports.FAILURE, f"the run {' and '.join(failures)}; see {self._folder}")
        return int(bool(failures))

    def _end_without_leader(self) -> None:
        """After a long stall, the leader may have given up on this node and left."""
        if self.run is not None and not self.count_publishers(self.resolve_topic_name(topics.RUN)):
            self._leader_check.cancel()
            self.linger()

    def _listen_to_leader(self) -> None:
        """The leader waits for this, so that no run is over before its vehicles are found here."""
        if self.run is not None or not self._barrier.missing:
            self._listen_to(LEADER_ID)

    def _meet(self, vehicles: Sequence[Vehicle]) -> None:
        """Strangers may pass by in their hundreds, so they are heard of only through the road."""
        self._vehicles = {car.id: car for car in vehicles}
        for car in vehicles:
            if car.has_radio or car.id in self._listed:
                self._listen_to(car.id)

    def _listen_to(self, vehicle: int) -> None:
        if vehicle in self._heard:
            return
        self._heard.add(vehicle)
        quality = self.recorded
        state, status = (topics.of_vehicle(vehicle, name) for name in ("state", "status"))
        if vehicle != LEADER_ID:
            take = functools.partial(self._add_status, vehicle)
            self._listen(msg.ControllerStatus, status, take, quality)
            if self.broadcasts:
                distrust = topics.of_vehicle(vehicle, "distrust")
                self._listen(msg.Distrust, distrust, self._add_distrust, quality)
        if vehicle in self._listed:
            self._listen(msg.VehicleState, state, functools.partial(_add_state, vehicle), quality)
        elif self._recorder:
            self._listen(msg.VehicleState, state, None, quality)

    def _listen(
        self, kind: type, name: str, take: Take | None, quality: Any, record: bool = True
    ) -> None:
        on_message = functools.partial(
            self._on_message, self.resolve_topic_name(name) if record else "", take
        )
        self.create_subscription(kind, name, on_message, quality)

    def _record(self, topic: str, message: Any) -> None:
        # A run that never starts leaves no file, and replaces none.
        if topic and self._recorder and self._assembly:
            self._recorder.add(topic, message)

    def _on_message(self, topic: str, take: Take | None, message: Any) -> None:
        if (assembly := self._assembly) is None:
            self._before_run.append((topic, take, message))
        elif self.is_current(message):
            self._record(topic, message)
            if take is not None:
                take(assembly, message)
            self.done |= assembly.recording.complete or assembly.out_of_memory is not None
            # On a busy host, the end of the run can overtake many of its steps.
            if self.run.state == msg.Run.FINISHED:
                self.linger()

    def _add_status(self, vehicle: int, assembly: Assembly, got: Any) -> None:
        desired = got.spacing - got.spacing_error
        answer = StepReport(got.step, decision_from(got), got.safe_spacing, got.latency, desired)
        assembly.add_answer(vehicle, answer)
        self._live.health.add_answer(vehicle, answer)

    def _add_distrust(self, assembly: Assembly, got: Any) -> None:
        assembly.recording.distrust.note(got.vehicle, got.distrusts, got.step)
        self._live.health.add_distrust(got.vehicle, got.distrusts)

    def _add_promise(self, _: Assembly, got: Any) -> None:
        if got.sender in self._heard:
            self._live.promised[got.sender] = got.counts_on

    def _add_clearance(self, _: Assembly, got: Any) -> None:
        self._least_gaps[got.vehicle] = got.least_gap

    def _add_events(self, assembly: Assembly, got: Any) -> None:
        if self._add_requests(assembly, got.events) and self.has_road():
            assembly.expect_lane()

    def _add_requests(self, assembly: Assembly, requests: Sequence[str]) -> bool:
        """Add any new ones among all of the run's requests to its settings, so that it repeats."""
        run = assembly.recording
        if len(self.settings.events) + len(requests) <= len(run.settings.events):
            return False
        try:
            run.settings = with_events(self.settings, map(event_from, requests))
        except InputError as error:
            self.get_logger().warning(f"ignoring the requests: {error}")
            return False
        self._request_warnings.check(run.settings)
        self._meet(all_vehicles(run.settings))
        return True

    def _add_traffic(self, assembly: Assembly, got: Any) -> None:
        run = assembly.recording
        self._requests_in_traffic += got.events
        self._add_requests(assembly, self._requests_in_traffic)
        for entry in got.manoeuvres:
            run.manoeuvres[entry.number : entry.number + 1] = [manoeuvre_from(entry)]
        run.skipped_events += got.skipped
        assembly.add_lane(got.step, *step_from(got, self._vehicles))
        if self._recorder:
            self._record_strangers(got)

    def _record_strangers(self, got: Any) -> None:
        """Their acceleration is the mean over the period before."""
        before, self._strangers_speeds = self._strangers_speeds, {}
        for own, position, speed, command in zip(
            got.vehicle, got.position, got.speed, got.command, strict=True
        ):
            if own not in self._heard:
                self._strangers_speeds[own] = speed
                state = msg.VehicleState(run=got.run, vehicle=own, position=position, speed=speed)
                state.acceleration = (speed - before.get(own, speed)) / self.period
                state.tick, state.command = got.step * self.ticks_per_step, command
                state.header.stamp = self.stamp(got.step * self.period)
                self._record(self.resolve_topic_name(topics.of_vehicle(own, "state")), state)


def _add_state(vehicle: int, assembly: Assembly, got: Any) -> None:
    assembly.add_state(vehicle, got.tick, (got.position, got.speed, got.command))


NODE = MonitorNode
