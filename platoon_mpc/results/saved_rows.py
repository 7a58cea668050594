"""Check the rows of a trajectory.csv and put them in order, whatever their order in the file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from platoon_mpc.results.lane import Role
from platoon_mpc.results.log import ROW
from platoon_mpc.results.saved_table import read_columns
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.types import Array

TRAJECTORY, SUMMARY = "trajectory.csv", "summary.json"
# Spreadsheets keep nine digits or more. A coarser file would give wrong jerks and gains.
ROUNDING = 1e-4
LARGEST, _LARGEST_COUNT = 1e12, 2**31

_OF_ALL = ("time_s", "vehicle", "position_m", "speed_mps")
_OF_FOLLOWERS = ("spacing_m", "spacing_error_m", "rounds", "messages")
_OF_TRAFFIC = ("id", "role", "cooperating")
_FIELDS = {
    "position": "position_m",
    "speed": "speed_mps",
    "spacing_error": "spacing_error_m",
    **{name: name for name in ("role", "cooperating", "rounds", "messages")},
}
_WORDS: dict[str, dict[str, float]] = {
    "role": {role.name.lower(): float(role) for role in Role},
    "cooperating": {"true": 1.0, "false": 0.0},
}


class SavedTrajectory(NamedTuple):
    """The rows of a log, and for each the spacing that the file states and its line there."""

    rows: np.ndarray
    spacing: Array
    lines: Array


class _Rows:
    """The file's columns, and each row's step."""

    def __init__(self, path: Path, names: Sequence[str], steps: int, period: float) -> None:
        self._path = path
        self.columns, self.lines = read_columns(path, names, _WORDS)
        for name in names:
            self.require(name, np.full(len(self.lines), name not in _OF_FOLLOWERS))
        time = self.columns["time_s"]
        step = np.round(time / period)
        self.refuse(
            (np.abs(time - step * period) > ROUNDING) | (step < 0) | (step >= steps),
            f"time_s is not a step of the run in {SUMMARY}, "
            f"which has one every {period:g} s up to {(steps - 1) * period:g} s",
        )
        self.step = step.astype(np.int64)

    def refuse(self, wrong: np.ndarray, cause: str) -> None:
        """Raise ``InputError`` for the first row that is wrong."""
        if wrong.any():
            raise InputError(f"{self._path}, line {self.lines[wrong.argmax()]:.0f}: {cause}")

    def require(self, name: str, needed: np.ndarray) -> None:
        """Refuse a row that needs a value in this column and has none that is possible."""
        self.refuse(needed & np.isnan(self.columns[name]), f"{name} is missing")
        largest = _LARGEST_COUNT if name in ("rounds", "messages") else LARGEST
        self.refuse(np.abs(self.columns[name]) >= largest, f"{name} is impossibly large")

    def refuse_repeats(self, cells: np.ndarray, name: str) -> None:
        """Refuse a row whose step and vehicle an earlier one has."""
        repeated = np.ones(len(cells), np.bool_)
        repeated[np.unique(cells, return_index=True)[1]] = False
        self.refuse(repeated, f"an earlier row has this time and {name} too")

    def in_order(self, vehicle: np.ndarray) -> SavedTrajectory:
        """By step and place, given each row's index among the run's vehicles."""
        columns, order = self.columns, np.lexsort((self.columns["vehicle"], self.step))
        rows = np.zeros(len(order), ROW)
        rows["vehicle"] = vehicle[order]
        for field, name in _FIELDS.items():
            if name in columns:
                values = columns[name][order]
                rows[field] = values if ROW[field].kind == "f" else np.nan_to_num(values)
        rows["spacing_error"][rows["vehicle"] == 0] = np.nan
        return SavedTrajectory(rows, columns["spacing_m"][order], self.lines[order])


def read_platoon(path: Path, steps: int, vehicles: int, period: float) -> SavedTrajectory:
    """The trajectory of a platoon that nothing enters or leaves."""
    rows = _Rows(path, (*_OF_ALL, *_OF_FOLLOWERS), steps, period)
    vehicle = rows.columns["vehicle"]
    for name in _OF_FOLLOWERS:
        rows.require(name, vehicle != 0)
    rows.refuse(
        ~np.isin(vehicle, np.arange(vehicles)),
        f"vehicle is not one of 0 to {vehicles - 1}, the platoon in {SUMMARY}",
    )
    cells = rows.step * float(vehicles) + vehicle
    rows.refuse_repeats(cells, "vehicle")
    if len(cells) < steps * vehicles:
        absent = int(np.sum(np.sort(cells) == np.arange(len(cells))))
        raise InputError(
            f"{path} has no row for vehicle {absent % vehicles} at {absent // vehicles * period:g} "
            f"s; it has {len(cells):,} of the run's {steps * vehicles:,} rows, "
            "so it was cut short or filtered"
        )
    return rows.in_order(vehicle)


def read_traffic(path: Path, stays: Mapping[int, int], period: float) -> SavedTrajectory:
    """A trajectory in open traffic, given each id's steps in the lane, the leader's first."""
    ids, steps = np.array(list(stays)), next(iter(stays.values()))
    rows = _Rows(path, (*_OF_ALL, *_OF_FOLLOWERS, *_OF_TRAFFIC), steps, period)
    own, place, role = (rows.columns[name] for name in ("id", "vehicle", "role"))
    rows.refuse(~np.isin(own, ids), f"id is not that of a vehicle in {SUMMARY}")
    rows.refuse(~np.isin(role, list(Role)), f"role is not one of {', '.join(_WORDS['role'])}")
    rows.refuse(~np.isin(rows.columns["cooperating"], (0, 1)), "cooperating is neither 0 nor 1")
    by_id = np.argsort(ids)
    column = by_id[np.searchsorted(ids, own, sorter=by_id)]
    rows.refuse_repeats(rows.step * len(ids) + column, "id")
    for (vehicle, expected), found in zip(
        stays.items(), np.bincount(column, minlength=len(ids)), strict=True
    ):
        if found != expected:
            raise InputError(
                f"{path} has {found:,} rows with id {vehicle}, and the run in {SUMMARY} had "
                f"{expected:,}; it was cut short or filtered, or is of another run"
            )
    rows.refuse(
        (place != np.round(place))
        | (place < 0)
        | (place >= np.bincount(rows.step)[rows.step])
        | ((place == 0) != (column == 0)),
        "vehicle is not a place in that step's line, which counts from the leader's 0",
    )
    rows.refuse_repeats(rows.step * len(ids) + place, "vehicle")
    rows.require("spacing_m", place != 0)
    for name in ("rounds", "messages"):
        rows.require(name, (place != 0) & (role < Role.HUMAN))
    return rows.in_order(column)
