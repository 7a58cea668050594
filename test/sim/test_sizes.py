"""Built-in leaders, drivers, views and open traffic, for vehicles that are not of a car's size."""

import json
from pathlib import Path

import numpy as np
import pytest
from rides import LTE, SIZES, drive

from platoon_mpc.api import load_settings, simulate
from platoon_mpc.cli.main import main
from platoon_mpc.leader.motion import leader_motion
from platoon_mpc.results.snapshot import snapshot_of
from platoon_mpc.views.scene import scene

CAR_TRACE = Path(__file__).parents[2] / "config" / "cruise.csv"
NOT_CARS = pytest.mark.parametrize(
    "size", [SIZES["robots"], SIZES["trucks"]], ids=lambda it: it.name
)


@pytest.mark.parametrize("leader", ["brake", "oscillate"])
def test_robots_can_follow_the_built_in_leaders(leader):
    run = simulate(load_settings(platoon="robots", leader=leader))
    assert run.speed[0] == pytest.approx(2.5)
    assert run.speed[:, 0].min() < 2.4
    assert np.abs(run.gap[:, 1:] - 0.3 - 0.5 * run.speed[:, 1:]).max() < 0.15


def test_a_cars_built_in_leader_ignores_a_low_speed_limit():
    assert simulate(load_settings(platoon="cars", max_speed=10, duration=1)).speed[0, 0] == 25


def test_a_cars_trace_is_not_answered_by_raising_the_robots_speed_limit():
    (note,) = leader_motion(load_settings(platoon="robots", leader=CAR_TRACE)).notes
    assert "not scaled to small vehicles" in note


def test_robots_are_compared_behind_leaders_of_their_size(tmp_path, capsys):
    assert main(["compare", "--platoon", "robots", "--followers", "2", "--out", str(tmp_path)]) == 0
    assert "warning" not in capsys.readouterr().err
    for row in json.loads((tmp_path / "comparison.json").read_text())["results"]:
        assert row["mean_gap_m"] < 1.7


def test_robots_are_drawn_on_a_road_of_their_size():
    run = drive(((0, 2), (1, 2)), platoon="robots")
    boxes = [shape for shape in scene(snapshot_of(run, 10)) if shape.kind == "box"]
    road, *bodies = (shape.size for shape in boxes)
    assert all(height < width < length == 0.5 for length, width, height in bodies)
    assert road[1] < 2


def in_traffic(size, events, seconds, followers=4, **options):
    cruise = 25 * size.speed
    config = size.config(followers) | {"events": [{"time": 2} | event for event in events]}
    leader = ((0, cruise), (seconds * size.time, cruise))
    return drive(leader, config, platoon=size.preset, **LTE, **size.noise, **options)


def final_errors(run, size):
    """Each gap less a member's, front to back."""
    noses = run.position[-1]
    noses = np.sort(noses[np.isfinite(noses)])[::-1]
    return -np.diff(noses) - size.length - size.gap(25 * size.speed)


@NOT_CARS
@pytest.mark.parametrize(
    "events",
    [
        [{"kind": "join", "vehicle": 9, "ahead_of": 2}],
        [{"kind": "join", "vehicle": 9}],
        [{"kind": "leave", "vehicle": 2}],
        [{"kind": "split", "vehicle": 3}, {"kind": "merge", "vehicle": 3}],
    ],
    ids=["join", "join at the tail", "leave", "split and merge"],
)
def test_a_manoeuvre_completes_in_the_vehicles_own_scale(size, events):
    events = [event | (size.body if event["kind"] == "join" else {}) for event in events]
    run = in_traffic(size, events, 100)
    assert [each.outcome for each in run.manoeuvres] == ["completed"] * len(events)
    assert run.least_gap().min() > 0.8 * size.gap(25 * size.speed)
    assert np.abs(final_errors(run, size)).max() < 0.5 * size.distance
    assert run.log().rows["cooperating"][-3:].all()


@NOT_CARS
def test_a_split_completes_only_once_the_gap_is_open(size):
    run = in_traffic(size, [{"kind": "split", "vehicle": 3}], 60)
    ended = round(run.manoeuvres[0].ended_s / run.settings.control.period)
    assert run.gap[-1, 2] > 1.5 * run.gap[-1, 1]
    # It has slowed down to open the gap, and a head's gap depends on its own speed.
    share = run.speed[ended, 3] / run.speed[-1, 3]
    assert run.gap[ended, 2] == pytest.approx(share * run.gap[-1, 2], rel=0.08)


@NOT_CARS
def test_a_stranger_is_not_taken_for_the_member_ahead_of_it(size):
    stranger = {"length": min(size.length, 5), "gap": 0.4 * size.gap(25 * size.speed)}
    run = in_traffic(size, [{"kind": "cut_in", "vehicle": 9, "ahead_of": 2, **stranger}], 60)
    assert run.effort["cooperating"][50:, 0].mean() > 0.9
    assert not run.effort["cooperating"][50:, 1].any()
    assert np.nanmin(run.gap[:, 1]) > 0.9 * stranger["gap"]


def test_a_human_among_robots_keeps_a_robots_distance_and_stops_in_time():
    config = {"platoon": {"followers": [{}, {"driver": "human"}, {}]}}
    run = drive(((0, 2.5), (10, 2.5), (10.625, 0), (20, 0)), config, platoon="robots")
    assert 1.3 < run.gap[190, 1] < 2
    assert run.least_gap().min() > 0.05
    assert run.gap[-1, 1] < 0.4
