"""Read a run back from its folder. Columns and keys that we do not need are ignored."""

import json
import math
import reprlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from platoon_mpc.model.gap import body_lengths
from platoon_mpc.model.vehicle import GRAVITY
from platoon_mpc.results.metrics import Drive, measure
from platoon_mpc.results.saved_table import open_saved, read_columns
from platoon_mpc.results.spacing import least_spacing
from platoon_mpc.results.summary import FORMAT
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.types import Array

TRAJECTORY, SUMMARY = "trajectory.csv", "summary.json"

_OF_ALL = ("time_s", "vehicle", "position_m", "speed_mps")
_OF_FOLLOWERS = ("spacing_m", "spacing_error_m", "rounds", "messages")
# Spreadsheets keep nine digits or more. A coarser file would give wrong jerks and gains.
_ROUNDING = 1e-4
_LARGEST = 1e12


@dataclass(frozen=True)
class SavedRun:
    """``rounds`` and ``messages`` are indexed [step, follower]."""

    folder: Path
    description: str
    drive: Drive
    rounds: Array
    messages: Array
    complete: bool
    missed_deadlines: int
    fallback_steps: int

    def figures(self) -> dict[str, Any]:
        """The figures of the motion, then those of the solver's effort."""
        return {
            **measure(self.drive),
            "mean_rounds": float(self.rounds.max(axis=1).mean()),
            "mean_messages": float(self.messages.mean()),
            "missed_deadlines": self.missed_deadlines,
            "fallback_steps": self.fallback_steps,
        }


class _Summary:
    """summary.json, whose values are checked as they are asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            with open_saved(path) as file:
                self._values = json.load(file)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except json.JSONDecodeError as error:
            raise InputError(f"{path}, line {error.lineno}: damaged JSON: {error.msg}") from None
        except (ValueError, RecursionError):
            raise InputError(f"{path} is damaged: it cannot be read as JSON") from None
        version = self.number("format", least=1)
        if version > FORMAT:
            raise InputError(
                f"{path} has format {version:g}, and this platoon_mpc reads format {FORMAT}; "
                "upgrade it to read this run"
            )

    def value(self, key: str, kind: Any) -> Any:
        """The value at a dotted ``key``, in which a number picks from a list."""
        found = self._values
        for part in key.split("."):
            try:
                found = found[int(part) if isinstance(found, list) else part]
            except (LookupError, TypeError, ValueError):
                raise InputError(
                    f"{self.path} has no {key}; it is damaged, or is not a run's summary"
                ) from None
        if not isinstance(found, kind) or isinstance(found, bool) != (kind is bool):
            raise self._impossible(key, found)
        return found

    def number(self, key: str, least: float = 0.0) -> float:
        """The number at ``key``."""
        found = self.value(key, int | float)
        if not least <= found < _LARGEST:
            raise self._impossible(key, found)
        return float(found)

    def of_followers(self, name: str) -> Array:
        """One parameter of every follower."""
        key = "settings.platoon.followers"
        count = max(len(self.value(key, list)), 1)
        return np.array([self.number(f"{key}.{index}.{name}") for index in range(count)])

    def lengths(self) -> Array:
        """Every vehicle's length, the leader's first. The first release saved none for it."""
        followers = self.of_followers("length").tolist()
        is_given = self.value("settings.platoon", dict).get("leader_length") is not None
        leader = self.number("settings.platoon.leader_length") if is_given else None
        return np.array(body_lengths(followers, leader))

    def miscounts_collisions(self) -> bool:
        """The first release took a follower's own length for that of the vehicle ahead."""
        is_first_release = "leader_length" not in self.value("settings.platoon", dict)
        return is_first_release and len(set(self.lengths())) > 1

    def _impossible(self, key: str, found: Any) -> InputError:
        return InputError(f"{self.path}: {key} is {reprlib.repr(found)}, which no run writes")


def run_folder(given: Path) -> Path:
    """The folder that ``given`` names, directly or by one of its two files."""
    if given.name in (TRAJECTORY, SUMMARY) and given.is_file():
        given = given.parent
    if not given.is_dir():
        cause = "is a file" if given.exists() else "does not exist"
        raise InputError(f"{given} {cause}; name the folder of a run, such as one under runs/")
    for name in (SUMMARY, TRAJECTORY):
        if not (given / name).exists():
            inside = next(given.glob(f"*/{SUMMARY}"), None)
            hint = f"did you mean {inside.parent}?" if inside else "it is not a saved run"
            raise InputError(f"{given} holds no {name}; {hint}")
    return given


