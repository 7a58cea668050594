"""The monitor node: it only listens, feeds the live views and writes the output files."""

import sys
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from platoon_mpc import msg
from platoon_mpc.control.messages import Decision, Status
from platoon_mpc.nodes import reports, topics
from platoon_mpc.nodes.base import PlatoonNode, ticks_per_step
from platoon_mpc.nodes.recorder import Recorder
from platoon_mpc.nodes.viewers.live import LiveView
from platoon_mpc.results.assembly import Assembly
from platoon_mpc.results.bag import output_files
from platoon_mpc.results.output import claim_folder
from platoon_mpc.results.snapshot import Answer
from platoon_mpc.results.summary import describe, exit_code
from platoon_mpc.settings.schema import vehicle_ids
from platoon_mpc.support.text import listing
from platoon_mpc.views.saving import save_run


class MonitorNode(PlatoonNode):
    """Ends when it has every step, with exit code 1 after a collision."""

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
        # The leader starts once its own state has a listener here, so that one comes last.
        for place, vehicle in reversed(list(enumerate(vehicle_ids(self.settings)))):
            if place:
                self._listen(msg.ControllerStatus, vehicle, "status", self._add_status, place)
            self._listen(msg.VehicleState, vehicle, "state", self._add_state, place)

    def follow_run(self, run: Any) -> None:
        """Take in the leader's word on the run."""
        super().follow_run(run)
        self._record(self.resolve_topic_name(topics.RUN), run)

    def begin_run(self) -> None:
        """A run that starts over, as after a simulator's reset, replaces the results so far."""
        self._assembly = Assembly(self.settings, self.run.last_step, ticks_per_step(self.settings))
        self._live.begin_run(self.run.last_step * self.period)
        while self._before_run:
            self._on_message(*self._before_run.popleft())

    def finish(self) -> int:
        """Write the files for the steps recorded so far."""
        self._live.close()
        if self._recorder:
            self._recorder.close()
        run = self._assembly.close(finished=self.done) if self._assembly else None
        if run is None or not run.rows:
            print("Stopped before the first step, so there are no results", file=sys.stderr)
            reports.report(reports.FAILURE, "the run is incomplete, and has no results")
            return 1
        summary = save_run(run, self._folder)
        print(f"{describe(summary)}\nResults are in {self._folder}", flush=True)
        failures = _failures(summary)
        if self._recorder and self._recorder.failed:
            failures.append("has no recording")
        if failures:
            reports.report(reports.FAILURE, f"the run {' and '.join(failures)}; see {self._folder}")
        return 1 if failures else exit_code(summary)

    def _listen(
        self, kind: type, vehicle: int, name: str, add: Callable[[int, Any], None], place: int
    ) -> None:
        topic = self.resolve_topic_name(topics.of_vehicle(vehicle, name))

        def take(message: Any) -> None:
            self._record(topic, message)
            add(place, message)

        self.create_subscription(
            kind,
            topics.of_vehicle(vehicle, name),
            lambda message: self._on_message(take, message),
            topics.RECORDED,
        )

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

    def _add_state(self, place: int, state: Any) -> None:
        if self._assembly is not None:
            self._assembly.add_state(place, state.tick, state.position, state.speed, state.command)
            self._live.add_state(place, state)

    def _add_status(self, place: int, got: Any) -> None:
        if self._assembly is not None:
            decision = Decision(
                got.command,
                Status(min(got.status, Status.SILENT)),
                np.array(got.plan),
                got.alone,
                got.late,
                got.rounds,
                got.messages,
                got.numbers,
                got.dropped,
            )
            self._assembly.add_decision(place, got.step, decision, got.latency)
            self._live.add_answer(place, Answer(got.step, decision, got.safe_spacing, got.latency))


def _failures(summary: dict[str, Any]) -> list[str]:
    failures = []
    if collided := summary["collided_vehicles"]:
        failures.append(f"had a collision (vehicles {listing(list(map(str, collided)))})")
    if not summary["complete"]:
        failures.append(f"is incomplete, ending after {summary['duration_s']:g} s")
    return failures


NODE = MonitorNode
