"""A run's fuel, what it saved against driving alone, and where an engine could not keep up."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from platoon_mpc.leader.cruise_control import CruiseControl
from platoon_mpc.model.fuel import brake_power, fuel_rate, litres_per_100km, wheel_power
from platoon_mpc.model.road import GRADE, LEVEL
from platoon_mpc.model.vehicle import Vehicle, is_at_full_power, resistance, road_load
from platoon_mpc.results.log import Log
from platoon_mpc.results.recording import Recording
from platoon_mpc.results.road_log import FUEL, RESISTANCE, powers, resistances, vehicles_of
from platoon_mpc.settings.leader import DRIVING, ECO
from platoon_mpc.settings.schema import platoon_scale
from platoon_mpc.support.types import Array

# Each is a list with the leader first.
FUEL_FIGURES = ("fuel_l_per_100km", "alone_l_per_100km", "fuel_saving", "brake_work_mj")
# For a full-size vehicle: the metres behind its desired spacing at which it counts as left behind.
_LEFT_BEHIND = 10.0
_LEAST_DISTANCE = 1.0
# Driving alone is given up once it has taken this many times as long as the whole run.
_PATIENCE = 10
_MOST_TOLD = 3


def road_figures(run: Recording, log: Log) -> dict[str, Any]:
    """What summary.json gains from a log with ``road`` columns."""
    if not log.road:
        return {}
    vehicles, position = vehicles_of(run), log.rows["position"]
    figures: dict[str, Any] = {"distance_m": float(position[log.starts[-2]])}
    if any(car.mass for car in vehicles):
        metres = _totals(log, log.later(position) - position)
        burns = np.array([bool(car.mass) for car in vehicles]) & (metres >= _LEAST_DISTANCE)
        metres = np.where(burns, metres, np.nan)
        fuel = _consumption(_totals(log, log.road[FUEL]), metres)
        alone = np.where(burns, _alone(run, log, vehicles, metres), np.nan)
        braking = brake_power(powers(log, vehicles, log.road[RESISTANCE])[0])
        lost = np.where(burns, _totals(log, braking) * log.period / 1e6, np.nan)
        saving = 1.0 - fuel / np.where(alone > 0.0, alone, np.nan)
        figures |= zip(FUEL_FIGURES, map(listed, (fuel, alone, saving, lost)), strict=True)
    if left := sorted(_left_behind(run, log, vehicles), key=lambda each: each["from_m"]):
        figures["left_behind"] = left
    return figures


def describe_fuel(summary: dict[str, Any]) -> dict[str, str]:
    """Lines for the terminal."""
    if "fuel_l_per_100km" not in summary:
        return {}

    def some(key: str, form: str) -> str:
        shown = ["-" if value is None else format(value, form) for value in summary[key][:8]]
        return ", ".join(shown) + ", …" * (len(summary[key]) > 8)

    return {
        "fuel, the leader's first": f"{some('fuel_l_per_100km', '.1f')} l/100 km",
        "saved against driving alone": some("fuel_saving", ".1%"),
    }


def parting_warnings(summary: dict[str, Any]) -> list[str]:
    """Where the platoon did not hold together. Of many places, the worst few."""
    left = summary.get("left_behind", [])
    worst = sorted(left, key=lambda each: -each["most_m"])[:_MOST_TOLD]
    warnings = [
        f"the platoon cannot hold together from {each['from_m'] / 1e3:.1f} km to "
        f"{each['to_m'] / 1e3:.1f} km: at full power, vehicle {each['vehicle']} falls up to "
        f"{each['most_m']:.0f} m behind its desired gap"
        for each in left
        if each in worst
    ]
    if len(left) > len(worst):
        warnings.append(f"summary.json lists {len(left) - len(worst)} more under `left_behind`")
    if left and summary["settings"]["leader"]["source"] != ECO:
        warnings[-1] += "; --leader eco waits for the weakest engine"
    return warnings


def _totals(log: Log, values: Array) -> Array:
    return np.bincount(log.rows["vehicle"], np.nan_to_num(values), len(log.bodies)).astype(float)


def _consumption(grams: Array, metres: Array) -> Array:
    return np.array(list(map(litres_per_100km, grams, metres)))


def listed(values: Array) -> list[float | None]:
    """For JSON, which has no NaN."""
    return [value if math.isfinite(value) else None for value in values.tolist()]


def _alone(run: Recording, log: Log, vehicles: list[Vehicle], metres: Array) -> Array:
    """Each one's l/100 km with no platoon: on cruise control or, behind a script, at its speeds."""
    if run.settings.leader.source not in DRIVING:
        loss = resistances(log, vehicles, run.road or LEVEL, run.settings.faults, 1.0)
        rate = np.where(np.isnan(log.road[FUEL]), np.nan, fuel_rate(*powers(log, vehicles, loss)))
        return _consumption(_totals(log, log.period * rate), metres)
    first = log.rows[np.unique(log.rows["vehicle"], return_index=True)[1]]
    alone = np.full(len(vehicles), np.nan)
    for index, place, speed in first[["vehicle", "position", "speed"]].tolist():
        if not math.isnan(metres[index]):
            alone[index] = _cruising(run, vehicles[index], place, speed, metres[index])
    return alone


def _cruising(run: Recording, vehicle: Vehicle, place: float, speed: float, metres: float) -> float:
    """The l/100 km of a vehicle that sets out so, and drives these metres on cruise control."""
    road, faults = run.road or LEVEL, run.settings.faults
    car = CruiseControl(run.settings, vehicle, road, faults)
    car.start(place, speed)
    drive = car.drive_on(place + metres, _PATIENCE * run.steps * run.settings.control.period)
    if drive.place[-1] < place + metres:
        return math.nan
    step, start, speeds = (
        car.coarse_step,
        drive.speed[:-1],
        (drive.speed[1:] + drive.speed[:-1]) / 2,
    )
    grade = road.along(GRADE, drive.place[:-1] + start * step / 2) + faults.grade
    loss = resistance(road_load(vehicle, grade, faults.drag_factor, faults.rolling_factor), start)
    power = wheel_power(vehicle.mass or 0.0, np.diff(drive.speed) / step + loss, speeds)
    return litres_per_100km(step * fuel_rate(power, speeds).sum(), drive.place[-1] - place)


def _left_behind(run: Recording, log: Log, vehicles: list[Vehicle]) -> Iterator[dict[str, Any]]:
    """Each stretch on which a follower had dropped far back, although it was at full power."""
    far = _LEFT_BEHIND * platoon_scale(run.settings.platoon).distance
    is_far = log.rows["spacing_error"] > far
    for index in np.unique(log.rows["vehicle"][is_far]).tolist():
        car, rows = vehicles[index], log.rows[log.rows["vehicle"] == index]
        error, place = rows["spacing_error"], rows["position"]
        edges = np.flatnonzero(np.diff(error > far, prepend=False, append=False))
        for first, end in edges.reshape(-1, 2).tolist():
            # After a start from far back or a change of lane, the engine is not at fault.
            is_gradual = first > 0 and error[first] - error[first - 1] < far / 2
            growing = rows[first:end][np.diff(error[first:end], prepend=far) > 0.0]
            pulls = map(
                is_at_full_power, [car] * len(growing), growing["speed"], growing["command"]
            )
            if car.power and is_gradual and any(pulls):
                yield {
                    "vehicle": car.id,
                    "from_m": float(place[first]),
                    "to_m": float(place[end - 1]),
                    "most_m": float(error[first:end].max()),
                }
