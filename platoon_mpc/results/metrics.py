"""The figures by which `report` and `compare` judge a run. docs/report.md defines each."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from platoon_mpc.model.gap import gap
from platoon_mpc.results.lane import Lane, Manoeuvre
from platoon_mpc.results.ride import time_outside_comfort
from platoon_mpc.support.types import Array

# Below this RMS acceleration, in m/s², a vehicle is cruising, and a gain would compare noise.
_CRUISING = 1e-3
# Slower closing, in m/s, is rounding error or the last creep of a stop.
_CLOSING = 0.01
_LEAST_DISTANCE = 1.0
# From J/(kg m).
_TO_WH_PER_TONNE_KM = 1e6 / 3600


class Traffic(NamedTuple):
    """What a run with events or human drivers adds. ``ids`` begins with the leader's."""

    ids: list[int]
    lane: Lane
    least_gap: Array
    manoeuvres: list[Manoeuvre]


@dataclass(frozen=True)
class Drive:
    """A platoon's motion over two or more evenly spaced times, whoever drove it.

    ``position`` and ``speed`` are indexed [step, vehicle] and ``lengths`` [vehicle], the leader
    first, and ``spacing_error`` [step, follower]. The other arrays have a value per follower: its
    least spacing at any instant, c₂, and the deceleration from rolling and grade. With ``traffic``
    there is a column for each vehicle that was ever in the lane, with NaN while it is not.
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
    traffic: Traffic | None = None

    @property
    def period(self) -> float:
        """Seconds between steps."""
        return float(self.time[-1] - self.time[0]) / (len(self.time) - 1)

    @property
    def followers(self) -> int:
        """How many vehicles follow the leader."""
        return len(self.lengths) - 1

    @property
    def spacing(self) -> Array:
        """Metres, front to front, indexed [step, follower]."""
        return self.of_ahead(self.position) - self.position[:, 1:]

    @property
    def gap(self) -> Array:
        """Metres left before a collision, indexed [step, follower]."""
        return gap(self.spacing, self.of_ahead(self.lengths))

    @property
    def least_gap(self) -> Array:
        """Each follower's least gap at any instant, in metres."""
        return (
            self.traffic.least_gap if self.traffic else gap(self.least_spacing, self.lengths[:-1])
        )

    @property
    def acceleration(self) -> Array:
        """Each vehicle's mean acceleration between steps, in m/s²."""
        return np.diff(self.speed, axis=0) / self.period

    def of_ahead(self, values: Array) -> Array:
        """For each follower, the value of whatever is ahead, from values for all vehicles."""
        return self.traffic.lane.of_ahead(values) if self.traffic else values[..., :-1]

    def of_tail(self, values: Array) -> Array:
        """At each step from the first, the value of the last vehicle in the lane."""
        if not self.traffic:
            return values[:, -1]
        steps = len(values)
        return values[np.arange(steps), self.traffic.lane.place[:steps].argmax(axis=1)]

    def of_controlled(self, values: Array) -> Array:
        """Values by [step, follower] from the first step, less those that no controller drove."""
        if not self.traffic:
            return values
        return np.where(self.traffic.lane.controlled[: len(values)], values, np.nan)


def string_gains(drive: Drive) -> Array:
    """‖aᵢ‖₂ / ‖aᵢ₋₁‖₂ of each follower, or NaN behind a cruising vehicle. Above 1, waves grow."""
    acceleration = drive.acceleration
    if not drive.traffic:
        size = _rms(acceleration)
        return _ratio(size[1:], size[:-1], _CRUISING)
    own = drive.of_controlled(acceleration[:, 1:])
    ahead = drive.of_ahead(np.pad(acceleration, ((0, 1), (0, 0))))[:-1]
    unknown = np.isnan(own + ahead)
    own[unknown] = ahead[unknown] = np.nan
    return _ratio(_rms(own), _rms(ahead), _CRUISING)


def peak_jerks(drive: Drive) -> Array:
    """Each follower's largest change of acceleration from step to step, in m/s³."""
    peaks: Array = np.fmax.reduce(np.abs(_jerk(drive)), axis=0, initial=np.nan)
    return peaks


def times_to_collision(drive: Drive) -> Array:
    """Gap over closing speed, indexed [step, follower]: NaN if not closing, 0 in a collision."""
    gaps, closing = drive.gap, drive.speed[:, 1:] - drive.of_ahead(drive.speed)
    return np.where(gaps < 0.0, 0.0, _ratio(gaps, closing, _CLOSING))


def traction_energies(drive: Drive) -> Array:
    """Each follower's work at the wheels, in Wh per tonne and km. Braking wins nothing back."""
    speed = (drive.speed[:-1, 1:] + drive.speed[1:, 1:]) / 2
    force = drive.acceleration[:, 1:] + drive.drag * speed * speed + drive.resistance
    distance = drive.of_controlled(np.maximum(np.diff(drive.position[:, 1:], axis=0), 0.0))
    work = np.nansum(np.maximum(force, 0.0) * distance, axis=0)
    return _TO_WH_PER_TONNE_KM * _ratio(work, np.nansum(distance, axis=0), _LEAST_DISTANCE)


def measure(drive: Drive) -> dict[str, Any]:
    """The whole platoon's figures. One that this run does not define is None.

    Collisions, the least gap and the time to collision cover strangers and human drivers too.
    """
    acceleration = drive.acceleration
    tail, leader = _rms(np.column_stack([drive.of_tail(acceleration), acceleration[:, 0]]))[:, None]
    outside = time_outside_comfort(drive.of_controlled(drive.speed[:, 1:]), drive.period)
    return {
        "collisions": drive.collisions,
        "min_gap_m": over(drive.least_gap, np.min),
        "mean_gap_m": over(drive.of_controlled(drive.gap), np.mean),
        "max_spacing_error_m": over(np.abs(drive.spacing_error), np.max),
        "string_gain": over(string_gains(drive), np.max),
        "tail_gain": over(_ratio(tail, leader, _CRUISING), np.max),
        "max_jerk_mps3": over(peak_jerks(drive), np.max),
        "rms_jerk_mps3": over(_jerk(drive), _rms),
        "time_outside_comfort_s": outside["any"],
        "min_time_to_collision_s": over(times_to_collision(drive), np.min),
        "traction_energy_wh_per_t_km": over(traction_energies(drive), np.mean),
    }


def _jerk(drive: Drive) -> Array:
    return np.diff(drive.of_controlled(drive.acceleration[:, 1:]), axis=0) / drive.period


def _rms(values: Array) -> Array:
    known = np.count_nonzero(~np.isnan(values), axis=0)
    root: Array = np.sqrt(_ratio(np.nansum(values * values, axis=0), known, 1))
    return root


def _ratio(top: Array, bottom: Array, least_bottom: float) -> Array:
    return top / np.where(bottom >= least_bottom, bottom, np.nan)


def over(values: Array, reduce: Any) -> float | None:
    """What ``reduce`` makes of the finite values, or None if there is none."""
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
    "time_outside_comfort_s": Column("time outside comfort limits", "s", 1),
    "min_time_to_collision_s": Column("time to collision", "s", 1),
    "traction_energy_wh_per_t_km": Column("energy", "Wh/t/km", 1),
    "mean_rounds": Column("rounds per step", "", 1),
    "mean_messages": Column("messages per vehicle and step", "", 1),
    "missed_deadlines": Column("missed deadlines", "", 0),
    "fallback_steps": Column("fallback steps", "", 0),
}
