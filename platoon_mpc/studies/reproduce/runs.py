"""Run the paper's cases, several at a time, and measure what its tables hold."""

import multiprocessing
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from platoon_mpc.control.messages import Decision, Measurement
from platoon_mpc.leader.motion import LeaderMotion
from platoon_mpc.results.optimality import mean_and_variance, optimal_steps
from platoon_mpc.results.output import save_numbers
from platoon_mpc.results.recording import Recording
from platoon_mpc.settings.schema import Settings
from platoon_mpc.sim.simulation import Simulation, make_solver
from platoon_mpc.support.errors import RunError
from platoon_mpc.support.progress import ProgressBar

# The paper's platoons settle within this many seconds.
_SETTLING_TIME = 15.0

# In a worker: the event that asks it to stop, and the count of steps done by all workers.
_shared: dict[str, Any] = {}


class PaperCase(NamedTuple):
    """One cell of the paper's tables, for one method."""

    platoon: str
    scenario: int
    horizon: int
    method: str

    @property
    def folder(self) -> str:
        """Where its trajectory and summary go, within the output folder."""
        return f"cases/{self.platoon}-scenario{self.scenario}-p{self.horizon}-{self.method}"


class CaseJob(NamedTuple):
    """A case, with all that it takes to run it."""

    case: PaperCase
    settings: Settings
    motion: LeaderMotion


class CaseResult(NamedTuple):
    """A finished case."""

    case: PaperCase
    figures: dict[str, Any]
    run: Recording


class _TimedSolver:
    """Notes each step's processor time, which other load on the machine hardly changes."""

    def __init__(self, settings: Settings) -> None:
        self._solver = make_solver(settings)
        self.seconds: list[float] = []

    def decide(
        self, step: int, measurements: Sequence[Measurement], announced: float
    ) -> list[Decision]:
        began = time.process_time()
        decisions = self._solver.decide(step, measurements, announced)
        self.seconds.append(time.process_time() - began)
        return decisions


def steady_error(run: Recording, scenario: int) -> float:
    """The largest steady spacing error in metres.

    Behind a recorded leader nothing is quite steady. The paper then leaves out follower 1, and we
    take each other follower's median once the start has died down.
    """
    if scenario != 3:
        return float(np.abs(run.spacing_error[-1]).max())
    settled = run.time >= min(_SETTLING_TIME, run.time[-1])
    return float(np.abs(np.median(run.spacing_error[settled, 1:], axis=0)).max())


def run_jobs(
    jobs: Sequence[CaseJob], folder: Path, workers: int, stop: Callable[[], bool]
) -> Iterator[CaseResult]:
    """Each result as it is ready, with progress, until all are done or ``stop`` says so."""
    # A spawned worker would run the script behind `ros2 run` again, and that is on Linux.
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    stopping, steps = context.Event(), context.Value("q", 0)
    progress = ProgressBar(sum(job.motion.last_step + 1 for job in jobs), "steps")
    with futures.ProcessPoolExecutor(workers, context, _start_worker, (stopping, steps)) as pool:
        try:
            waiting = {pool.submit(_run, job, folder / job.case.folder) for job in jobs}
            while waiting and not stop():
                done, waiting = futures.wait(waiting, 0.2, futures.FIRST_COMPLETED)
                progress.update(steps.value, f"{len(jobs) - len(waiting)} of {len(jobs)} runs")
                yield from filter(None, (future.result() for future in done))
        except futures.BrokenExecutor:
            if not stop():
                raise RunError("a worker process died; try again with --jobs 1") from None
        finally:
            stopping.set()
            progress.close()


def _start_worker(stopping: Any, steps: Any) -> None:
    # Ctrl-C is the parent's to handle, which keeps what is finished.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _shared.update(stopping=stopping, steps=steps)


def _run(job: CaseJob, folder: Path) -> CaseResult | None:
    case, settings, motion = job
    stopping, steps = _shared["stopping"], _shared["steps"]
    if stopping.is_set():
        return None
    solver = _TimedSolver(settings)
    simulation = Simulation(settings, motion, lambda _: solver)
    run = simulation.recording
    while not simulation.done:
        simulation.step()
        if stopping.is_set():
            return None
        with steps.get_lock():
            steps.value += 1
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RunError(f"cannot make the folder {folder}: {error.strerror}") from None
    summary = save_numbers(run, folder, np.array(list(optimal_steps(run))))
    seconds = mean_and_variance(np.array(solver.seconds) / len(settings.platoon.followers))
    relative = summary["optimality"]["relative_error"] or {}
    figures = {
        "steady_error_m": steady_error(run, case.scenario),
        "max_spacing_error_m": summary["max_spacing_error_m"],
        "time_mean_s": seconds["mean"],
        "time_variance_s2": seconds["variance"],
        "relative_error_mean": relative.get("mean"),
        "relative_error_variance": relative.get("variance"),
        "rounds_mean": float(run.effort["rounds"].max(axis=1).mean()),
        "messages_mean": float(run.effort["messages"].mean()),
        "unconverged": summary["statuses"]["unconverged"],
        "collisions": summary["collisions"],
    }
    return CaseResult(case, figures, run)