def load_run(folder: Path, label: str) -> SavedRun:
    """Raises ``InputError`` for files that are damaged, newer, or not of one and the same run."""
    summary = _Summary(folder / SUMMARY)
    lengths, period = summary.lengths(), summary.number("settings.control.period", 1e-6)
    steps = round(summary.number("duration_s") / period) + 1
    if steps < 2:
        raise InputError(f"the run in {folder} stopped at time 0, so there is nothing to report")
    table = _read_grid(folder / TRAJECTORY, steps, len(lengths), period)
    _check_agreement(folder / TRAJECTORY, table, summary)
    rolling = summary.number("settings.faults.rolling_factor") * summary.of_followers("rolling")
    slope = math.sin(math.atan(summary.number("settings.faults.grade", -1.0)))
    drive = Drive(
        label=label,
        time=period * np.arange(steps, dtype=np.float64),
        position=table["position_m"],
        speed=table["speed_mps"],
        spacing_error=table["spacing_error_m"],
        least_spacing=least_spacing(table["position_m"], table["speed_mps"], period),
        lengths=lengths,
        drag=summary.number("settings.faults.drag_factor") * summary.of_followers("drag"),
        resistance=GRAVITY * (rolling + slope),
        collisions=int(summary.number("collisions")),
    )
    if summary.miscounts_collisions():
        drive = replace(drive, collisions=int((drive.least_gap < 0.0).sum()))
    preset, source, method = (
        summary.value(f"settings.{key}", str)
        for key in ("preset", "leader.source", "control.method")
    )
    return SavedRun(
        folder,
        f"{preset} platoon of {drive.followers} behind {Path(source).name[:40]}, {method}",
        drive,
        table["rounds"],
        table["messages"],
        summary.value("complete", bool),
        int(summary.number("missed_deadlines")),
        int(summary.number("fallback_steps")),
    )


def _read_grid(path: Path, steps: int, vehicles: int, period: float) -> dict[str, Array]:
    """Each column indexed [step, vehicle] or [step, follower], whatever the order of the rows."""
    columns, lines = read_columns(path, (*_OF_ALL, *_OF_FOLLOWERS))

    def refuse(wrong: np.ndarray, cause: str) -> None:
        if wrong.any():
            raise InputError(f"{path}, line {lines[wrong.argmax()]:.0f}: {cause}")

    time, vehicle = columns["time_s"], columns["vehicle"]
    for name, values in columns.items():
        needed = (vehicle != 0) | (name in _OF_ALL)
        refuse(needed & np.isnan(values), f"{name} is missing")
        refuse(needed & (np.abs(values) >= _LARGEST), f"{name} is impossibly large")
    step = np.round(time / period)
    refuse(
        (np.abs(time - step * period) > _ROUNDING) | (step < 0) | (step >= steps),
        f"time_s is not a step of the run in {SUMMARY}, "
        f"which has one every {period:g} s up to {(steps - 1) * period:g} s",
    )
    refuse(
        ~np.isin(vehicle, np.arange(vehicles)),
        f"vehicle is not one of 0 to {vehicles - 1}, the platoon in {SUMMARY}",
    )
    found, order = np.unique(step * vehicles + vehicle, return_index=True)
    refuse(~np.isin(np.arange(len(lines)), order), "an earlier row has this time and vehicle too")
    if len(found) < steps * vehicles:
        absent = int(np.sum(found == np.arange(len(found))))
        raise InputError(
            f"{path} has no row for vehicle {absent % vehicles} at {absent // vehicles * period:g} "
            f"s; it has {len(found):,} of the run's {steps * vehicles:,} rows, "
            "so it was cut short or filtered"
        )
    grid = {name: values[order].reshape(steps, vehicles) for name, values in columns.items()}
    return {**grid, **{name: grid[name][:, 1:] for name in _OF_FOLLOWERS}, "line": lines[order]}


def _check_agreement(path: Path, table: dict[str, Array], summary: _Summary) -> None:
    """The files say some things twice, which shows up rounding, edits and mixed-up runs."""
    mismatch = np.abs(table["spacing_m"] + np.diff(table["position_m"], axis=1))
    if mismatch.max() > _ROUNDING * max(1.0, np.abs(table["position_m"]).max() / 1e4):
        line = table["line"].reshape(len(mismatch), -1)[:, 1:].flat[mismatch.argmax()]
        raise InputError(
            f"{path}, line {line:.0f}: spacing_m differs from the positions by "
            f"{mismatch.max():.2g} m; the file was rounded or edited, so use the original"
        )
    largest, saved = np.abs(table["spacing_error_m"]).max(), summary.number("max_spacing_error_m")
    if abs(largest - saved) > _ROUNDING:
        raise InputError(
            f"the largest spacing error is {largest:.4f} m in {path} but {saved:.4f} m in "
            f"{SUMMARY}; they are from different runs, or one was rounded or edited"
        )
