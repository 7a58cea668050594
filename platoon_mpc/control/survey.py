"""Before a step, tell the guard, the estimator and the plan of the road and of the draft.

Only a vehicle that has a map or a mass needs this.
"""

import math

from platoon_mpc.control.following import FollowingState
from platoon_mpc.control.jit import borrowing_kernel, pinned
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.preview import Company, expected_drag, preview
from platoon_mpc.control.records import Records
from platoon_mpc.control.road_map import slope_at
from platoon_mpc.control.safety.guard import map_of, read_road
from platoon_mpc.control.safety.state import GuardState
from platoon_mpc.control.spacing.grades import foresee_grades
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.support.types import Array

Surveyed = tuple[Records[GuardState], Records[FollowingState], Records[Pair], Records[Stage]]


def survey(
    records: Surveyed, sensed: Measurement, age: float, ahead: int | None, behind: int | None
) -> None:
    """``ahead`` and ``behind`` are the ids of the platoon's members next to this one, if any."""
    has_ahead, has_behind = ahead is not None, behind is not None
    further = has_ahead and ahead != LEADER_ID
    _pinned_survey(records, *map_of(sensed), *sensed, age, has_ahead, further, has_behind)


@borrowing_kernel
def _survey(
    records: Surveyed,
    table: Array,
    lap: float,
    place: float,
    speed: float,
    spacing: float,
    ahead_speed: float,
    age: float,
    has_ahead: bool,
    has_further_ahead: bool,
    has_behind: bool,
) -> None:
    guards, chains, pairs, stages = records
    read_road(guards, table, lap, place, speed, spacing, ahead_speed, age)
    car, chain, road = guards[0].car, chains[0], (table, lap)
    company = Company(has_ahead, has_further_ahead, has_behind)
    # The estimator's state is that at which the next command will reach the actuator.
    place = 0.0 if math.isnan(place) else place + (age + car.dead_time) * max(speed, 0.0)
    chain.car.base_resistance = car.base_resistance + slope_at(road, place)
    chain.car.drag = expected_drag(car, company, spacing)
    preview(car, pairs[0], stages, road, place, Measurement(speed, spacing, ahead_speed), company)
    mapped = guards[0].evidence.mapped
    if mapped.located:
        own_speed = chain.speed or max(speed, 0.0)
        foresee_grades(chain.car, chain.policy.grades, mapped, road, own_speed)


_pinned_survey = pinned(_survey)
