"""Read a run back from its folder. Columns and keys that we do not need are ignored."""

import json
import reprlib
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from platoon_mpc.model.comfort import RideLimits
from platoon_mpc.model.gap import body_lengths
from platoon_mpc.model.vehicle import LEADER_ID, road_load
from platoon_mpc.readers.tables.input_file import InputFile
from platoon_mpc.results.fuel import FUEL_FIGURES, listed
from platoon_mpc.results.lane import OUTCOMES, Manoeuvre
from platoon_mpc.results.log import Body, Log
from platoon_mpc.results.metrics import measure, over
from platoon_mpc.results.saved_rows import (
    LARGEST,
    ROUNDING,
    SUMMARY,
    TRAJECTORY,
    SavedTrajectory,
    read_trajectory,
)
from platoon_mpc.results.spacing import largest
from platoon_mpc.results.summary import FORMAT
from platoon_mpc.settings.events import MANOEUVRES
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.types import Array

_LISTED = "settings.platoon.followers"


@dataclass(frozen=True)
class SavedRun:
    """A run's log, and what only its summary tells."""

    folder: Path
    label: str
    description: str
    log: Log
    collisions: int
    complete: bool
    missed_deadlines: int
    fallback_steps: int
    fuel: dict[str, Array]

    def effort(self, name: str) -> Array:
        """Each row's `rounds` or `messages`, or NaN if it has no controller."""
        return np.where(self.log.controlled, self.log.rows[name], np.nan)

    def figures(self) -> dict[str, Any]:
        """The figures of the motion, then those of the solver's effort."""
        figures = {
            **measure(self.log),
            "collisions": self.collisions,
            "mean_rounds": over(self.log.by_step(np.fmax, self.effort("rounds")), np.mean),
            "mean_messages": over(self.effort("messages"), np.mean),
            "missed_deadlines": self.missed_deadlines,
            "fallback_steps": self.fallback_steps,
        }
        for key, values in self.fuel.items():
            figures |= {key: listed(values), f"mean_{key}": over(values, np.mean)}
        if self.log.manoeuvres is not None:
            outcomes = [each.outcome for each in self.log.manoeuvres]
            figures["manoeuvre_outcomes"] = {name: outcomes.count(name) for name in OUTCOMES}
        return figures


class _Summary:
    """summary.json, whose values are checked as they are asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            with InputFile(path).text() as file:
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
                f"{path} has format {version:g}, and this platoon_mpc reads up to {FORMAT}; "
                "upgrade it to read this run"
            )
        self.has_traffic, self.has_road = version >= 2, "distance_m" in self._values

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
        if not least <= found < LARGEST:
            raise self._impossible(key, found)
        return float(found)

    def of_followers(self, name: str) -> Array:
        """One parameter of every vehicle that was behind the leader."""
        key = "vehicles" if self.has_traffic else _LISTED
        count = max(len(self.value(key, list)), 1)
        return np.array([self.number(f"{key}.{index}.{name}") for index in range(count)])

    def stays(self, steps: int) -> dict[int, int]:
        """How many steps each id was in the lane, the leader's first."""
        ids, counts = (
            self.of_followers(name).astype(np.int64).tolist() for name in ("id", "steps")
        )
        stays = {LEADER_ID: steps, **dict(zip(ids, counts, strict=True))}
        if len(stays) <= len(ids):
            raise InputError(f"{self.path}: two of its vehicles have the same id")
        return stays

    def manoeuvres(self) -> list[Manoeuvre]:
        """Every manoeuvre, with its outcome."""
        return [
            Manoeuvre(
                self._word(f"manoeuvres.{index}.kind", MANOEUVRES),
                int(self.number(f"manoeuvres.{index}.vehicle")),
                self.number(f"manoeuvres.{index}.requested_s"),
                self.number(f"manoeuvres.{index}.ended_s"),
                self._word(f"manoeuvres.{index}.outcome", OUTCOMES),
            )
            for index in range(len(self.value("manoeuvres", list)))
        ]

    def _word(self, key: str, choices: tuple[str, ...]) -> str:
        found: str = self.value(key, str)
        if found not in choices:
            raise self._impossible(key, found)
        return found

    def lengths(self) -> Array:
        """Every vehicle's length, the leader's first. The first release saved none for it."""
        followers = self.of_followers("length").tolist()
        is_given = self.value("settings.platoon", dict).get("leader_length") is not None
        leader = self.number("settings.platoon.leader_length") if is_given else None
        return np.array(body_lengths(followers, leader))

    def fuel(self) -> dict[str, Array]:
        """Each vehicle's figures of fuel, with NaN where it has none; nothing if none has any."""
        if not (self.has_road and FUEL_FIGURES[0] in self._values):
            return {}
        count = len(self.lengths())

        def figure(key: str) -> float:
            return np.nan if self.value(key, object) is None else self.number(key, -LARGEST)

        return {key: np.array([figure(f"{key}.{i}") for i in range(count)]) for key in FUEL_FIGURES}

    def ride(self) -> RideLimits:
        """The run's limits of comfort. Those of earlier releases were a car's."""
        if "ride" not in self.value("settings", dict):
            return RideLimits()
        return RideLimits(*(self.number(f"settings.ride.{it.name}") for it in fields(RideLimits)))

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


