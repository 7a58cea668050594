"""Closed loops over real DDS, against the test simulator of stand_in.py."""

import math

import numpy as np
import pytest
import yaml
from ros_support import column_in, summary_in
from stand_in_runs import (
    CARLA,
    GAZEBO,
    drive,
    interrupt,
    platoon_in,
    trace,
    truth_in,
    vehicles_file,
    write,
)


def test_twist_with_wheel_odometry_through_a_pause_a_stalled_clock_and_a_reset(tmp_path):
    starts = {0: 100.0, 1: 92.0, 2: 83.0}
    plan = {"output": "twist", "starts": starts, "wheel_odometry": True}
    origins = [{"id": own, "origin": [x, 0]} for own, x in starts.items()]
    truth = drive(
        tmp_path,
        {**plan, "pause_at": 1.5, "stall_at": 2, "reset_at": 3.5},
        *("--config", GAZEBO / "platoon.yaml", "--followers", 2, "--headway", 0.8),
        *("--vehicles", vehicles_file(tmp_path, vehicles=origins), "--spacing", 7.5),
        *("--leader", trace(tmp_path, (0, 6), (4, 6), (5, 4), (11, 4))),
        *("--nodes-per-process", 2),
    )
    assert truth.heard_in_pause == 0
    for before, after in (truth.targets_in_stall, truth.targets_after_reset):
        assert min(before) > 0
        assert after == [0, 0, 0]
    assert truth.runs == 2
    assert truth.speed[:, 0].max() == pytest.approx(6, abs=0.1)
    assert truth.speed[-1] == pytest.approx(4, abs=0.15)
    assert truth.spacing[-1] == pytest.approx(7.5 + 0.8 * 4, abs=0.3)
    assert truth.last_targets == [0, 0, 0]
    # The recording is of the second run, and counts from the leader's starting point.
    recorded = column_in(tmp_path / "out", "position_m")
    assert recorded == pytest.approx(truth.distance[::2] - 100, abs=0.03)
    assert summary_in(tmp_path / "out")["statuses"]["no_measurement"] == 0


