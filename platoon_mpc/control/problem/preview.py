"""What each stage meets along the road: its grade, its speed limit, the engine's power, a draft.

A plan's commands are stated against the first stage's resistance. What a later stage meets beyond
that moves its command limits instead, so the dynamics, and all that neighbours tell each other,
are those of a level road. The places and speeds are foreseen once a step.
"""

import math
from typing import NamedTuple

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.motion import command_limits, travel
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.records import Records
from platoon_mpc.control.road_map import Map, allowed_speed, slope_at
from platoon_mpc.model.drafting import drag_share

# A lower speed limit is approached at this share of the comfortable braking.
_FOR_A_LIMIT = 0.6

_drag_share = kernel(drag_share)


class Company(NamedTuple):
    """Whether the platoon has a member just ahead of a vehicle, another before that, and behind."""

    ahead: bool
    further_ahead: bool
    behind: bool


@kernel
def expected_drag(car: Parameters, company: Company, spacing: float) -> float:
    """c₂ at this spacing. A vehicle measures only its own gap, and takes the others to be alike."""
    if not car.drafts:
        return car.drag
    gap = spacing - car.length_ahead
    return car.drag * _drag_share(
        gap if company.ahead else math.inf,
        gap if company.behind else math.inf,
        gap if company.further_ahead else math.inf,
    )


@borrowing_kernel
def preview(
    car: Parameters,
    pair: Pair,
    stages: Records[Stage],
    road: Map,
    place: float,
    sensed: Measurement,
    company: Company,
) -> None:
    """Fill in the stages, for a vehicle whose next command begins to act at this ``place``."""
    pair.drag = expected_drag(car, company, sensed.spacing)
    speed, closing = max(sensed.speed, 0.0), sensed.speed - sensed.ahead_speed
    braking, fastest = _FOR_A_LIMIT * car.ride_braking, max(car.max_speed, speed)
    here, first, engine = slope_at(road, place), 0.0, command_limits(car, speed)[1]
    pair.lowest_speed_limit = math.inf
    for s in range(len(stages)):
        stage = stages[s]
        distance, later = travel(speed, stage.fade * pair.acceleration, stage.duration)
        mean = (speed + later) / 2
        # The plan is for the lead point, which is one lag ahead.
        slope = slope_at(road, place + distance / 2 + car.lag * mean)
        drag = expected_drag(car, company, sensed.spacing - closing * stage.start)
        first = first if s else slope
        stage.added_resistance = slope - first + (drag - pair.drag) * mean * mean
        stage.added_engine = command_limits(car, mean)[1] - engine if s else 0.0
        # Its speed trails the lead point's, and takes two more lags to settle at a limit.
        end = place + distance + 3.0 * car.lag * later
        stage.speed_limit = allowed_speed(road, place, end, braking, fastest)
        place, speed = place + distance, later
        pair.lowest_speed_limit = min(pair.lowest_speed_limit, stage.speed_limit)
    pair.lead_slope, pair.speed_limit = first - here, stages[0].speed_limit
