"""What the road and the air did to each vehicle, and its fuel, worked out from its true motion."""

import math
from dataclasses import replace

import numpy as np

from platoon_mpc.model.drafting import drag_share, shelters
from platoon_mpc.model.fuel import fuel_rate, wheel_power
from platoon_mpc.model.road import GRADE, LEVEL, SPEED_LIMIT, Road
from platoon_mpc.model.vehicle import RoadLoad, Vehicle, resistance, road_load
from platoon_mpc.results.log import Log
from platoon_mpc.results.recording import Recording
from platoon_mpc.settings.faults import FaultSettings
from platoon_mpc.settings.schema import leader_vehicle
from platoon_mpc.support.types import Array

# The keys of `Log.road`, which are columns of trajectory.csv too.
ROAD_COLUMNS = ELEVATION, LIMIT, RESISTANCE, FUEL = (
    "elevation_m",
    "speed_limit_mps",
    "resistance_mps2",
    "fuel_g",
)
# Gaps count in steps of this many metres, which moves a drag by under 0.1%.
_GAP_STEP = 0.25


def vehicles_of(run: Recording) -> list[Vehicle]:
    """In the order of the log's bodies."""
    return [leader_vehicle(run.settings), *run.followers]


def masses_of(vehicles: list[Vehicle]) -> Array:
    """In kg, or NaN."""
    return np.array([car.mass or math.nan for car in vehicles])


def road_log(run: Recording) -> Log:
    """The run's log, with its ``road`` columns if it had a road or a vehicle with a mass."""
    log, vehicles, road = run.log(), vehicles_of(run), run.road
    if road is None and not any(car.mass for car in vehicles):
        return log
    road, faults, place = road or LEVEL, run.settings.faults, log.rows["position"]
    shares = _drag_shares(log, vehicles) if run.settings.platoon.drafting else 1.0
    loss = resistances(log, vehicles, road, faults, shares)
    limit = road.along(SPEED_LIMIT, place)
    power, speed = powers(log, vehicles, loss)
    columns = {
        ELEVATION: (road.elevation(place) + place * math.sin(math.atan(faults.grade))).round(3),
        LIMIT: np.where(np.isfinite(limit), limit.round(3), np.nan),
        RESISTANCE: loss.round(6),
        FUEL: np.where(np.isnan(power), np.nan, log.period * fuel_rate(power, speed)).round(6),
    }
    return replace(log, road=columns)


def powers(log: Log, vehicles: list[Vehicle], loss: Array) -> tuple[Array, Array]:
    """Each row's power at the wheels in W, against this resistance, and its mean speed."""
    speed = (log.rows["speed"] + log.later(log.rows["speed"])) / 2
    mass = masses_of(vehicles)[log.rows["vehicle"]]
    return wheel_power(mass, log.acceleration + loss, speed), speed


def resistances(
    log: Log, vehicles: list[Vehicle], road: Road, faults: FaultSettings, shares: Array | float
) -> Array:
    """Each row's deceleration by air, tyres and grade, with these shares of its drag."""
    speed, own = log.rows["speed"], log.rows["vehicle"]
    grade = road.along(GRADE, log.rows["position"] + speed * log.period / 2) + faults.grade
    loads = [road_load(car, 0.0, faults.drag_factor, faults.rolling_factor) for car in vehicles]
    drag, rolling = np.array(loads)[own].T
    climbing = road_load(vehicles[0], grade, 0.0, 0.0).base_resistance
    return resistance(RoadLoad(shares * drag, rolling + climbing), speed)


def _drag_shares(log: Log, vehicles: list[Vehicle]) -> Array:
    """``drag_shares`` of every step. Few sets of gaps differ, so each is worked out once."""
    areas, kind = np.unique([car.drag_area or 0.0 for car in vehicles], return_inverse=True)
    counts = np.array([[own > 0 and shelters(other, own) for other in areas] for own in areas])
    kind, gap = kind[log.rows["vehicle"]], np.round(log.gap / _GAP_STEP)
    # Each step begins with the leader, whose gap is NaN, so nothing counts across two steps.
    gaps = np.column_stack((gap, np.roll(gap, -1), log.ahead(gap)))
    is_near = np.column_stack([counts[kind, np.roll(kind, shift)] for shift in (1, -1, 2)])
    gaps = np.where(is_near & ~np.isnan(gaps), gaps.clip(0, 1000), 1000).astype(np.int64)
    _, first, of_row = np.unique(gaps @ (1, 1024, 1024**2), return_index=True, return_inverse=True)
    shares = np.array([drag_share(*each) for each in (_GAP_STEP * gaps[first]).tolist()])
    return np.where(areas[kind] > 0, shares[of_row], 1.0)
