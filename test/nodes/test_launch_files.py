"""The launch files under ROS 2's own launcher, wherever that is installed."""

import contextlib
import signal

import numpy as np
import pytest
from ros_support import (
    COLLISION,
    PATIENCE,
    column_in,
    ros_environment,
    signal_node,
    started,
    summary_in,
    wait_for_output,
    wait_until,
)

from platoon_mpc.api import load_settings, simulate
from platoon_mpc.settings.loading import OPTIONS

pytest.importorskip("launch_ros", reason="launch_ros comes with ROS 2, and has no wheel")

SHORT_RUN = ("followers:=2", "duration:=60", "lockstep:=true", "max_accel:=2")


def launching(folder, environment, name, *arguments):
    command = ["ros2", "launch", "platoon_mpc", f"{name}.launch.py", *arguments]
    return started(command, {**environment, "ROS_LOG_DIR": str(folder)}, folder)


def launch(folder, name, *arguments):
    with launching(folder, ros_environment(), name, *arguments) as process:
        return process.wait(PATIENCE), process.log.read_text()


def assert_same_as_in_one_process(folder):
    expected = simulate(load_settings(followers=2, duration=60, max_accel=2))
    assert np.abs(column_in(folder, "position_m") - expected.position).max() < 1e-9


def test_the_platoon_runs_and_ends(tmp_path):
    code, output = launch(tmp_path, "platoon10", *SHORT_RUN, "out:=out")
    assert code == 0, output
    assert_same_as_in_one_process(tmp_path / "out")


def test_ctrl_c_leaves_the_results_and_reports_no_death(tmp_path):
    with launching(tmp_path, ros_environment(), "platoon10", "followers:=1", "out:=out") as process:
        wait_until(lambda: " of 150 s" in process.log.read_text())
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0
    assert "has died" not in process.log.read_text()
    assert not summary_in(tmp_path / "out")["complete"]
    assert process.log.read_text().splitlines()[-1].startswith("error: the run is incomplete")


@pytest.mark.parametrize(("node", "number"), [("monitor", signal.SIGINT), ("leader", 9)])
def test_a_run_that_loses_a_node_ends_as_a_failure(tmp_path, node, number):
    with launching(tmp_path, ros_environment(), "platoon10", "followers:=1") as process:
        wait_for_output(process, " of 150 s")
        signal_node(process, node, number)
        assert process.wait(PATIENCE) == 1
    assert "the run is incomplete" in process.log.read_text().splitlines()[-1]


def test_a_collision_is_the_last_word(tmp_path):
    (tmp_path / "crash.yaml").write_text(COLLISION)
    code, output = launch(tmp_path, "platoon10", "config:=crash.yaml")
    assert code == 1, output
    assert output.splitlines()[-1].startswith("error: the run had a collision (vehicles 1)")


def test_each_vehicle_has_a_launcher_of_its_own(tmp_path):
    environment = ros_environment()
    with contextlib.ExitStack() as stack:
        hosts = [
            stack.enter_context(launching(tmp_path, environment, "vehicle", *SHORT_RUN, *own))
            for own in (["vehicle:=2"], ["vehicle:=0", "out:=out"], ["vehicle:=1"])
        ]
        assert [host.wait(PATIENCE) for host in hosts] == [0, 0, 0]
    assert_same_as_in_one_process(tmp_path / "out")


def test_every_argument_is_described(tmp_path):
    _, output = launch(tmp_path, "platoon10", "--show-args")
    for name, option in OPTIONS.items():
        assert f"'{name}':\n        {option.rule.description}" in output


@pytest.mark.parametrize(
    ("name", "argument", "cause"),
    [
        ("platoon10", "horizon:=0", "at least 1"),
        ("platoon10", "folowers:=3", "did you mean followers"),
        ("vehicle", "vehicle:=11", "vehicle is 11"),
    ],
)
def test_a_bad_argument_is_named(tmp_path, name, argument, cause):
    code, output = launch(tmp_path, name, argument)
    assert code == 2
    assert cause in output
    assert "Traceback" not in output
