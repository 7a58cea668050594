"""1:10 cars at 2 m/s on an oval of 29 m, over real DDS. The simulator's truth is the judge."""

import contextlib
import json
import math
import sys

import numpy as np
import pytest
import yaml
from ros_support import column_in, ros_environment, started, summary_in, wait_for_output
from stand_in_road import Oval
from stand_in_runs import drive, interrupt, platoon_in, simulator, trace, truth_in, write

from platoon_mpc.bringup.supervisor import installed_executables

OVAL = Oval(radius=2.5, straight=14.5 - 2.5 * math.pi)
CAR = {"length": 0.5, "reaction": 0.1, "max_brake": 4, "max_accel": 3, "drag": 0, "rolling": 0}
SETTINGS = {
    "preset": "cars",
    "platoon": {"spacing": 1, "headway": 0.6, "lag": 0.15, "max_speed": 3.5, "followers": [CAR]},
    "safety": {"assumed_brake": 4, "margin": 0.1},
}


def small_cars(folder, output, seconds, followers=2, speed=2, **faults):
    """The simulator's plan and the platoon's options."""
    root, command = ("carla", "ackermann_cmd") if output == "ackermann" else ("model", "cmd_vel")
    names = {"odometry": "odometry", "command": command, "steering": "steering"}
    if faults.setdefault("range_limits", [0.05, 10]):
        names["range"] = "range"
    topics = {key: f"/{root}/vehicle_{{id}}/{name}" for key, name in names.items()}
    vehicles = {
        "use_sim_time": True,
        "road": {"waypoints": OVAL.waypoints()},
        "defaults": {"output": output, **topics},
    }
    plan = {
        "output": output,
        "starts": {own: 2.0 - own for own in range(followers + 1)},
        **{"radius": OVAL.radius, "straight": OVAL.straight},
        **{"length": 0.5, "lag": 0.15, "brake": 4, "min_accel": 0},
        **faults,
    }
    return (
        plan,
        *("--config", write(folder, "settings.yaml", yaml.safe_dump(SETTINGS))),
        *("--vehicles", write(folder, "vehicles.json", json.dumps(vehicles))),
        *("--followers", followers, "--nodes-per-process", followers, "--max-gap", 100),
        *("--leader", trace(folder, (0, 0), (2, speed), (seconds, speed))),
    )


def during(truth, begins, ends):
    return (begins <= truth.time) & (truth.time < ends)


def test_a_follower_and_the_leader_stop_for_obstacles(tmp_path):
    strangers = {2: [5, 7, 1.5, 0], 0: [7.5, 10, 1.5, 0]}
    truth = drive(tmp_path, *small_cars(tmp_path, "ackermann", 12, strangers=strangers))
    assert truth.gap.min() > 0.05
    for car, (comes, goes, *_) in strangers.items():
        assert truth.speed[during(truth, comes - 0.1, comes), car].min() > 1.9
        assert truth.speed[during(truth, goes - 0.3, goes), car].max() < 0.15
    assert truth.speed[-1].min() > 0.3
    assert "the leader is held back by what it sees on /carla/vehicle_0/range" in truth.said
    assert "does not answer" not in truth.said
    assert summary_in(tmp_path / "out")["min_gap_m"] == pytest.approx(truth.gap.min(), abs=0.02)


def test_drift_bad_readings_and_a_clock_step_are_survived_and_a_collision_is_not_hidden(tmp_path):
    """Car 1's odometry reads 6% short. At last an obstacle comes too near for car 2 to stop."""
    glitches = {2: [[6, 0], [6.5, math.nan], [7, 0.01], [7.5, 10], [7.55, 10], [8, -1]]}
    faults = {"scale": {1: 0.94}, "glitches": glitches, "step_back_at": 10}
    run = small_cars(tmp_path, "twist_stamped", 17, strangers={2: [16, 99, 0.35, 0]}, **faults)
    truth = drive(tmp_path, *run, code=1)
    cruising = during(truth, 5.9, 15.99)
    assert 0.06 * (truth.distance[cruising, 1].max() - 1) > 1.7
    assert 1.1 < truth.gap[cruising, 1:].min() <= truth.gap[cruising, 1:].max() < 2.0
    assert truth.gap[cruising, 0].min() > 1.1
    assert truth.speed[cruising].min() > 1.8
    assert "clock" not in truth.said
    assert truth.gap[:, 2].min() < 0
    assert np.nanmin(column_in(tmp_path / "out", "spacing_m")[:, 1:]) > CAR["length"]
    summary = summary_in(tmp_path / "out")
    assert (summary["collided_vehicles"], summary["min_gap_m"]) == ([2], 0)


