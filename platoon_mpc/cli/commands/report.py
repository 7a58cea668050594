"""Redraw a saved run, or compare several, from their folders.

Prints and draws spacing, string gain, jerk, comfort, time to collision, energy and solver effort,
and draws a time-space diagram. On a road or with trucks, it adds the drive by place, and fuel.
The logs that vehicles kept on board are joined into one run.
"""

import argparse
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from platoon_mpc.cli.options import add_output_options
from platoon_mpc.results.joined_logs import join_logs, vehicle_folders
from platoon_mpc.results.lane import OUTCOMES
from platoon_mpc.results.metrics import COLUMNS, MetricFormat, over
from platoon_mpc.results.output import claim_folder
from platoon_mpc.results.saved_run import SavedRun, load_run, run_folder
from platoon_mpc.support.console import print_note
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.files import write_json
from platoon_mpc.support.tables import aligned
from platoon_mpc.support.text import printable
from platoon_mpc.views.saving import save_picture

FORMAT = 1
_FIGURES, _ANIMATION = "metrics.json", "animation.gif"
_MOST_ANIMATED, _MOST_TRUCKS = 6, 12
_FUEL_COLUMNS = {
    "fuel_l_per_100km": (MetricFormat("fuel", "l/100 km", 1), 1),
    "brake_work_mj": (MetricFormat("work lost in the brakes", "MJ", 1), 1),
    "fuel_saving": (MetricFormat("fuel saved against driving alone", "%", 1), 100),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument(
        "runs", metavar="RUN", nargs="+", type=Path, help="The folder of a run, as under runs/"
    )
    add_output_options(parser)
    parser.add_argument(
        "--format", choices=("png", "svg", "pdf"), default="png", help="Of the pictures (png)"
    )
    group = parser.add_argument_group("animation")
    group.add_argument("--animate", action="store_true", help=f"Also write {_ANIMATION}")
    for name, end in (("--animate-from", "start"), ("--animate-until", "end")):
        group.add_argument(
            name, metavar="S", type=float, help=f"Where in the run it should {end}, in s"
        )


def execute(arguments: argparse.Namespace) -> int:
    """Print the table and write the files. Returns 1 if an animation was wanted and not drawn."""
    runs = _load(arguments.runs)
    window = _window(arguments, runs)
    drawings = {
        "metrics": ("views.metric_plots:draw_runs", runs),
        "time_space": ("views.time_space:draw_time_space", runs),
        "road": ("views.road_plots:draw_road", [run for run in runs if run.log.road]),
        "fuel": ("views.road_plots:draw_fuel", [run for run in runs if run.fuel]),
    }
    pictures = {f"{name}.{arguments.format}": each for name, each in drawings.items() if each[1]}
    files = (_FIGURES, *pictures, *([_ANIMATION] if window else []))
    folder = claim_folder(arguments.out, arguments.overwrite, files)
    for run in runs:
        if not run.complete:
            print_note(f"{run.folder} was stopped at {run.log.time[-1]:g} s")
    figures = [{"run": str(run.folder), **run.figures()} for run in runs]
    write_json(folder / _FIGURES, {"format": FORMAT, "runs": figures})
    for name, drawing in pictures.items():
        save_picture(folder / name, *drawing)
    done = not window or save_picture(folder / _ANIMATION, "views.animation:animate", runs, window)
    rows = [["", "", *(run.label for run in runs)]]
    for key, column in COLUMNS.items():
        rows.append([column.title, column.unit, *(column.shown(each[key]) for each in figures)])
    rows += _manoeuvre_rows(figures) + _fuel_rows(runs)
    print(f"{aligned(rows, text_columns=2)}\nResults are in {folder}")
    return 0 if done else 1


def _manoeuvre_rows(figures: list[dict[str, Any]]) -> list[list[str]]:
    counts = [each.get("manoeuvre_outcomes", {}) for each in figures]
    return [
        [f"manoeuvres {outcome}", "", *(str(own.get(outcome, "-")) for own in counts)]
        for outcome in OUTCOMES
        if any(counts)
    ]


def _fuel_rows(runs: list[SavedRun]) -> list[list[str]]:
    """The mean of each figure of fuel, and the first few vehicles' savings."""
    burners = [
        dict(zip(run.log.ids, run.fuel.get("fuel_saving", ()), strict=False)) for run in runs
    ]
    ids = sorted({own for each in burners for own, saved in each.items() if math.isfinite(saved)})
    rows = []
    for key, (column, factor) in _FUEL_COLUMNS.items() if any(burners) else ():
        means = (over(factor * run.fuel[key], np.mean) if run.fuel else None for run in runs)
        rows.append([column.title, column.unit, *map(column.shown, means)])
    for own in ids[:_MOST_TRUCKS]:
        savings = (over(100 * np.array([each.get(own, math.nan)]), np.mean) for each in burners)
        name = f"  by vehicle {own}" if own else "  by the leader"
        rows.append([name, "%", *map(_FUEL_COLUMNS["fuel_saving"][0].shown, savings)])
    return rows


def _load(given: list[Path]) -> list[SavedRun]:
    # So that `report runs/*` still works once a report or a comparison has been saved there.
    wanted = [path for path in given if not _holds_only_figures(path)] or given
    on_board = {path: vehicle_folders(path) for path in wanted}
    logs = {folder.resolve(): folder for found in on_board.values() for folder in found}
    runs = (run_folder(path) for path in wanted if not on_board[path])
    folders = {folder.resolve(): folder for folder in runs}
    names = [Path(os.path.abspath(folder)).name for folder in folders.values()]
    return [
        load_run(folder, printable(name if names.count(name) == 1 else str(folder), 200))
        for folder, name in zip(folders.values(), names, strict=True)
    ] + ([join_logs(list(logs.values()))] if logs else [])


def _holds_only_figures(path: Path) -> bool:
    def holds(*names: str) -> bool:
        return any(os.path.exists(path / name) for name in names)

    return holds(_FIGURES, "comparison.json") and not holds("summary.json", "trajectory.csv")


def _window(arguments: argparse.Namespace, runs: list[SavedRun]) -> tuple[float, float] | None:
    """The times to animate, or None if no animation is wanted."""
    first, last = arguments.animate_from, arguments.animate_until
    if not arguments.animate and first is None and last is None:
        return None
    if len(runs) > _MOST_ANIMATED:
        raise InputError(f"an animation has room for {_MOST_ANIMATED} runs, not {len(runs)}")
    end = max(float(run.log.time[-1]) for run in runs)
    first, last = first or 0.0, math.inf if last is None else last
    if not 0.0 <= first < end:
        raise InputError(
            f"--animate-from is {first:g} s; it must be from 0 to before the run's end, {end:g} s"
        )
    if not last > first:
        raise InputError(f"--animate-until is {last:g} s; it must be after the start, {first:g} s")
    return first, min(last, end)