def test_twist_stamped_on_a_circuit_behind_an_external_leader(tmp_path):
    """The platoon straddles the circuit's start. Two vehicles go unheard, and then comes Ctrl-C."""
    radius = 15.0
    angles = np.linspace(0, math.tau, 121)
    points = "".join(f"{radius * math.sin(a)},{radius * (1 - math.cos(a))}\n" for a in angles)
    vehicles = vehicles_file(
        tmp_path,
        {"output": "twist_stamped", "steering": "/model/vehicle_{id}/steering"},
        road={"file": write(tmp_path, "road.csv", "x,y\n" + points)},
    )
    plan = {
        "output": "twist_stamped",
        "starts": {0: 4.0, 1: -5.0, 2: -14.0},
        "radius": radius,
        "lag": 0.3,
        "leader_speeds": [[0, 0], *([0.1 * k, 0.2 * k] for k in range(1, 36))],
        "mute": {2: [4, 4.6], 0: [15, 17.5]},
        "hold_at": 20,
    }
    with platoon_in(
        tmp_path,
        plan,
        *("--platoon", "highway", "--followers", 2, "--lag", 0.3, "--spacing", 7.5),
        *("--headway", 0.8, "--vehicles", vehicles, "--lead", "external"),
    ) as process:
        interrupt(process, tmp_path)
    truth = truth_in(tmp_path)
    lost, cruising, blind = np.searchsorted(truth.time, [4.4, 15, 17.4])
    assert np.diff(truth.target[lost : lost + 3, 2]) / 0.05 == pytest.approx(-8)
    assert truth.distance[cruising, 0] > math.tau * radius
    assert truth.spacing[cruising] == pytest.approx(7.5 + 0.8 * 7, abs=0.3)
    recorded = column_in(tmp_path / "out", "position_m")[cruising // 2]
    assert recorded == pytest.approx(truth.distance[cruising] - 4, abs=0.1)
    assert "braking: the odometry on /model/vehicle_0/odometry is stale" in process.log.read_text()
    assert truth.target[blind, 1] == 0
    assert truth.spacing.min() > 5
    assert (truth.target[-1, 1:] > 1).all()
    assert truth.last_targets[1:] == [0, 0]
    assert truth.heard[0] == 0
    assert truth.stamp_ages[1:] == pytest.approx([0, 0], abs=1e-6)


def test_ackermann_with_the_shipped_carla_settings_from_rest_to_rest(tmp_path):
    controller = yaml.safe_load((CARLA / "bridge.yaml").read_text())["/**"]["ros__parameters"]
    truth = drive(
        tmp_path,
        {"output": "ackermann", "starts": {0: 35.0, 1: 27.5, 2: 20.0}, "lag": 0.7, **controller},
        *("--config", CARLA / "platoon.yaml", "--vehicles", CARLA / "vehicles.yaml"),
        *("--followers", 2, "--spacing", 7.5),
        *("--leader", trace(tmp_path, (0, 0), (4, 6), (14, 6), (17, 0), (28, 0))),
    )
    cruising = np.searchsorted(truth.time, 14)
    assert truth.speed[cruising] == pytest.approx(6, abs=0.5)
    assert truth.spacing[cruising] == pytest.approx(7.5 + 2.0 * truth.speed[cruising, 1:], abs=0.5)
    # A target of zero would have slammed the brakes on.
    assert (truth.target[2:, 1:][truth.speed[1:-1, 1:] > 0.5] > 0).all()
    assert np.diff(truth.speed[:, 1:], axis=0).min() / 0.05 > -3
    assert truth.spacing.min() > 6.5
    assert truth.speed[-1] == pytest.approx(0, abs=0.3)
    assert truth.last_targets == [0, 0, 0]


def test_one_moving_vehicle_between_a_model_leader_and_a_model_follower(tmp_path):
    """Its controller dies for the last steps."""
    crash = "faults: {crashes: [{vehicle: 1, start: 8}]}"
    models = [{"id": 0, "kind": "model"}, {"id": 2, "kind": "model"}]
    truth = drive(
        tmp_path,
        {"output": "twist", "starts": {1: 300.0}, "start_speed": 25.0, "followers": [1, 2]}
        | {"period": 1.0, "crash": [8, 99]},
        *("--followers", 2, "--vehicles", vehicles_file(tmp_path, vehicles=models)),
        *("--leader", trace(tmp_path, (0, 25), (1, 25), (3, 23), (9, 23))),
        *("--config", write(tmp_path, "crash.yaml", crash)),
    )
    assert column_in(tmp_path / "out", "spacing_m")[:9, 1:] == pytest.approx(60, abs=1)
    assert (column_in(tmp_path / "out", "status")[:8, 1:] == "optimal").all()
    overdue = np.searchsorted(truth.time, 8.42)
    assert truth.target[overdue - 1, 0] == pytest.approx(23, abs=0.1)
    assert np.diff(truth.target[overdue:, 0]) / 0.05 == pytest.approx(-8.14)


def test_a_range_shows_a_stranger_that_odometry_and_beacons_do_not(tmp_path):
    """It cuts in ahead of the last car and is slower than the platoon, which drives on."""
    plan = {"output": "twist", "starts": {0: 100.0, 1: 76.5, 2: 53.0}, "start_speed": 20.0}
    ranged = [{"id": 2, "range": "/model/vehicle_2/range"}]
    truth = drive(
        tmp_path,
        {**plan, "strangers": {2: [2, 9, 9, 18]}, "range_limits": [0, 150]},
        *("--config", GAZEBO / "platoon.yaml", "--platoon", "cars", "--followers", 2),
        *("--vehicles", vehicles_file(tmp_path, vehicles=ranged)),
        *("--leader", trace(tmp_path, (0, 20), (12, 20))),
    )
    before, going = np.searchsorted(truth.time, [2, 9])
    assert truth.speed[:before] == pytest.approx(20, abs=0.1)
    assert truth.speed[going, 2] < 18.1
    assert 6 < truth.gap[:going, 2].min() < truth.gap[going - 2, 2]
    assert np.diff(truth.speed[::2, 2]).min() / 0.1 > -3.6
    assert truth.speed[-1, 2] > truth.speed[going, 2] + 1
    status = column_in(tmp_path / "out", "status")
    assert (status[:19, 1:] == "optimal").all()
    assert (status[30:89, 2] != "optimal").all()
    assert (status[-10:, 1:] == "optimal").all()
