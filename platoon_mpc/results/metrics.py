"""The figures by which `report` and `compare` judge a run. docs/report.md defines each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from platoon_mpc.model.gap import gap
from platoon_mpc.support.types import Array

# Below this RMS acceleration, in m/s², a vehicle is cruising, and a gain would compare noise.
_CRUISING = 1e-3
# Slower closing, in m/s, is rounding error or the last creep of a stop.
_CLOSING = 0.01
_LEAST_DISTANCE = 1.0
# From J/(kg m).
_TO_WH_PER_TONNE_KM = 1e6 / 3600


@dataclass(frozen=True)
class Drive:
    """A platoon's motion over two or more evenly spaced times, whoever drove it.

    ``position`` and ``speed`` are indexed [step, vehicle] and ``lengths`` [vehicle], the leader
    first, and ``spacing_error`` [step, follower]. The other arrays have a value per follower: its
    least spacing at any instant, c₂, and the deceleration from rolling and grade.
    """

    label: str
    time: Array
    position: Array
    speed: Array
    spacing_error: Array
    least_spacing: Array
    lengths: Array
    drag: Array
    resistance: Array
    collisions: int

    @property
    def period(self) -> float:
        """Seconds between steps."""
        return float(self.time[-1] - self.time[0]) / (len(self.time) - 1)

    @property
    def followers(self) -> int:
        """How many vehicles follow the leader."""
        return len(self.lengths) - 1

    @property
    def gap(self) -> Array:
        """Metres left before a collision, indexed [step, follower]."""
        return gap(self.position[:, :-1] - self.position[:, 1:], self.lengths[:-1])

    @property
    def least_gap(self) -> Array:
        """Each follower's least gap at any instant, in metres."""
        return gap(self.least_spacing, self.lengths[:-1])

    @property
    def acceleration(self) -> Array:
        """Each vehicle's mean acceleration between steps, in m/s²."""
        return np.diff(self.speed, axis=0) / self.period


def string_gains(drive: Drive) -> Array:
    """‖aᵢ‖₂ / ‖aᵢ₋₁‖₂ of each follower, or NaN behind a cruising vehicle. Above 1, waves grow."""
    size = _rms(drive.acceleration)
    return _ratio(size[1:], size[:-1], _CRUISING)


def peak_jerks(drive: Drive) -> Array:
    """Each follower's largest change of acceleration from step to step, in m/s³."""
    jerk = _jerk(drive)
    return np.abs(jerk).max(axis=0) if len(jerk) else np.full(drive.followers, np.nan)


def times_to_collision(drive: Drive) -> Array:
    """Gap over closing speed, indexed [step, follower]: NaN if not closing, 0 in a collision."""
    gaps = drive.gap
    return np.where(gaps < 0.0, 0.0, _ratio(gaps, np.diff(drive.speed, axis=1), _CLOSING))


def traction_energies(drive: Drive) -> Array:
    """Each follower's work at the wheels, in Wh per tonne and km. Braking wins nothing back."""
    speed = (drive.speed[:-1, 1:] + drive.speed[1:, 1:]) / 2
    force = drive.acceleration[:, 1:] + drive.drag * speed * speed + drive.resistance
    distance = np.maximum(np.diff(drive.position[:, 1:], axis=0), 0.0)
    work = (np.maximum(force, 0.0) * distance).sum(axis=0)
    return _TO_WH_PER_TONNE_KM * _ratio(work, distance.sum(axis=0), _LEAST_DISTANCE)


def measure(drive: Drive) -> dict[str, Any]:
    """The whole platoon's figures. One that this run does not define is None."""
    size, jerk = _rms(drive.acceleration), _jerk(drive)
    return {
        "collisions": drive.collisions,
        "min_gap_m": _over(drive.least_gap, np.min),
        "mean_gap_m": _over(drive.gap, np.mean),
        "max_spacing_error_m": _over(np.abs(drive.spacing_error), np.max),
        "string_gain": _over(string_gains(drive), np.max),
        "tail_gain": _over(_ratio(size[-1:], size[:1], _CRUISING), np.max),
        "max_jerk_mps3": _over(peak_jerks(drive), np.max),
        "rms_jerk_mps3": float(_rms(jerk.ravel())) if len(jerk) else None,
        "min_time_to_collision_s": _over(times_to_collision(drive), np.min),
        "traction_energy_wh_per_t_km": _over(traction_energies(drive), np.mean),
    }


def _jerk(drive: Drive) -> Array:
    return np.diff(drive.acceleration[:, 1:], axis=0) / drive.period


def _rms(values: Array) -> Array:
    root: Array = np.sqrt(np.mean(values * values, axis=0))
    return root


def _ratio(top: Array, bottom: Array, least_bottom: float) -> Array:
    return top / np.where(bottom >= least_bottom, bottom, np.nan)


def _over(values: Array, reduce: Any) -> float | None:
    known = values[np.isfinite(values)]
    return float(reduce(known)) if len(known) else None


class Column(NamedTuple):
    """How a figure is shown in a table."""

    title: str
    unit: str
    digits: int

    def shown(self, value: float | None) -> str:
        """The value as text; a dash if there is none."""
        return "-" if value is None else f"{value:.{self.digits}f}"


COLUMNS = {
    "collisions": Column("collisions", "", 0),
    "min_gap_m": Column("least gap", "m", 2),
    "mean_gap_m": Column("mean gap", "m", 1),
    "max_spacing_error_m": Column("spacing error", "m", 3),
    "string_gain": Column("string gain", "", 3),
    "tail_gain": Column("tail gain", "", 3),
    "max_jerk_mps3": Column("peak jerk", "m/s³", 1),
    "rms_jerk_mps3": Column("RMS jerk", "m/s³", 2),
    "min_time_to_collision_s": Column("time to collision", "s", 1),
    "traction_energy_wh_per_t_km": Column("energy", "Wh/t/km", 1),
    "mean_rounds": Column("rounds per step", "", 1),
    "mean_messages": Column("messages per vehicle and step", "", 1),
    "missed_deadlines": Column("missed deadlines", "", 0),
    "fallback_steps": Column("fallback steps", "", 0),
}


def aligned(rows: Iterable[Sequence[str]], text_columns: int) -> str:
    """Rows as a table for the terminal. The first columns hold text, and the rest numbers."""
    table = list(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if index < text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in table
    )
