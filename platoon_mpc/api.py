"""The public Python interface, described in docs/python.md. Every other module is private."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from platoon_mpc.control.messages import Measurement
from platoon_mpc.results.bag import output_files
from platoon_mpc.results.bag_export import export_bag
from platoon_mpc.results.output import claim_folder
from platoon_mpc.results.summary import summarise
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.schema import Settings
from platoon_mpc.sim import simulation
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.types import Array
from platoon_mpc.views.saving import save_run

__all__ = ["InputError", "Result", "load_settings", "run_batch", "simulate", "solve_step"]


@dataclass(frozen=True)
class Result:
    """A run. ``position``, ``speed`` and ``command`` are indexed [step, vehicle], leader first."""

    time: Array
    position: Array
    speed: Array
    command: Array
    summary: dict[str, Any]


def simulate(settings: Settings, out: str | Path | None = None) -> Result:
    """Run the closed loop in this process. With ``out``, write the output files to that folder."""
    folder = None if out is None else claim_folder(Path(out), False, output_files(settings))
    run = simulation.simulate(settings)
    summary = summarise(run) if folder is None else save_run(run, folder)
    if folder is not None and settings.view.record:
        export_bag(run, folder)
    return Result(run.time, run.position, run.speed, run.command, summary)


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
