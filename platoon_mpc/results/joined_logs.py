"""Join the logs that vehicles kept on board, each on its own clock and odometer, into one run."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from platoon_mpc.control.messages import Status
from platoon_mpc.control.tracking.ranging import TOUCHING
from platoon_mpc.model.vehicle import road_load
from platoon_mpc.results.lane import Role
from platoon_mpc.results.log import ROW, Body, Log
from platoon_mpc.results.saved_rows import LARGEST
from platoon_mpc.results.saved_run import SavedRun
from platoon_mpc.results.saved_table import read_columns
from platoon_mpc.results.vehicle_log import LOG_FILE, Mode, Row
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.schema import MAX_ROWS, Settings
from platoon_mpc.support.console import print_note
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.types import Array

_ROLES = {Mode.FOLLOWING: Role.MEMBER, Mode.DISENGAGED: Role.HUMAN}
_WORDS = {
    "mode": {mode.value: float(_ROLES.get(mode, Role.HEAD)) for mode in Mode},
    "status": {status.name.lower(): float(status) for status in Status},
}
_NEEDED = ("time_s", "id", "boot", "length_m", "mode", "status", "travelled_m", "speed_mps")


class _Boot:
    """The rows of one start of a vehicle. ``time`` and ``position`` come to be the whole run's."""

    def __init__(self, path: Path, columns: dict[str, Array]) -> None:
        self.path, self.columns = path, columns
        self.id, self.number = int(columns["id"][0]), columns["boot"][0]
        self.length = float(columns["length_m"][0])
        self.time, self.position = columns["time_s"], columns["travelled_m"]

    def at(self, times: Array, values: Array) -> Array:
        """NaN outside its time."""
        return np.asarray(np.interp(times, self.time, values, left=np.nan, right=np.nan))

    def clock_of(self, other: "_Boot") -> Array:
        """Each reading that it took of how far the other's clock is ahead."""
        readings = self.columns["heard_clock_s"][self.columns["heard_boot"] == other.number]
        return np.asarray(readings[np.isfinite(readings)])

    def misplaced_behind(self, other: "_Boot") -> tuple[Array, Array]:
        """When it followed the other, and the metres that its position then lacked."""
        tail = other.at(self.time, other.position) - other.length
        lacking = tail - self.columns["gap_m"] - self.position
        follows = (self.columns["ahead"] == other.id) & np.isfinite(lacking)
        return self.time[follows], lacking[follows]


def vehicle_folders(given: Path) -> list[Path]:
    """The vehicles' folders that ``given`` names: directly, by a log, or as their parent."""
    if given.name == LOG_FILE and given.is_file():
        return [given.parent]
    if (given / LOG_FILE).exists():
        return [given]
    is_run = (given / "summary.json").exists()
    return [] if is_run else sorted(log.parent for log in given.glob(f"*/{LOG_FILE}"))


def join_logs(folders: Sequence[Path]) -> SavedRun:
    """The vehicle with the lowest id counts as the leader. Raises ``InputError``."""
    boots = [boot for folder in folders for boot in _read(folder / LOG_FILE)]
    boots.sort(key=lambda boot: (boot.id, -len(boot.time)))
    joined = _placed(_timed(boots)) if boots else []
    if len({boot.id for boot in joined}) < 2:
        raise InputError(
            f"{folders[0]} is one vehicle's folder; name with it those of the vehicles that it "
            "followed or led"
        )
    for path in dict.fromkeys(boot.path for boot in boots):
        if all(boot.path != path for boot in joined):
            print_note(f"{path} is left out, since its vehicle never drove with the others")
    folder = joined[0].path.parent
    settings = load_settings(folder / "settings.json")
    log = _log(joined, settings)
    touched = {boot.id for boot in joined if (boot.columns["gap_m"] < TOUCHING).any()}
    description = f"{settings.preset} platoon of {len(log.bodies) - 1}, each vehicle on board"
    fallbacks = int(np.count_nonzero(log.rows["alone"]))
    # A step that a busy computer skipped leaves a hole.
    missed = sum(
        np.count_nonzero(np.diff(each.time) > 1.5 * np.median(np.diff(each.time)))
        for each in joined
    )
    return SavedRun(
        folder, "on board", description, log, len(touched), True, int(missed), fallbacks, {}
    )


def _read(path: Path) -> list[_Boot]:
    columns, lines = read_columns(path, Row._fields, _WORDS)
    is_whole = np.all([np.abs(columns[name]) < 10 * LARGEST for name in _NEEDED], axis=0)
    if not is_whole.all():
        raise InputError(
            f"{path}, line {lines[is_whole.argmin()]:.0f}: a value is missing or absurd"
        )
    boots = []
    for number in np.unique(columns["boot"]):
        own = columns["boot"] == number
        if (backwards := np.diff(columns["time_s"][own]) < 0.0).any():
            raise InputError(f"{path}, line {lines[own][1:][backwards][0]:.0f}: time_s goes back")
        if np.count_nonzero(own) > 1:
            boots.append(_Boot(path, {name: values[own] for name, values in columns.items()}))
    return boots