def test_the_leader_waits_behind_held_followers_and_all_steer_through_ctrl_c(tmp_path):
    """The trace is too fast, and there is no range sensor. Ctrl-C ends car 1's steering too."""
    faults = {"held": {1: [4, 19], 2: [4, 19]}, "interrupt_at": 30, "range_limits": None}
    faults["steering_ends"] = {1: 30}
    with platoon_in(tmp_path, *small_cars(tmp_path, "twist", 40, speed=4, **faults)) as process:
        interrupt(process, tmp_path)
    truth, said = truth_in(tmp_path), process.log.read_text()
    waiting = during(truth, 18.5, 19)
    assert truth.speed[waiting].max() < 0.1
    assert 0.1 < truth.gap.min() <= truth.gap[waiting, 0].max() < 0.5
    assert 3.4 < truth.target.max() <= 3.5
    assert "vehicle 1 does not answer its commands" in said
    assert "the leader is held back by vehicle 2" in said
    assert summary_in(tmp_path / "out")["min_gap_m"] == pytest.approx(truth.gap.min(), abs=0.02)
    # With no yaw rate, a car that brakes from this speed on a bend leaves the road.
    last = truth.time > 30
    assert truth.speed[last][0].min() > 2.4
    assert abs(truth.offset[last]).max() < 0.06
    assert any(OVAL.pose_at(each)[1] % math.pi > 0.5 for each in truth.distance[-1])
    assert truth.speed[-1].max() < 0.02
    assert truth.last_targets == [0, 0, 0]


def test_a_clock_that_is_ahead_is_named_and_nothing_is_commanded(tmp_path):
    plan, *_ = small_cars(tmp_path, "twist", 6, followers=1, other_clock=2)
    environment = ros_environment()
    shared = ["--ros-args", "-r", "__ns:=/platoon", "-p", "settings:=settings.yaml"]
    shared += ["-p", "use_sim_time:=true", "-p", "strangers:=true"]
    vehicles = ["-p", "vehicles:=vehicles.json"]
    with contextlib.ExitStack() as stack:
        stack.enter_context(simulator(tmp_path, plan, environment))
        *_, leader = (
            stack.enter_context(
                started(
                    [sys.executable, installed_executables() / node, *shared, *own],
                    environment,
                    tmp_path,
                )
            )
            for node, own in (
                ("controller", ["-r", "/clock:=/other_clock"]),
                ("adapter", vehicles),
                ("leader_adapter", [*vehicles, "-p", "wait_for_monitor:=false"]),
            )
        )
        wait_for_output(leader, "that of controller_1 is")
        assert "s ahead" in leader.log.read_text()
        assert "run-up" not in leader.log.read_text()
        (tmp_path / "plan.synchronised").touch()
        wait_for_output(leader, "a run-up")


def test_we_steer_and_slow_for_the_bends(tmp_path):
    options = small_cars(tmp_path, "twist", 10, followers=1, speed=3)
    vehicles = json.loads((tmp_path / "vehicles.json").read_text())
    vehicles["defaults"].update(steering="", steer="trail")
    write(
        tmp_path,
        "vehicles.json",
        json.dumps({**vehicles, "vehicles": [{"id": 0, "steer": "road"}]}),
    )
    truth = drive(tmp_path, *options)
    turning = np.vectorize(lambda each: 0.3 < OVAL.pose_at(each)[1] % math.pi < 2.8)(truth.distance)
    assert turning.any(axis=0).all()
    assert truth.speed[turning].max() ** 2 / OVAL.radius < 2.2 < truth.speed.max()
    assert abs(truth.offset).max() < 0.1
    assert truth.gap.min() > 0.3
