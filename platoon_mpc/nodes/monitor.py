"""The monitor node: it only listens, feeds the live views and writes the output files."""

import functools
import sys
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rclpy.qos import QoSProfile

from platoon_mpc import msg
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.nodes import reports, topics
from platoon_mpc.nodes.base import PlatoonNode
from platoon_mpc.nodes.recorder import Recorder
from platoon_mpc.nodes.roll import Roll
from platoon_mpc.nodes.traffic.log import TrafficReader
from platoon_mpc.nodes.traffic.messages import decision_from, event_from
from platoon_mpc.nodes.traffic.request_warnings import RequestWarnings
from platoon_mpc.nodes.viewers.live import LiveView
from platoon_mpc.results.assembly import Assembly
from platoon_mpc.results.bag import output_files
from platoon_mpc.results.output import claim_folder
from platoon_mpc.results.snapshot import Answer, snapshot_of
from platoon_mpc.results.summary import controller_failure, describe, exit_code
from platoon_mpc.settings.schema import Settings, all_vehicles, vehicle_ids
from platoon_mpc.settings.traffic import with_events
from platoon_mpc.sim.guarantee import voiding_choices
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.files import write_json
from platoon_mpc.support.text import listing
from platoon_mpc.views.saving import save_run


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
        self._before_run: deque[tuple[Callable[[Any], None], Any]] = deque(maxlen=100_000)
        self._heard: set[int] = set()
        self._request_warnings = RequestWarnings(self.settings)
        self._least_gaps: dict[int, float] = {}
        everyone = QoSProfile(
            depth=len(vehicle_ids(self.settings)), durability=topics.LATEST.durability
        )
        self.create_subscription(
            msg.Clearance,
            topics.CLEARANCE,
            functools.partial(self._on_message, self._add_clearance),
            everyone,
        )
        if self.on_road:
            self._listen(msg.Traffic, topics.TRAFFIC, self._add_traffic, topics.WHOLE_RUN)
            self._record_all(self.settings)
        elif self.broadcasts:
            self._listen(msg.Events, topics.EVENTS, self._add_events, topics.LATEST)
        for place, vehicle in enumerate([] if self.on_road else vehicle_ids(self.settings)[1:], 1):
            self._listen_to(vehicle, place)
        self._roll = Roll(self, lambda _: self._listen_to_leader())
        self._listen_to_leader()

    def follow_run(self, run: Any) -> None:
        """Take in the leader's word on the run."""
        super().follow_run(run)
        self._listen_to_leader()
        # On a busy host, the word that a short run is over can replace the word that it began.
        if self._assembly is None:
            self.begin_run()
        self._record(self.resolve_topic_name(topics.RUN), run)

    def begin_run(self) -> None:
        """A run that starts over, as after a simulator's reset, replaces the results so far."""
        self._assembly = Assembly(self.settings, self.run.last_step, self.ticks_per_step)
        self._traffic = TrafficReader(self._assembly.recording)
        self._least_gaps.clear()
        self._live.begin_run(self.run.last_step * self.period)
        while self._before_run:
            self._on_message(*self._before_run.popleft())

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
        failures = _failures(summary)
        if self._recorder and self._recorder.failed:
            failures.append("has no recording")
        if failures:
            reports.report(reports.FAILURE, f"the run {' and '.join(failures)}; see {self._folder}")
        return 1 if failures else exit_code(summary)

    def _listen_to_leader(self) -> None:
        """The leader waits for this, so that no run is over before its vehicles are found here."""
        if LEADER_ID not in self._heard and (self.run is not None or not self._roll.missing):
            self._listen_to(LEADER_ID, None if self.on_road else 0)

    def _record_all(self, settings: Settings) -> None:
        """The road tells it all, so the vehicles' own topics matter only to a recording."""
        for car in all_vehicles(settings) if self._recorder else ():
            if car.id not in self._heard:
                self._listen_to(car.id, None)

    def _listen_to(self, vehicle: int, place: int | None) -> None:
        """With no ``place``, the messages are only recorded."""
        self._heard.add(vehicle)
        quality = topics.WHOLE_RUN if self.settings.run.lockstep else topics.RECORDED
        for kind, name, add in (
            (msg.ControllerStatus, "status", self._add_status),
            (msg.VehicleState, "state", self._add_state),
        ):
            if vehicle != LEADER_ID or kind is msg.VehicleState:
                take = None if place is None else functools.partial(add, place)
                self._listen(kind, topics.of_vehicle(vehicle, name), take, quality)

    def _listen(
        self, kind: type, name: str, add: Callable[[Any], None] | None, quality: Any
    ) -> None:
        topic = self.resolve_topic_name(name)

        def take(message: Any) -> None:
            self._record(topic, message)
            if add is not None:
                add(message)

        self.create_subscription(kind, name, functools.partial(self._on_message, take), quality)

    def _record(self, topic: str, message: Any) -> None:
        # A run that never starts leaves no file, and replaces none.
        if self._recorder and self._assembly:
            self._recorder.add(topic, message)

    def _on_message(self, take: Callable[[Any], None], message: Any) -> None:
        if self._assembly is None:
            self._before_run.append((take, message))
        elif self.is_current(message):
            take(message)
            self.done = self.done or self._assembly.recording.complete
            # On a busy host, the end of the run can overtake many of its steps.
            if self.run.state == msg.Run.FINISHED:
                self.linger()

    def _add_state(self, place: int, state: Any) -> None:
        if self._assembly is not None:
            self._assembly.add_state(place, state.tick, state.position, state.speed, state.command)
            self._live.add_state(place, state)

    def _add_status(self, place: int, got: Any) -> None:
        if self._assembly is None:
            return
        decision, run = decision_from(got), self._assembly.recording
        desired = got.spacing - got.spacing_error
        self._assembly.add_decision(place, got.step, decision, got.latency, desired)
        if not run.has_traffic:
            self._live.add_answer(place, Answer(got.step, decision, got.safe_spacing, got.latency))
        elif place == 1 and run.steps:
            self._live.show(snapshot_of(run, run.steps - 1))

    def _add_clearance(self, got: Any) -> None:
        self._least_gaps[got.vehicle] = got.least_gap

    def _add_events(self, got: Any) -> None:
        if self._assembly is not None:
            try:
                events = map(event_from, got.events)
                self._assembly.recording.settings = with_events(self.settings, events)
                self._request_warnings.check(self._assembly.recording.settings)
            except InputError as error:
                self.get_logger().warning(f"ignoring the requests: {error}")

    def _add_traffic(self, got: Any) -> None:
        if self._assembly is not None and self._traffic.add(got):
            run = self._assembly.recording
            self._live.show(snapshot_of(run, got.step))
            if got.events:
                self._record_all(run.settings)
                self._request_warnings.check(run.settings)


def _failures(summary: dict[str, Any]) -> list[str]:
    failures = []
    if collided := summary["collided_vehicles"]:
        failures.append(f"had a collision (vehicles {listing(list(map(str, collided)))})")
    if controller_failure(summary):
        failures.append("had a controller that failed in most steps")
    if not summary["complete"]:
        failures.append(f"is incomplete, ending after {summary['duration_s']:g} s")
    return failures


NODE = MonitorNode