def _timed(boots: list[_Boot]) -> list[_Boot]:
    """Put on the first one's clock all that have heard it or been heard, be it through others."""
    offsets = {boots[0]: 0.0}
    for known in (timed := [boots[0]]):
        for other in boots:
            readings = np.append(known.clock_of(other), -other.clock_of(known))
            if other not in offsets and len(readings):
                offsets[other] = offsets[known] + float(np.median(readings))
                other.time = other.time - offsets[other]
                timed.append(other)
    return timed


def _placed(boots: list[_Boot]) -> list[_Boot]:
    """Put on the first one's odometer all that a measured gap links to it."""
    placed = boots[:1]
    while len(placed) < len(boots):
        waiting = [boot for boot in boots if boot not in placed]
        # Odometers drift, so each vehicle is placed by the one ahead wherever it can be.
        behind = {boot: [boot.misplaced_behind(known) for known in placed] for boot in waiting}
        shares = {
            boot: sum(len(t) for t, _ in found) / len(boot.time) for boot, found in behind.items()
        }
        boot = max(shares, key=shares.__getitem__)
        found = behind[boot]
        if not shares[boot]:
            links = ((each, known.misplaced_behind(each)) for each in waiting for known in placed)
            if not (link := next((each for each in links if len(each[1][0])), None)):
                break
            boot, (when, lacking) = link
            found = [(when, -lacking)]
        when, lacking = (np.concatenate(part) for part in zip(*found, strict=True))
        order = np.argsort(when)
        boot.position = boot.position + np.interp(boot.time, when[order], lacking[order])
        placed.append(boot)
    return placed


def _log(boots: list[_Boot], settings: Settings) -> Log:
    ids, period = sorted({boot.id for boot in boots}), settings.control.period
    leads = [boot for boot in boots if boot.id == ids[0]]
    start, end = min(boot.time[0] for boot in leads), max(boot.time[-1] for boot in leads)
    if not 2 <= (steps := int((end - start) / period) + 1) <= MAX_ROWS // len(ids):
        raise InputError(f"{boots[0].path} spans {end - start:.3g} s, too little or much to report")
    times, grid = start + period * np.arange(steps), np.zeros((steps, len(ids)), ROW)
    grid["position"] = np.nan
    for boot in boots:
        within = (times >= boot.time[0]) & (times <= boot.time[-1])
        grid[within, ids.index(boot.id)] = _rows(boot, times[within], ids.index(boot.id))
    # The leader has a row in every step, so it is taken to roll on evenly while it was down.
    leader, was_up = grid[:, 0], np.isfinite(grid["position"][:, 0])
    for name in ("speed", "position"):
        leader[name] = np.interp(times, times[was_up], leader[name][was_up])
    leader["role"], leader["spacing_error"] = Role.HEAD, np.nan
    grid["position"] -= leader["position"][0]
    order = np.argsort(np.where(grid["vehicle"] == 0, -np.inf, -grid["position"]), axis=1)
    rows = np.take_along_axis(grid, order, axis=1).ravel()
    cars, lengths = settings.platoon.followers, {boot.id: boot.length for boot in boots}
    bodies = [
        Body(
            own,
            lengths[own],
            *road_load(next((c for c in cars if c.id == own), cars[0]), 0.0, 1.0, 1.0),
        )
        for own in ids
    ]
    return Log(period, bodies, rows[np.isfinite(rows["position"])], [], ride=settings.ride)


def _rows(boot: _Boot, times: Array, index: int) -> np.ndarray:
    rows, columns = np.zeros(len(times), ROW), boot.columns
    last = np.searchsorted(boot.time, times, side="right") - 1
    rows["vehicle"], rows["position"] = index, boot.at(times, boot.position)
    rows["speed"] = boot.at(times, columns["speed_mps"])
    rows["command"] = np.nan_to_num(columns["acceleration_mps2"][last])
    rows["role"], rows["status"] = columns["mode"][last], columns["status"][last]
    follows = rows["role"] == Role.MEMBER
    error = (columns["gap_m"] - columns["desired_gap_m"])[last]
    rows["spacing_error"] = np.where(follows, error, np.nan)
    rows["cooperating"] = follows & np.isfinite(columns["ahead"][last])
    rows["alone"], rows["rounds"], rows["messages"] = follows & ~rows["cooperating"], 1, 1
    return rows
