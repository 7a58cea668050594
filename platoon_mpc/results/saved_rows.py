"""Check the rows of a trajectory.csv and put them in order, whatever their order in the file."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from platoon_mpc.results.lane import Role
from platoon_mpc.results.log import ROW
from platoon_mpc.results.road_log import FUEL, LIMIT, ROAD_COLUMNS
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
    road: dict[str, Array]


def read_trajectory(
    path: Path, stays: Mapping[int, int], period: float, has_lane: bool, has_road: bool
) -> SavedTrajectory:
    """The rows by step and place, given each id's steps in the lane, the leader's first.

    Unless the file ``has_lane`` columns, all are members, and a place stands for an id.
    """
    names = (*_OF_ALL, *_OF_FOLLOWERS, *_OF_TRAFFIC * has_lane, *ROAD_COLUMNS * has_road)
    columns, lines = read_columns(path, names, _WORDS)

    def refuse(wrong: np.ndarray, cause: str) -> None:
        if wrong.any():
            raise InputError(f"{path}, line {lines[wrong.argmax()]:.0f}: {cause}")

    def refuse_repeats(among_step: np.ndarray, name: str) -> None:
        repeated = np.ones(len(lines), np.bool_)
        repeated[np.unique(step * len(ids) + among_step, return_index=True)[1]] = False
        refuse(repeated, f"an earlier row has this time and {name} too")

    place, role = columns["vehicle"], columns.setdefault("role", np.zeros(len(lines)))
    needs = dict.fromkeys(("rounds", "messages"), (place != 0) & (role < Role.HUMAN))
    needs |= {"spacing_m": place != 0, "spacing_error_m": (place != 0) & (not has_lane)}
    needs |= dict.fromkeys((LIMIT, FUEL), np.False_)
    for name in names:
        refuse(needs.get(name, True) & np.isnan(columns[name]), f"{name} is missing")
        largest = _LARGEST_COUNT if name in ("rounds", "messages") else LARGEST
        refuse(np.abs(columns[name]) >= largest, f"{name} is impossibly large")
    refuse(~np.isin(role, list(Role)), f"role is not one of {', '.join(_WORDS['role'])}")
    refuse(~np.isin(columns.get("cooperating", 0), (0, 1)), "cooperating is neither 0 nor 1")

    steps, time = next(iter(stays.values())), columns["time_s"]
    step = np.round(time / period).astype(np.int64)
    refuse(
        (np.abs(time - step * period) > ROUNDING) | (step < 0) | (step >= steps),
        f"time_s is not a step of the run in {SUMMARY}, "
        f"which has one every {period:g} s up to {(steps - 1) * period:g} s",
    )
    key, ids = ("id", np.array(list(stays))) if has_lane else ("vehicle", np.arange(len(stays)))
    refuse(~np.isin(columns[key], ids), f"{key} is not that of a vehicle in {SUMMARY}")
    by_id = np.argsort(ids)
    body = by_id[np.searchsorted(ids, columns[key], sorter=by_id)]
    refuse_repeats(body, key)
    counts = np.bincount(body, minlength=len(ids))
    for own, expected, found in zip(ids, stays.values(), counts, strict=True):
        if found != expected:
            raise InputError(
                f"{path} has {found:,} rows with {key} {own}, and the run in {SUMMARY} had "
                f"{expected:,}; it was cut short or filtered, or is of another run"
            )
    refuse(
        (place != np.round(place))
        | (place < 0)
        | (place >= np.bincount(step)[step])
        | ((place == 0) != (body == 0)),
        "vehicle is not a place in that step's line, which counts from the leader's 0",
    )
    refuse_repeats(place, "vehicle")

    order, rows = np.lexsort((place, step)), np.zeros(len(lines), ROW)
    rows["vehicle"] = body[order]
    for field, name in _FIELDS.items():
        if name in columns:
            values = columns[name][order]
            rows[field] = values if ROW[field].kind == "f" else np.nan_to_num(values)
    rows["spacing_error"][rows["vehicle"] == 0] = np.nan
    road = {name: columns[name][order] for name in ROAD_COLUMNS * has_road}
    return SavedTrajectory(rows, columns["spacing_m"][order], lines[order], road)
