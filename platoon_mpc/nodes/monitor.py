"""The monitor node: it only listens, shows progress and writes the output files."""

import sys
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from platoon_mpc import msg
from platoon_mpc.analysis.output import claim_folder, save_run
from platoon_mpc.analysis.progress import Progress
from platoon_mpc.analysis.summary import describe, exit_code
from platoon_mpc.control.messages import NO_DATA, Decision, Status
from platoon_mpc.model.settings import vehicle_ids
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode, ticks_per_step
from platoon_mpc.sim.assembly import Assembly


class MonitorNode(PlatoonNode):
    """Ends when it has every step, with exit code 1 after a collision."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        out = self.parameter("out", "", "Folder for the results; a new one under runs/ if empty")
        overwrite = self.parameter("overwrite", False, "Replace earlier results in that folder")
        self._folder = claim_folder(Path(out) if out else None, overwrite)
        self._assembly: Assembly | None = None
        self._progress = Progress(1.0, "s")
        self._shown_rows = 0
        self._before_run: deque[tuple[Callable[[int, Any], None], int, Any]] = deque(maxlen=100_000)
        # The leader starts once its own state has a listener here, so that one comes last.
        for place, vehicle in reversed(list(enumerate(vehicle_ids(self.settings)))):
            if place:
                self._listen(msg.ControllerStatus, vehicle, "status", self._add_status, place)
            self._listen(msg.VehicleState, vehicle, "state", self._add_state, place)

    def begin_run(self) -> None:
        """Start a recording. A run that starts over, as after a simulator's reset, replaces it."""
        self._assembly = Assembly(self.settings, self.run.last_step, ticks_per_step(self.settings))
        self._progress = Progress(self.run.last_step * self.period, "s")
        while self._before_run:
            self._on_message(*self._before_run.popleft())

    def finish(self) -> int:
        """Write the files for the steps recorded so far."""
        self._progress.close()
        run = self._assembly.close(finished=self.done) if self._assembly else None
        if run is None or not run.rows:
            print("Stopped before the first step, so there are no results", file=sys.stderr)
            return 1
        summary = save_run(run, self._folder)
        print(f"{describe(summary)}\nResults are in {self._folder}", flush=True)
        return exit_code(summary)

    def _listen(
        self, kind: type, vehicle: int, name: str, add: Callable[[int, Any], None], place: int
    ) -> None:
        def on_message(message: Any) -> None:
            self._on_message(add, place, message)

        self.create_subscription(
            kind, topics.of_vehicle(vehicle, name), on_message, topics.RECORDED
        )

    def _on_message(self, add: Callable[[int, Any], None], place: int, message: Any) -> None:
        if self._assembly is None:
            self._before_run.append((add, place, message))
        elif self.is_current(message):
            add(place, message)
            run = self._assembly.recording
            self.done = self.done or run.complete
            if run.rows != self._shown_rows and run.rows:
                self._shown_rows = run.rows
                position = run.position[-1]
                self._progress.update(
                    (run.rows - 1) * self.period,
                    f"leader at {run.speed[-1, 0]:.1f} m/s, "
                    f"least spacing {(position[:-1] - position[1:]).min():.1f} m",
                )

    def _add_state(self, place: int, state: Any) -> None:
        if self._assembly is not None:
            self._assembly.add_state(place, state.tick, state.position, state.speed, state.command)

    def _add_status(self, place: int, got: Any) -> None:
        if self._assembly is not None:
            decision = Decision(
                got.command,
                Status(min(got.status, Status.SILENT)),
                NO_DATA,
                got.alone,
                got.late,
                got.rounds,
                got.messages,
                got.numbers,
                got.dropped,
            )
            self._assembly.add_decision(place, got.step, decision, got.latency)


NODE = MonitorNode
