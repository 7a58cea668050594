"""The output folder of a run, and its files."""

import contextlib
import csv
import itertools
import os
import time
from pathlib import Path
from typing import Any

from platoon_mpc.control.messages import Status
from platoon_mpc.results.recording import Recording
from platoon_mpc.results.summary import summary_with
from platoon_mpc.settings.schema import vehicle_ids
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.files import whole_file, write_json
from platoon_mpc.support.types import Array

RESULT_FILES = ("trajectory.csv", "summary.json", "report.png")
_COLUMNS = (
    "time_s",
    "vehicle",
    "position_m",
    "speed_mps",
    "command_mps2",
    "id",
    "spacing_m",
    "spacing_error_m",
    "status",
    "rounds",
    "messages",
)
_OPTIMALITY_COLUMNS = ("optimal_command_mps2", "command_error_mps2")


def claim_folder(out: Path | None, overwrite: bool, files: tuple[str, ...] = RESULT_FILES) -> Path:
    """Make ``out``, or a new folder under runs/. It must not hold any of ``files`` already."""
    folder = out or Path("runs")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        folder = out or _new_folder(folder)
    except OSError as error:
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"cannot make the folder {folder}: {cause}; choose another --out"
        ) from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"cannot write to {folder}; choose another --out")
    for name in files:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder; choose another --out")
        if (folder / name).exists() and not overwrite:
            raise InputError(
                f"{folder} already holds {name}; choose another --out, or add --overwrite"
            )
    return folder


def _new_folder(parent: Path) -> Path:
    stamp, attempt = time.strftime("%Y%m%d-%H%M%S"), 1
    while True:
        folder = parent / (stamp if attempt == 1 else f"{stamp}-{attempt}")
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            return folder
        attempt += 1


def save_numbers(run: Recording, folder: Path, optimal: Array | None) -> dict[str, Any]:
    """Write trajectory.csv and summary.json, given the optimal commands or None."""
    summary = summary_with(run, optimal)
    with whole_file(folder / "trajectory.csv") as partial:
        _write_trajectory(run, partial, optimal)
    write_json(folder / "summary.json", summary)
    return summary


def _optimality_cells(run: Recording, optimal: Array | None, step: int) -> list[list[Any]]:
    if optimal is None:
        return []
    if step >= len(optimal):
        return [[""] * optimal.shape[1]] * len(_OPTIMALITY_COLUMNS)
    return [optimal[step].tolist(), (run.command[step, 1:] - optimal[step]).tolist()]


def _write_trajectory(run: Recording, path: Path, optimal: Array | None) -> None:
    ids, spacing, error = vehicle_ids(run.settings), run.spacing, run.spacing_error
    names = [status.name.lower() for status in Status]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_COLUMNS if optimal is None else _COLUMNS + _OPTIMALITY_COLUMNS)
        for step, now in enumerate(run.time.tolist()):
            effort = run.effort[step]
            of_followers = (
                spacing[step].tolist(),
                error[step].tolist(),
                [names[status] for status in effort["status"].tolist()],
                effort["rounds"].tolist(),
                effort["messages"].tolist(),
                *_optimality_cells(run, optimal, step),
            )
            writer.writerows(
                zip(
                    itertools.repeat(now),
                    itertools.count(),
                    run.position[step].tolist(),
                    run.speed[step].tolist(),
                    run.command[step].tolist(),
                    ids,
                    *(["", *column] for column in of_followers),
                    strict=False,
                )
            )
