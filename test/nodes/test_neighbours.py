"""Several platoons in one DDS domain, and runs that must not pass for a success."""

import contextlib
import signal
import socket
import sys
import time

import numpy as np
import pytest
from ros_support import (
    COLLISION,
    PATIENCE,
    column_in,
    graph_command,
    ros_environment,
    run_graph,
    signal_node,
    started,
    summary_in,
    wait_for_output,
)
from viewing import read_recording

from platoon_mpc.api import load_settings, simulate
from platoon_mpc.nodes.dds_profile import discovery_port

UNTIL_A_STEP = """
import rclpy
from platoon_mpc.msg import Command
rclpy.init()
node, heard = rclpy.create_node("listener"), []
node.create_subscription(Command, "/platoon/vehicle_1/command", heard.append, 1)
while not heard:
    rclpy.spin_once(node)
"""


def assert_as_if_alone(folder, **options):
    expected = simulate(load_settings(**options))
    assert np.abs(column_in(folder, "position_m") - expected.position).max() < 1e-9


@pytest.mark.untimed
def test_two_platoons_run_at_once_in_a_crowded_domain(tmp_path):
    environment = ros_environment()
    spacings = {"platoon": 50, "fleet/b": 70}
    with contextlib.ExitStack() as stack:
        # As if other processes had taken all the places that ROS 2 looks at by default.
        for place in range(32):
            taken = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            taken.bind(("127.0.0.1", discovery_port(int(environment["ROS_DOMAIN_ID"]), place)))
        common = graph_command("--followers=1", "--duration=300", "--lockstep", "--record")
        runs = [
            stack.enter_context(
                started([*common, "--namespace", name, "--spacing", gap], environment, tmp_path)
            )
            for name, gap in spacings.items()
        ]
        assert [run.wait(PATIENCE) for run in runs] == [0, 0]
    folders = {
        summary_in(folder)["settings"]["run"]["namespace"]: folder
        for folder in (tmp_path / "runs").iterdir()
    }
    for name, gap in spacings.items():
        assert_as_if_alone(folders[name], followers=1, duration=300, spacing=gap)
        assert f"/{name}/vehicle_1/state" in read_recording(folders[name])


def test_a_second_platoon_in_a_namespace_is_refused_and_the_first_is_unharmed(tmp_path):
    environment = ros_environment()
    command = graph_command("--followers=1", "--duration=36000", "--lockstep")

    def refusal(*options):
        with started([*command, "--spacing=50", *options], environment, tmp_path) as second:
            assert second.wait(PATIENCE) == 2
        return second.log.read_text().splitlines()[-1]

    def wait_for_a_step():
        with started([sys.executable, "-c", UNTIL_A_STEP], environment, tmp_path) as listener:
            assert listener.wait(PATIENCE) == 0

    with started([*command, "--out=first"], environment, tmp_path) as first:
        wait_for_a_step()
        # In lockstep, the run waits for its controller.
        signal_node(first, "controller_1", signal.SIGSTOP)
        try:
            assert "/platoon has a leader already" in refusal("--out=second")
            assert "/platoon has a vehicle 1 already" in refusal("--vehicle=1")
            assert "another run is using" in refusal("--out=first", "--overwrite")
        finally:
            signal_node(first, "controller_1", signal.SIGCONT)
        wait_for_a_step()
        first.terminate()
        assert first.wait(PATIENCE) == 130, first.log.read_text()
    assert not any((tmp_path / "second").iterdir())
    driven = summary_in(tmp_path / "first")["duration_s"]
    assert_as_if_alone(tmp_path / "first", followers=1, duration=driven)


@pytest.mark.parametrize(
    ("node", "number", "cause"),
    [
        ("monitor", signal.SIGINT, "the run is incomplete"),
        ("leader", signal.SIGINT, "leader was stopped before the run's end"),
        ("leader", signal.SIGKILL, "leader was killed by signal 9"),
    ],
)
def test_a_run_that_loses_a_node_ends_as_a_failure(tmp_path, node, number, cause):
    with started(graph_command("--followers=1", "--out=out"), ros_environment(), tmp_path) as run:
        wait_for_output(run, " of 150 s")
        signal_node(run, node, number)
        assert run.wait(PATIENCE) == 1
    assert run.log.read_text().splitlines()[-1].startswith(f"error: {cause}")
    assert not summary_in(tmp_path / "out")["complete"]


@pytest.mark.untimed
def test_a_monitor_that_is_starved_at_the_end_still_gets_the_whole_run(tmp_path):
    environment, options = ros_environment(), {"followers": 1, "duration": 900}
    command = graph_command("--followers=1", "--duration=900", "--lockstep", "--out=out")
    with started(command, environment, tmp_path) as run:
        wait_for_output(run, " of 900 s")
        signal_node(run, "monitor", signal.SIGSTOP)
        # Long enough for the others to finish, and shorter than DDS takes to give a node up.
        time.sleep(6)
        signal_node(run, "monitor", signal.SIGCONT)
        assert run.wait(PATIENCE) == 0, run.log.read_text()
    assert_as_if_alone(tmp_path / "out", **options)


@pytest.mark.untimed
def test_a_collision_ends_as_a_failure(tmp_path):
    (tmp_path / "crash.yaml").write_text(COLLISION)
    code, output = run_graph(tmp_path, "--config=crash.yaml")
    assert code == 1, output
    assert output.splitlines()[-1].startswith("error: the run had a collision (vehicles 1)")