class _Coefficients(NamedTuple):
    """c₂ and c₃ of every follower."""

    drag: Array
    rolling: Array


def load_run(folder: Path, label: str) -> SavedRun:
    """Raises ``InputError`` for files that are damaged, newer, or not of one and the same run."""
    summary, path = _Summary(folder / SUMMARY), folder / TRAJECTORY
    lengths, period = summary.lengths(), summary.number("settings.control.period", 1e-6)
    steps = round(summary.number("duration_s") / period) + 1
    if steps < 2:
        raise InputError(f"the run in {folder} stopped at time 0, so there is nothing to report")
    ids = summary.of_followers("id").astype(np.int64).tolist()
    loads = road_load(
        _Coefficients(summary.of_followers("drag"), summary.of_followers("rolling")),
        summary.number("settings.faults.grade", -1.0),
        summary.number("settings.faults.drag_factor"),
        summary.number("settings.faults.rolling_factor"),
    )
    stays, manoeuvres = dict.fromkeys(range(len(lengths)), steps), None
    if summary.has_traffic:
        stays, manoeuvres = summary.stays(steps), summary.manoeuvres()
    table = read_trajectory(path, stays, period, summary.has_traffic, summary.has_road)
    bodies = [Body(LEADER_ID, lengths[0]), *map(Body, ids, lengths[1:], *loads)]
    log = Log(period, bodies, table.rows, manoeuvres, ride=summary.ride(), road=table.road)
    _check_agreement(path, table, log, summary)
    collisions = int(summary.number("collisions"))
    if summary.miscounts_collisions():
        collisions = len(log.collided)
    preset, source, method = (
        summary.value(f"settings.{key}", str)
        for key in ("preset", "leader.source", "control.method")
    )
    size = len(summary.value(_LISTED, list))
    where = " in open traffic" if summary.has_traffic else ""
    return SavedRun(
        folder,
        label,
        f"{preset} platoon of {size}{where} behind {Path(source).name[:40]}, {method}",
        log,
        collisions,
        summary.value("complete", bool),
        int(summary.number("missed_deadlines")),
        int(summary.number("fallback_steps")),
        summary.fuel(),
    )


def _check_agreement(path: Path, table: SavedTrajectory, log: Log, summary: _Summary) -> None:
    """The files say some things twice, which shows up rounding, edits and mixed-up runs."""
    mismatch = np.nan_to_num(np.abs(table.spacing - log.spacing))
    if mismatch.max() > ROUNDING * max(1.0, largest(np.abs(log.rows["position"])) / 1e4):
        raise InputError(
            f"{path}, line {table.lines[mismatch.argmax()]:.0f}: spacing_m differs "
            f"from the positions by {mismatch.max():.2g} m; the file was rounded or edited, "
            "so use the original"
        )
    error = largest(np.abs(log.rows["spacing_error"]))
    saved = summary.number("max_spacing_error_m")
    if abs(error - saved) > ROUNDING:
        raise InputError(
            f"the largest spacing error is {error:.4f} m in {path} but {saved:.4f} m in "
            f"{SUMMARY}; they are from different runs, or one was rounded or edited"
        )
