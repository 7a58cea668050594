"""The output folder of a run, and its files."""

import contextlib
import csv
import itertools
import math
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from platoon_mpc.control.messages import Status
from platoon_mpc.results.lane import Role
from platoon_mpc.results.recording import Recording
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
_STATUS_NAMES = [status.name.lower() for status in Status]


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
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        if run.has_traffic:
            writer.writerow(_COLUMNS + _TRAFFIC_COLUMNS)
            writer.writerows(_traffic_rows(run))
        else:
            writer.writerow(_COLUMNS if optimal is None else _COLUMNS + _OPTIMALITY_COLUMNS)
            writer.writerows(itertools.chain.from_iterable(_steps(run, optimal)))


def _steps(run: Recording, optimal: Array | None) -> Iterator[Iterator[tuple[Any, ...]]]:
    ids, spacing, error = run.ids, run.spacing, run.spacing_error
    position, speed, command = run.position, run.speed, run.command
    for step, (now, effort) in enumerate(zip(run.time.tolist(), run.effort, strict=True)):
        of_followers = (
            spacing[step].tolist(),
            error[step].tolist(),
            [_STATUS_NAMES[status] for status in effort["status"].tolist()],
            effort["rounds"].tolist(),
            effort["messages"].tolist(),
            *_optimality_cells(run, optimal, step),
        )
        yield zip(
            itertools.repeat(now),
            itertools.count(),
            position[step].tolist(),
            speed[step].tolist(),
            command[step].tolist(),
            ids,
            *(["", *column] for column in of_followers),
            strict=False,
        )


def _traffic_rows(run: Recording) -> Iterator[list[Any]]:
    """A row for each vehicle in the lane, with empty cells for what it does not have."""
    ids, lengths, lane = run.ids, run.lengths.tolist(), run.lane
    motion, room = (run.position, run.speed, run.command), (run.spacing, run.spacing_error, run.gap)
    for step, now in enumerate(run.time.tolist()):
        motions = list(zip(*(values[step].tolist() for values in motion), strict=True))
        rooms = [(math.nan,) * 3, *zip(*(values[step].tolist() for values in room), strict=True)]
        efforts = [None, *run.effort[step][["status", "rounds", "messages"]].tolist()]
        for place, column in enumerate(lane.line(step).tolist()):
            role, effort = Role(lane.role[step, column]), efforts[column]
            spacing, error, gap = ("" if math.isnan(own) else own for own in rooms[column])
            yield [
                *(now, place, *motions[column], ids[column], spacing, error),
                *(
                    [_STATUS_NAMES[effort[0]], *effort[1:]]
                    if effort and role.has_radio
                    else [""] * 3
                ),
                *(role.name.lower(), int(lane.cooperating[step, column]), lengths[column], gap),
            ]
