"""Closed loops in the real, headless Gazebo, through the relay of gazebo_rig."""

import shutil
import signal
import time
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from gazebo_rig import circuit, driving, installation
from gazebo_rig.driving import SHIPPED, drive_unhurried, gazebo_started, require_gazebo
from ros_support import PATIENCE, column_in, signal_node, summary_in, wait_for_output

from platoon_mpc.model.gap import gap
from platoon_mpc.views.lateness import BUSY


def test_cars_of_mixed_lengths_through_a_reset_a_pause_and_a_hard_stop(tmp_path):
    require_gazebo()
    lengths = np.array([6.5, 4.0, 5.5])
    platoon = {"leader_length": 6.5, "followers": [{"length": 4}, {"length": 5.5}]}
    config = {"preset": "highway", "platoon": {**platoon, "lag": 0, "spacing": 9}}
    (tmp_path / "cars.yaml").write_text(yaml.safe_dump(config))
    (tmp_path / "stop.csv").write_text("time_s,speed_mps\n0,0\n4,7\n7,7\n8,0\n13,0\n")
    outcome = drive_unhurried(
        tmp_path,
        [(2.0, "reset"), (5.0, "pause", 3.0)],
        config=tmp_path / "cars.yaml",
        leader=tmp_path / "stop.csv",
    )
    assert outcome.code == 0, outcome.log
    first, truth = outcome.runs
    assert first.speed[-1].min() > 1
    assert outcome.log.count("the clock jumped back") == 3
    ((halfway, end),) = outcome.pauses
    assert halfway == end
    assert "braking:" not in outcome.log

    # The second run starts from rest, whatever speeds Gazebo reported just after the reset.
    assert truth.speed[0] == pytest.approx(0, abs=0.05)
    assert "run-up" not in outcome.log
    cruising = np.searchsorted(truth.time, 6.9)
    assert truth.speed[cruising, 0] == pytest.approx(7, abs=0.15)
    assert np.diff(truth.speed[::10, 0]).min() / 0.2 == pytest.approx(-7, abs=0.7)
    spacing = -np.diff(truth.x)
    assert spacing[cruising] == pytest.approx(9 + 0.8 * truth.speed[cruising, 1:], abs=0.2)
    assert spacing[-1] == pytest.approx(9, abs=0.2)
    assert gap(spacing, lengths[:-1]).min(axis=0) == pytest.approx([2.5, 5], abs=0.2)
    assert truth.speed[-1] == pytest.approx(0, abs=0.1)
    assert truth.last_targets == [0, 0, 0]
    assert np.abs(truth.y).max() < 0.05

    summary = summary_in(outcome.out)
    assert (summary["complete"], summary["collisions"]) == (True, 0)
    assert summary["statuses"]["no_measurement"] == 0
    recorded = column_in(outcome.out, "position_m")
    assert recorded == pytest.approx(truth.x[::5][: len(recorded)] - truth.x[0, 0], abs=0.05)


@pytest.mark.untimed
def test_four_cars_on_board_lap_the_circuit_by_lidar_and_stop(tmp_path):
    require_gazebo()
    outcome = driving.drive(tmp_path, patience=3 * PATIENCE, **circuit.ARGUMENTS)
    assert outcome.code == 0, outcome.log
    (truth,) = outcome.runs
    verdict = circuit.judge(truth)
    assert verdict.laps > 1
    assert verdict.least_clearance > 2
    assert verdict.leader_off_road < 0.3
    assert max(verdict.off_leaders_path) < 0.3
    assert max(verdict.spacing_error) <= 0.5
    # The leader's trace would take it round the bends at 2.9 m/s².
    assert verdict.sideways_acceleration < 2.3
    assert verdict.last_speed < 0.01
    assert truth.last_targets == [0, 0, 0, 0]


def test_a_drive_that_publishes_on_the_odometry_topic_too_is_named(tmp_path):
    require_gazebo()
    shipped = shutil.copytree(SHIPPED, tmp_path / "shipped")
    world = ElementTree.parse(shipped / "world.sdf")
    for drive_plugin in world.findall(".//plugin[odom_topic]"):
        drive_plugin.remove(drive_plugin.find("odom_topic"))
    world.write(shipped / "world.sdf")
    with gazebo_started(tmp_path, shipped=shipped, followers=1) as process:
        for own in (0, 1):
            wait_for_output(process, f"waiting: /model/vehicle_{own}/odometry has two sources")
    assert not driving.outcome_of(process, tmp_path).runs


def test_a_host_that_cannot_keep_up_gets_one_warning(tmp_path):
    """The controller gets a share of a core, as it would on a busy host."""
    require_gazebo()
    with gazebo_started(tmp_path, followers=1, duration=60) as process:
        wait_for_output(process, "run-up")
        while BUSY not in process.log.read_text() and process.poll() is None:
            for number, seconds in ((signal.SIGSTOP, 0.12), (signal.SIGCONT, 0.02)):
                signal_node(process, "controller_1", number)
                time.sleep(seconds)
    assert driving.outcome_of(process, tmp_path).log.count(BUSY) == 1


@pytest.mark.parametrize(
    ("ci", "verdict"), [("", pytest.skip.Exception), ("true", pytest.fail.Exception)]
)
def test_with_no_way_to_get_gazebo_only_ci_fails(tmp_path, monkeypatch, ci, verdict):
    monkeypatch.setenv("CI", ci)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(installation, "WORKSPACE", tmp_path)
    monkeypatch.setattr(driving, "check_host", installation.find_gazebo)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception)) as raised:
        require_gazebo()
    assert raised.type is verdict
    assert "no micromamba or conda" in str(raised.value)


def test_the_preset_cars_on_lte_sidelink(tmp_path):
    require_gazebo()
    (tmp_path / "trace.csv").write_text("time_s,speed_mps\n0,0\n4,6\n7,6\n9,3\n12,3\n")
    radio = {"delay": 0.015, "jitter": 0.045, "loss": 0.05}
    outcome = drive_unhurried(
        tmp_path, platoon="cars", followers=2, leader=tmp_path / "trace.csv", **radio
    )
    assert outcome.code == 0, outcome.log
    (truth,) = outcome.runs
    driven = truth.time <= 12
    speed, spacing = truth.speed[driven], -np.diff(truth.x[driven])
    assert speed.max(axis=0) == pytest.approx(6, abs=0.3)
    assert spacing == pytest.approx(7.5 + 0.8 * speed[:, 1:], abs=0.5)
    summary = summary_in(outcome.out)
    assert summary["settings"]["control"]["method"] == "beacon"
    assert (summary["collisions"], summary["fallback_steps"]) == (0, 0)
