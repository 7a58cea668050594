"""What the guard takes from the map: bounds on a resistance that may change at once.

The true grade is within `safety.map_grade_error` of one that the map shows within
`safety.map_position_error`. Whatever else the road does is left to ``resistance``. Drafting too can
begin at once, with a cut-in, and so is bounded here.
"""

import math

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.records import Record
from platoon_mpc.control.road_map import Map, slope_at, slopes_between
from platoon_mpc.control.safety.assumptions import LOST_IN_A_DRAFT, SIGMAS, STRONGEST_PUSH

# Keeps the arithmetic finite where the road may overcome the brakes.
WEAKEST_BRAKING = 0.1


class MappedResistance(Record):
    """Decelerations in m/s². All are zero for a vehicle that has no map and does not draft."""

    here: float  # as the map has it
    least: float  # from the last speed sample to the end of the longest stop
    most: float  # since that sample
    climb: float  # the most that it adds to the braking of the vehicle ahead
    located: bool  # whether the last measurement came with a place on the map
    place: float  # of that measurement [m]
    sampled_at: float  # the place of the last speed sample [m]
    reach: float  # the place up to which `least` holds [m]


@borrowing_kernel
def read_map(
    car: Parameters,
    it: MappedResistance,
    road: Map,
    place: float,
    sensed: Measurement,
    age: float,
) -> None:
    """Set the bounds for a measurement that was taken at this ``place``, ``age`` seconds ago."""
    if not it.located:
        it.sampled_at = place
    error, speed = car.map_position_error, max(sensed.speed, 0.0)
    # An adapter's place is the newest that it knows, which may be later than its measurement.
    start = min(it.sampled_at, place) - age * speed - error
    it.located, it.place, it.here = True, place, slope_at(road, place)
    it.most = slopes_between(road, start, max(it.sampled_at, place) + error)[1]
    ahead_speed = max(sensed.ahead_speed, 0.0) + SIGMAS * car.speed_noise
    farthest = max(sensed.spacing, 0.0) + SIGMAS * car.range_noise
    farthest += ahead_speed**2 / (2.0 * (car.agreed_brake or car.ahead_brake))
    # A stop that is found safe ends before that of the vehicle ahead.
    own_stop = math.inf if car.agreed_brake else longest_stop(car, speed, age)
    it.reach = place + min(own_stop, farthest + car.longest_lag * speed) + error
    it.least = slopes_between(road, start, it.reach)[0] - car.map_slope_error
    it.climb = slopes_between(road, start, place + farthest + error)[1] + car.map_slope_error
    it.most, it.climb = it.most + car.map_slope_error, max(it.climb, 0.0)


@kernel
def drop_map(it: MappedResistance) -> None:
    """The vehicle does not know where it is."""
    it.located, it.here, it.least, it.most, it.climb = False, 0.0, 0.0, 0.0, 0.0


@kernel
def allow_for_drafting(car: Parameters, it: MappedResistance, speed: float) -> None:
    """Lower the bound by all the drag that neighbours can take away."""
    if car.drafts:
        it.least -= LOST_IN_A_DRAFT * car.drag * speed * speed


@kernel
def longest_stop(car: Parameters, speed: float, age: float) -> float:
    """Metres, at most, that a stop takes after full throttle down the steepest hill."""
    delay = age + car.dead_time + car.period + car.latency + car.longest_lag
    fastest = speed + SIGMAS * car.speed_noise + delay * (car.max_accel + STRONGEST_PUSH)
    return fastest * (
        delay + fastest / (2.0 * max(car.max_brake - STRONGEST_PUSH, WEAKEST_BRAKING))
    )
