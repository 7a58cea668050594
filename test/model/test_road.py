"""Looking up a road by place."""

import math

import numpy as np
import pytest

from platoon_mpc.model.road import CURVATURE, GRADE, SPEED_LIMIT, look_up, make_road


@pytest.mark.parametrize("closed", [False, True])
def test_every_way_to_look_up_agrees(closed):
    random = np.random.default_rng(1)
    distance = np.cumsum([0, *random.choice([0.0, 3.0, 80.0], 50)])
    grade, limit, curvature = random.uniform([-0.1, 5, -0.02], [0.1, 30, 0.02], (51, 3)).T
    road = make_road(distance, grade, limit, curvature, lateral_acceleration=2.0, closed=closed)
    places = random.uniform(-500, 2 * road.length, 300)
    for column in (GRADE, SPEED_LIMIT, CURVATURE):
        one_by_one = [look_up(road.table, road.lap, column, place) for place in places]
        assert one_by_one == pytest.approx(road.along(column, places))
    assert [road.grade_at(place) for place in places] == pytest.approx(road.along(GRADE, places))
    sideways = road.along(SPEED_LIMIT, places) ** 2 * np.abs(road.along(CURVATURE, places))
    assert sideways.max() <= 2.0 + 1e-9


def test_the_grade_is_linear_between_rows_and_holds_beyond_the_ends():
    road = make_road([0, 100, 100, 200], [0.01, 0.03, -0.02, -0.02])
    places = (-50, 50, 100, 900)
    assert [road.grade_at(place) for place in places] == pytest.approx([0.01, 0.02, -0.02, -0.02])
    heights = road.elevation(np.array([-100.0, 50, 100, 300]))
    assert heights == pytest.approx([-1.0, 0.75, 2.0, -2.0], abs=0.002)


def test_the_allowed_speed_leaves_room_to_brake_for_the_next_lap_too():
    rows = ([0, 10, 20, 100], 0.0, [math.inf, 5, math.inf, math.inf])
    assert make_road(*rows).allowed_speed(0, 1.0) == pytest.approx(math.sqrt(25 + 20))
    assert make_road(*rows).allowed_speed(15, 1.0) == 5
    assert make_road(*rows).allowed_speed(90, 1.0) == math.inf
    assert make_road(*rows, closed=True).allowed_speed(190, 1.0) == pytest.approx(math.sqrt(65))
