"""The figures by which `report` and `compare` judge a run. docs/report.md defines each."""

from typing import Any, NamedTuple

import numpy as np

from platoon_mpc.model.vehicle import RoadLoad, resistance
from platoon_mpc.results.log import Log
from platoon_mpc.results.ride import time_outside_comfort
from platoon_mpc.results.road_log import RESISTANCE
from platoon_mpc.support.types import Array

# Below this RMS acceleration, in m/s², a vehicle is cruising, and a gain would compare noise.
_CRUISING = 1e-3
# Slower closing, in m/s, is rounding error or the last creep of a stop.
_CLOSING = 0.01
_LEAST_DISTANCE = 1.0
# From J/(kg m).
_TO_WH_PER_TONNE_KM = 1e6 / 3600


def string_gains(log: Log) -> Array:
    """‖aᵢ‖₂ / ‖aᵢ₋₁‖₂ of each follower, or NaN behind a cruising vehicle. Above 1, waves grow."""
    own = log.acceleration
    ahead = log.ahead(own)
    known = log.controlled & ~np.isnan(own + ahead)
    count = log.sum_by_follower(known)
    own_size, ahead_size = (
        np.sqrt(_ratio(log.sum_by_follower(known * values**2), count, 1)) for values in (own, ahead)
    )
    return _ratio(own_size, ahead_size, _CRUISING)


def peak_jerks(log: Log) -> Array:
    """Each follower's largest change of acceleration from step to step, in m/s³."""
    return log.most_by_follower(np.where(log.controlled, np.abs(log.jerk), np.nan))


def times_to_collision(log: Log) -> Array:
    """Each row's gap over its closing speed: NaN if not closing, and 0 in a collision."""
    gaps, closing = log.gap, log.rows["speed"] - log.ahead(log.rows["speed"])
    return np.where(gaps < 0.0, 0.0, _ratio(gaps, closing, _CLOSING))


def traction_energies(log: Log) -> Array:
    """Each follower's work at the wheels, in Wh per tonne and km. Braking wins nothing back."""
    position, vehicle = log.rows["position"], log.rows["vehicle"]
    speed = (log.rows["speed"] + log.later(log.rows["speed"])) / 2
    loads = np.array([(body.drag, body.base_resistance) for body in log.bodies])
    loss = log.road[RESISTANCE] if log.road else resistance(RoadLoad(*loads[vehicle].T), speed)
    force = log.acceleration + loss
    distance = log.controlled * np.maximum(log.later(position) - position, 0.0)
    work = log.sum_by_follower(np.maximum(force, 0.0) * distance)
    return _TO_WH_PER_TONNE_KM * _ratio(work, log.sum_by_follower(distance), _LEAST_DISTANCE)


def measure(log: Log) -> dict[str, Any]:
    """The whole platoon's figures. One that this run does not define is None.

    Collisions, the least gap and the time to collision cover strangers and human drivers too.
    """
    tail = over(log.of_last(log.acceleration), _rms)
    leader = over(log.series(0, log.acceleration), _rms)
    return {
        "collisions": len(log.collided),
        "min_gap_m": over(log.least_room[1], np.min),
        "mean_gap_m": over(log.gap[log.controlled], np.mean),
        "max_spacing_error_m": over(np.abs(log.rows["spacing_error"]), np.max),
        "string_gain": over(string_gains(log), np.max),
        "tail_gain": tail / leader if tail is not None and leader and leader >= _CRUISING else None,
        "max_jerk_mps3": over(peak_jerks(log), np.max),
        "rms_jerk_mps3": over(log.jerk[log.controlled], _rms),
        "time_outside_comfort_s": time_outside_comfort(log)["any"],
        "min_time_to_collision_s": over(times_to_collision(log), np.min),
        "traction_energy_wh_per_t_km": over(traction_energies(log), np.mean),
    }


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values * values)))


def _ratio(top: Array, bottom: Array, least_bottom: float) -> Array:
    return top / np.where(bottom >= least_bottom, bottom, np.nan)


def over(values: Array, reduce: Any) -> float | None:
    """What ``reduce`` makes of the finite values, or None if there is none."""
    known = values[np.isfinite(values)]
    return float(reduce(known)) if len(known) else None


class MetricFormat(NamedTuple):
    """How a figure is shown in a table."""

    title: str
    unit: str
    digits: int

    def shown(self, value: float | None) -> str:
        """The value as text; a dash if there is none."""
        return "-" if value is None else f"{value:.{self.digits}f}"


COLUMNS = {
    "collisions": MetricFormat("collisions", "", 0),
    "min_gap_m": MetricFormat("least gap", "m", 2),
    "mean_gap_m": MetricFormat("mean gap", "m", 2),
    "max_spacing_error_m": MetricFormat("spacing error", "m", 3),
    "string_gain": MetricFormat("string gain", "", 3),
    "tail_gain": MetricFormat("tail gain", "", 3),
    "max_jerk_mps3": MetricFormat("peak jerk", "m/s³", 1),
    "rms_jerk_mps3": MetricFormat("RMS jerk", "m/s³", 2),
    "time_outside_comfort_s": MetricFormat("time outside comfort limits", "s", 1),
    "min_time_to_collision_s": MetricFormat("time to collision", "s", 1),
    "traction_energy_wh_per_t_km": MetricFormat("energy", "Wh/t/km", 1),
    "mean_rounds": MetricFormat("rounds per step", "", 1),
    "mean_messages": MetricFormat("messages per vehicle and step", "", 1),
    "missed_deadlines": MetricFormat("missed deadlines", "", 0),
    "fallback_steps": MetricFormat("fallback steps", "", 0),
}
