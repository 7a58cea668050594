"""The public Python interface, described in docs/python.md. Every other module is private."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import numpy as np

from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.methods.custom.seen import Seen
from platoon_mpc.results.bag import output_files
from platoon_mpc.results.bag_export import export_bag
from platoon_mpc.results.log import Log
from platoon_mpc.results.output import STATUS_NAMES, claim_folder, trajectory_columns
from platoon_mpc.results.recording import Recording
from platoon_mpc.results.road_log import road_log
from platoon_mpc.results.summary import summarise
from platoon_mpc.settings.faults import FaultSettings
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.schema import Settings
from platoon_mpc.sim import simulation
from platoon_mpc.sim.agents import checked_actions, checked_agents
from platoon_mpc.support.declaration import build
from platoon_mpc.support.errors import InputError, OutOfMemoryError
from platoon_mpc.support.packages import require_packages
from platoon_mpc.support.types import Array
from platoon_mpc.views.saving import save_run

__all__ = [
    "InputError",
    "OutOfMemoryError",
    "Result",
    "Simulation",
    "load_settings",
    "run_batch",
    "simulate",
    "solve_step",
]


@dataclass(frozen=True)
class Result:
    """A run. Its arrays are indexed [step, vehicle], leader first, in the order of ``ids``.

    They hold NaN while a vehicle is out of the lane. In traffic that can be most of an array, so
    each is laid out only when it is first read.
    """

    time: Array
    position: Array
    speed: Array
    command: Array
    summary: dict[str, Any]

    @property
    def ids(self) -> list[int]:
        """The id of each column."""
        return self._log.ids

    @cached_property
    def gap(self) -> Array:
        """Metres to the vehicle ahead, bumper to bumper. The leader's is NaN."""
        return self._log.grid(self._log.gap)

    @cached_property
    def acceleration(self) -> Array:
        """The mean up to the next step, in m/s². A vehicle's last repeats the one before."""
        return self._log.grid(self._log.held_acceleration)

    @cached_property
    def status(self) -> np.ndarray:
        """How each command came about, in the words of trajectory.csv, or else ""."""
        log = self._log
        return log.grid(np.where(log.controlled, STATUS_NAMES[log.rows["status"]], ""), "")

    def to_frame(self) -> Any:
        """A pandas ``DataFrame`` with a row for each vehicle that is in the lane at each step."""
        require_packages("to_frame", "pandas")
        import pandas

        acceleration = self._log.held_acceleration
        return pandas.DataFrame(trajectory_columns(self._log) | {"acceleration_mps2": acceleration})

    @property
    def _log(self) -> Log:
        if "_recorded" not in vars(self):
            raise AttributeError(
                "a Result that its constructor made has only the five fields that it was given; "
                "use the one from the simulation"
            )
        return cast(Log, vars(self)["_recorded"])


def _laid_out_when_read(name: str) -> None:
    """A value from the constructor is stored in the instance, and so takes precedence."""
    grid: Any = cached_property(lambda result: result._log.grid(result._log.rows[name]))
    grid.__set_name__(Result, name)
    setattr(Result, name, grid)


# In the body of the class, these would be taken for the fields' defaults.
for _field in ("position", "speed", "command"):
    _laid_out_when_read(_field)


def _result(run: Recording, summary: dict[str, Any]) -> Result:
    result, log = object.__new__(Result), road_log(run)
    vars(result).update(time=log.time, summary=summary, _recorded=log)
    return result


def simulate(settings: Settings, out: str | Path | None = None) -> Result:
    """Run the closed loop in this process. With ``out``, write the output files to that folder.

    If memory runs out, the steps so far are written, and are the error's ``result``.
    """
    folder = None if out is None else claim_folder(Path(out), False, output_files(settings))
    loop = simulation.Simulation(settings)
    try:
        return _saved(loop.run(), folder)
    except OutOfMemoryError as error:
        _keep_steps(error, loop.recording, folder)
        raise


class Simulation:
    """The closed loop, a step at a time. The caller drives the followers whose ids are ``agents``.

    It starts as :meth:`reset` leaves it.
    """

    def __init__(self, settings: Settings, agents: Iterable[int] = ()) -> None:
        self._agents = checked_agents(settings, agents)
        self._loop = simulation.Simulation(settings, agents=self._agents)

    @property
    def done(self) -> bool:
        """Whether the last step has been taken."""
        return self._loop.done

    def reset(self, seed: int | None = None) -> dict[int, Seen]:
        """Start again, with this seed or else the last one. Returns what each agent sees, by id."""
        self._loop.reset(None if seed is None else build(FaultSettings, {"seed": seed}).seed)
        return dict(self._loop.seen)

    def step(self, actions: Mapping[int, float] | None = None) -> dict[int, Seen]:
        """Record a step with the agents' net accelerations, by id. Returns what they see next.

        The last step has no next one, so it returns the same again.
        """
        loop = self._loop
        if loop.done:
            raise InputError("the run is over; call reset() to start another")
        try:
            loop.step(checked_actions({} if actions is None else actions, self._agents, loop.seen))
        except OutOfMemoryError as error:
            _keep_steps(error, loop.recording, None)
            raise
        return dict(loop.seen)

    def result(self) -> Result:
        """The steps so far. Later ones do not change it."""
        if not self._loop.recording.steps:
            raise InputError("there is no result before the first step()")
        return _saved(self._loop.recording, None)


def _keep_steps(error: OutOfMemoryError, run: Recording, folder: Path | None) -> None:
    if run.steps:
        error.result = _saved(run, folder)


def _saved(run: Recording, folder: Path | None) -> Result:
    summary = summarise(run) if folder is None else save_run(run, folder)
    if folder is not None and run.settings.view.record:
        export_bag(run, folder)
    return _result(run, summary)


def run_batch(
    study: str | Path | Mapping[str, Any],
    out: str | Path,
    controller: str | type | Sequence[str | type] = (),
    workers: int | None = None,
    scheduler: str | None = None,
) -> Path:
    """Do what ``platoon-mpc batch`` does, and return the path of its results.csv.

    ``study`` is a file or a mapping of the same shape. ``controller`` is a class or
    ``file.py:Class``, or a list of them. Runs that ``out`` already holds are not made again.
    """
    # Only those who run a batch wait for these imports.
    from platoon_mpc.studies.batch.reading import read_study
    from platoon_mpc.studies.batch.runner import run_study
    from platoon_mpc.studies.batch.table import TABLE
    from platoon_mpc.studies.batch.workers import Workers

    where = Workers(workers, scheduler)
    controllers: Any = controller if isinstance(controller, list | tuple) else [controller]
    checked = read_study(study, [each for each in controllers if each is not None])
    return run_study(checked, Path(out).expanduser(), where).folder / TABLE


def solve_step(
    settings: Settings,
    position: Sequence[float],
    speed: Sequence[float],
    leader_acceleration: float,
) -> Array:
    """The plans for one state, leader first, as commands in m/s² indexed [follower, stage]."""
    count = len(settings.platoon.followers) + 1
    if len(position) != count or len(speed) != count:
        raise InputError(f"position and speed need {count} values each, the leader's first")
    if not np.isfinite([*position, *speed, leader_acceleration]).all():
        raise InputError("position, speed and leader_acceleration must be finite")
    sensed = [
        Measurement(float(speed[i]), float(position[i - 1] - position[i]), float(speed[i - 1]))
        for i in range(1, count)
    ]
    decisions = simulation.make_solver(settings).decide(0, sensed, float(leader_acceleration))
    return np.array([[decision.command, *decision.plan[1:]] for decision in decisions])
