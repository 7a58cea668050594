"""The output folder of a run, and its files."""

import contextlib
import csv
import itertools
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from platoon_mpc.analysis.optimality import check_optimality
from platoon_mpc.analysis.summary import summary_with
from platoon_mpc.control.messages import Status
from platoon_mpc.model.errors import InputError, RunError
from platoon_mpc.model.packages import blame, library_fault, note_once
from platoon_mpc.model.settings import vehicle_ids
from platoon_mpc.model.weights import Array
from platoon_mpc.sim.recording import Recording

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


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of ``path`` only once it is complete."""
    partial = path.with_name(f".partial-{os.getpid()}-{path.name}")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}") from None
    finally:
        partial.unlink(missing_ok=True)


def write_json(path: Path, values: dict[str, Any]) -> None:
    """Write strict JSON."""
    with whole_file(path) as partial:
        partial.write_text(json.dumps(values, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def save_picture(path: Path, draw: Callable[[Path], None]) -> bool:
    """Have ``draw`` import matplotlib and write a picture. If it cannot, say why and go on."""
    if fault := library_fault("matplotlib.figure"):
        note_once("matplotlib", fault, "no pictures are drawn")
    else:
        try:
            with whole_file(path) as partial:
                draw(partial)
            return True
        except (InputError, RunError):
            raise
        except Exception as error:
            if not (fault := blame(error)):
                raise
            print(f"note: {fault}; {path.name} is not drawn", file=sys.stderr)
    # With --overwrite, an earlier run's picture would pass for this one's.
    path.unlink(missing_ok=True)
    return False


def save_run(run: Recording, folder: Path) -> dict[str, Any]:
    """Write the files of a run of at least one step, and return its summary."""
    summary = save_numbers(run, folder, None)

    def draw(path: Path) -> None:
        from platoon_mpc.analysis.plots import draw_report

        draw_report(run, path)

    # matplotlib takes longer to import than a run takes, so the numbers are saved first.
    save_picture(folder / "report.png", draw)
    if run.settings.run.check_optimality:
        # The check can take far longer than the run, whose results are safe by now.
        summary = save_numbers(run, folder, check_optimality(run))
    return summary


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
