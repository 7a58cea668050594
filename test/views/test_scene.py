import dataclasses

import pytest
from viewing import answer, cruising

from platoon_mpc.control.messages import Status
from platoon_mpc.views.scene import MODE_COLOURS, planned_motion, scene

MIXED = {
    "platoon": {"leader_length": 12, "followers": [{"length": 5}, {"length": 16}, {"length": 4}]}
}


def shapes(now, group):
    return [shape for shape in scene(now) if shape.group == group]


def along(shape):
    return [x for x, _, _ in shape.points]


def test_a_bar_spans_each_gap_whose_follower_counts_on_a_promise():
    now = cruising(3, MIXED, spacing=[30.0, 11.0, 26.0])
    bars, *labels = (each for each in scene(now, {1: 3.5, 2: 0.0}) if each.group == "agreements")
    assert along(bars) == [-30, -12]
    assert [label.text for label in labels] == ["3.5 m/s2"]
    assert not shapes(now, "agreements")


def test_vehicles_are_to_scale_and_touch_when_they_collide():
    now = cruising(3, MIXED, spacing=[30.0, 11.0, 16.0])
    *boxes, rims, _ = shapes(now, "vehicles")
    bodies = [(box.points[0][0] + box.size[0] / 2, box.size[0]) for box in boxes]
    assert set(along(rims)) == {0, -12, -30, -35, -41, -57, -61}
    assert bodies == [(0, 12), (-30, 5), (-41, 16), (-57, 4)]
    assert [label.text for label in shapes(now, "gaps")[1:]] == ["18.0 m", "6.0 m", "0.0 m"]


@pytest.mark.parametrize("status", Status)
def test_colour_and_label_tell_the_mode(status):
    now, mode = cruising(1, answers={1: answer(status)}), status.name.lower()
    assert shapes(now, "vehicles")[1].colours == [MODE_COLOURS[mode]]
    unusual = status is not Status.OPTIMAL
    assert (MODE_COLOURS[mode] != MODE_COLOURS["optimal"]) == unusual
    assert (mode in shapes(now, "labels")[1].text) == unusual


@pytest.mark.parametrize(
    ("spacing", "answers", "labelled"),
    [
        (60.0, {}, list(range(11))),
        (8.0, {}, [0, 4, 8]),
        (8.0, {5: answer(Status.GUARDED)}, [0, 5, 9]),
        ([8.0, 6.0] + [8.0] * 8, {}, [2, 6, 10]),
    ],
)
def test_a_queue_keeps_the_labels_that_fit_with_trouble_first(spacing, answers, labelled):
    now = cruising(10, spacing=spacing, answers=answers)
    assert [label.number for label in shapes(now, "labels")] == labelled


def test_the_platoon_stays_in_view_while_the_road_passes():
    before, after = cruising(driven=90_000.0), cruising(driven=90_002.5)
    assert shapes(before, "vehicles") == shapes(after, "vehicles")
    dashes = [along(shapes(now, "road")[1]) for now in (before, after)]
    assert dashes[0][len(dashes[0]) // 2] - 2.5 in dashes[1]


def test_a_safety_distance_that_reaches_the_vehicle_ahead_is_red():
    (band,) = shapes(cruising(2, MIXED, spacing=[40.0, 39.0]), "safety")
    assert along(band) == [-40.0, -12.0, -79.0, -44.0]
    assert [colour == MODE_COLOURS["collision"] for colour in band.colours[::2]] == [False, True]


def test_a_plan_is_drawn_from_now_on_and_never_backwards():
    car = dataclasses.replace(cruising(1).settings.platoon.followers[0], drag=0.0, rolling=0.0)
    plan = answer(step=7, plan=(2.0, -1.0, -8.0))
    assert planned_motion(car, plan, 4.0, 7.5, [1.0] * 3) == [
        (2.25, 2.0),
        (6.75, -1.0),
        (7.75, -8.0),
    ]
    assert planned_motion(car, plan, 4.0, 9.0, [1.0] * 3) == [(1.0, -8.0)]
    widening = planned_motion(car, plan, 4.0, 7.5, [1.0, 2.0, 4.0])
    assert widening == [(2.25, 2.0), (10.25, -1.0), (10.8125, -8.0)]


def test_a_plan_has_a_dot_for_each_stage_ahead_of_the_vehicle():
    now = cruising(1, {"platoon": {"followers": [{"drag": 0, "rolling": 0}]}})
    assert along(shapes(now, "plans")[1]) == [-35.0, -10.0, 15.0]
