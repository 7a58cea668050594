import math

import numpy as np
import pytest

from platoon_mpc.model.centreline import Centreline, Pose

SQUARE = [(0, 0), (100, 0), (100, 100), (0, 100), (0, 0)]


def test_without_waypoints_the_road_is_the_x_axis():
    for x in (-250.0, 0.5, 4000.0):
        assert Centreline().locate(Pose(x, -3, 0)) == pytest.approx((x, 3, 0))
        assert Centreline().locate(Pose(x, 0, 0), near=x - 1, reach=2).distance == pytest.approx(x)


def test_an_open_road_runs_on_beyond_both_ends():
    road = Centreline([(0, 0), (10, 0), (10, 10)])
    assert road.locate(Pose(-7, 1, 0))[:2] == pytest.approx((-7, 1))
    assert road.locate(Pose(9, 25, math.pi / 2))[:2] == pytest.approx((35, 1))


def test_repeated_waypoints_are_one():
    road = Centreline([(0, 0), (0, 0), (3, 4), (3, 4.001), (6, 8)])
    assert road.locate(Pose(6, 8, 0)).distance == pytest.approx(10)


def test_distance_counts_on_over_laps_of_a_figure_of_eight():
    angles = np.linspace(0, math.tau, 401)
    points = np.column_stack((60 * np.sin(angles), 30 * np.sin(2 * angles)))
    road, distance = Centreline(points.tolist()), 0.0
    steps = np.tile(np.hypot(*np.diff(points, axis=0).T), 2)
    noise = np.random.default_rng(1).uniform(-0.1, 0.1, (800, 2))
    for point, expected in zip(np.tile(points[1:], (2, 1)) + noise, np.cumsum(steps), strict=True):
        distance = road.locate(Pose(*point, 0), distance, reach=4).distance
        assert distance == pytest.approx(expected, abs=0.15)
    assert road.lap == pytest.approx(steps.sum() / 2)


def test_the_heading_picks_the_carriageway_at_a_first_fix():
    there_and_back = Centreline([(0, 0), (100, 0), (100, 4), (0, 4)])
    assert there_and_back.locate(Pose(30, 2.5, 0)).distance == pytest.approx(30)
    assert there_and_back.locate(Pose(30, 1.5, math.pi)).distance == pytest.approx(174)


def test_spacing_on_a_circuit_ignores_laps():
    assert Centreline(SQUARE).lead(3, 395) == pytest.approx(8)
    assert Centreline(SQUARE).lead(395, 803) == pytest.approx(-8)
    assert Centreline(SQUARE[:-1]).lead(3, 395) == -392


def test_a_pose_is_turned_and_then_moved_by_its_origin():
    moved = Pose(2, 1, 0.1).seen_from(Pose(10, 20, math.pi / 2))
    assert moved == pytest.approx((9, 22, 0.1 + math.pi / 2))
