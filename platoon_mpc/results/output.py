"""The output folder of a run, and its files."""

import contextlib
import csv
import os
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from platoon_mpc.control.messages import Status
from platoon_mpc.results.lane import Role
from platoon_mpc.results.log import Log
from platoon_mpc.results.recording import Recording
from platoon_mpc.results.road_log import road_log
from platoon_mpc.results.summary import summary_with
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
_TRAFFIC_COLUMNS = ("role", "cooperating", "length_m", "gap_m")
_OPTIMALITY_COLUMNS = ("optimal_command_mps2", "command_error_mps2")
STATUS_NAMES = np.array([status.name.lower() for status in Status], object)
_ROLE_NAMES = np.array([role.name.lower() for role in Role], object)
_ROWS_AT_ONCE = 10_000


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


def _write_trajectory(run: Recording, path: Path, optimal: Array | None) -> None:
    log = road_log(run)
    names = (*_COLUMNS, *_TRAFFIC_COLUMNS * run.has_traffic, *log.road)
    names += _OPTIMALITY_COLUMNS if optimal is not None else ()
    steps_at_once = 1 + _ROWS_AT_ONCE * run.steps // len(log.rows)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(names)
        for first in range(0, run.steps, steps_at_once):
            part = slice(log.starts[first], log.starts[min(first + steps_at_once, run.steps)])
            road = {name: values[part] for name, values in log.road.items()}
            columns = trajectory_columns(
                replace(log, rows=log.rows[part], road=road), first, optimal
            )
            writer.writerows(zip(*(columns[name].tolist() for name in names), strict=True))


def trajectory_columns(
    part: Log, first_step: int = 0, optimal: Array | None = None
) -> dict[str, np.ndarray]:
    """The cells of some steps by column, masked where a vehicle has no such value."""
    rows, step, controlled = part.rows, first_step + part.step, part.controlled
    place = np.arange(len(rows)) - part.starts[part.step]
    columns = {
        "time_s": np.round(part.period * step, 9),
        "vehicle": place,
        "position_m": rows["position"],
        "speed_mps": rows["speed"],
        "command_mps2": rows["command"],
        "id": np.array(part.ids)[rows["vehicle"]],
        "spacing_m": _cells(part.spacing),
        "spacing_error_m": _cells(rows["spacing_error"]),
        "status": _cells(STATUS_NAMES[rows["status"]], controlled),
        "rounds": _cells(rows["rounds"], controlled),
        "messages": _cells(rows["messages"], controlled),
        "role": _ROLE_NAMES[rows["role"]],
        "cooperating": rows["cooperating"].astype(int),
        "length_m": part.lengths[rows["vehicle"]],
        "gap_m": _cells(part.gap),
        **{name: _cells(values) for name, values in part.road.items()},
    }
    if optimal is not None:
        best, checked = np.full(len(rows), np.nan), controlled & (step < len(optimal))
        best[checked] = optimal[step[checked], place[checked] - 1]
        columns["optimal_command_mps2"] = _cells(best)
        columns["command_error_mps2"] = _cells(rows["command"] - best)
    return columns


def _cells(values: np.ndarray, known: np.ndarray | None = None) -> np.ndarray:
    return np.ma.MaskedArray(values, np.isnan(values) if known is None else ~known)
