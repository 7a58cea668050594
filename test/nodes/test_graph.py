"""The real node graph, over real DDS."""

import contextlib
import os
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from ros_support import (
    PATIENCE,
    children_of,
    column_in,
    graph_command,
    graph_with_plants,
    ros_environment,
    run_graph,
    started,
    summary_in,
    wait_until,
)

from platoon_mpc.api import load_settings, simulate
from platoon_mpc.bringup.graph import platoon_graph
from platoon_mpc.bringup.supervisor import command_line, installed_executables
from platoon_mpc.model.vehicle import resistance

STOP_AND_GO = "time_s,speed_mps\n0,12\n3,12\n6,0\n10,0\n20,9\n"

# Prints each status of one follower as `step alone`, until it is ended.
LISTENER = """
import rclpy, sys
from platoon_mpc.msg import ControllerStatus
rclpy.init()
node = rclpy.create_node("listener")
node.create_subscription(
    ControllerStatus, f"/platoon/vehicle_{sys.argv[1]}/status",
    lambda got: print("status", got.step, got.alone, flush=True), 100)
rclpy.spin(node)
"""

# Prints, for a few measurements, the seconds from their stamps to their coming.
STOPWATCH = """
import rclpy, time
from platoon_mpc.msg import Measurement
rclpy.init()
node, ages = rclpy.create_node("stopwatch"), []
def note(got):
    ages.append(time.time() - got.header.stamp.sec - 1e-9 * got.header.stamp.nanosec)
node.create_subscription(Measurement, "/platoon/vehicle_1/measurement", note, 1)
while len(ages) < 10:
    rclpy.spin_once(node)
print(min(ages))
"""


# It says sooner than usual for whom it waits.
IMPATIENT_LEADER = """
import sys
from platoon_mpc.nodes import coordinator, process
coordinator.REPORT_INTERVAL = 2.0
sys.exit(process.main("leader", sys.argv[1:]))
"""


def statuses_in(listener):
    lines = [line.split() for line in listener.log.read_text().splitlines(keepends=False)]
    return [(int(line[1]), line[2] == "True") for line in lines if len(line) == 3]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"platoon": "highway", "followers": 7, "nodes_per_process": 3, "range_noise": 0.1},
    ],
    ids=["ten followers, a process per node", "highway, in shared processes"],
)
@pytest.mark.untimed
def test_lockstep_equals_the_run_in_one_process(tmp_path, options):
    (tmp_path / "trace.csv").write_text(STOP_AND_GO)
    options = {"leader": tmp_path / "trace.csv", **options}
    words = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    code, output = run_graph(tmp_path, "--lockstep", *words)
    assert code == 0, output
    expected = simulate(load_settings(**options))
    assert np.abs(column_in(tmp_path / "out", "position_m") - expected.position).max() < 1e-9
    assert summary_in(tmp_path / "out")["missed_deadlines"] == 0
    assert (tmp_path / "out" / "report.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.untimed
def test_a_leader_and_plants_start_in_any_order_and_drive_as_the_road_does(tmp_path):
    (tmp_path / "trace.csv").write_text(STOP_AND_GO)
    environment = ros_environment()
    settings = load_settings(followers=2, leader=tmp_path / "trace.csv", lockstep=True)
    commands = graph_with_plants(settings, tmp_path)
    commands["leader"][1:2] = "-c", IMPATIENT_LEADER
    with contextlib.ExitStack() as stack:
        first = [
            stack.enter_context(started(commands.pop(name), environment, tmp_path))
            for name in ("controller_2", "leader", "plant_1")
        ]
        wait_until(lambda: "waiting for" in first[1].log.read_text())
        rest = [
            stack.enter_context(started(command, environment, tmp_path))
            for command in reversed(commands.values())
        ]
        assert [process.wait(PATIENCE) for process in first + rest] == [0] * 6
    assert (
        np.abs(column_in(tmp_path / "out", "position_m") - simulate(settings).position).max() < 1e-9
    )


@pytest.mark.parametrize("simulator", ["road", "plants"])
def test_by_the_clock_a_command_acts_on_arrival_and_silence_brakes(tmp_path, simulator):
    """A command takes 0.1 s here, and none comes for step 2. Its deadline is 0.4 s."""
    config = {
        "faults": {"delay": 0.1, "crashes": [{"vehicle": 1, "start": 2, "end": 2.5}]},
        "start": {"spacing": 70},
    }
    settings, environment = load_settings(config, followers=1, duration=3), ros_environment()
    commands = graph_with_plants(settings, tmp_path)
    if simulator == "road":
        graph = platoon_graph(settings, tmp_path / "out" / "settings.json")
        commands = {each.name: command_line(each, installed_executables()) for each in graph}
    with contextlib.ExitStack() as stack:
        nodes = [stack.enter_context(started(c, environment, tmp_path)) for c in commands.values()]
        assert [node.wait(PATIENCE) for node in nodes] == [0] * len(nodes)
    speed, command = (
        column_in(tmp_path / "out", name)[:, 1] for name in ("speed_mps", "command_mps2")
    )
    car, gained = settings.platoon.followers[0], np.diff(speed)
    holding = resistance(car, speed[0])
    assert 0.55 < gained[0] / (command[0] - holding) < 0.91
    braked = 0.42 * command[1] - 0.58 * car.max_brake - resistance(car, speed[2])
    assert gained[2] == pytest.approx(braked, abs=0.05)


def test_messages_are_lost_and_delayed_over_ros_too(tmp_path):
    code, output = run_graph(tmp_path, "--followers=2", "--duration=4", "--lockstep", "--loss=1")
    assert code == 0, output
    assert summary_in(tmp_path / "out")["fallback_steps"] == 2 * 5
    options = "--followers=2", "--duration=4", "--lockstep", "--delay=0.5", "--overwrite"
    code, output = run_graph(tmp_path, *options)
    assert code == 0, output
    assert summary_in(tmp_path / "out")["fallback_steps"] == 2 * 5


def test_a_killed_controller_rejoins_and_ctrl_c_leaves_whole_files(tmp_path):
    environment = ros_environment()
    command = graph_command("--out=out", "--followers=3", "--period=0.5", "--duration=600")
    with (
        started(command, environment, tmp_path) as graph,
        started([sys.executable, "-c", LISTENER, 3], environment, tmp_path) as third,
    ):
        wait_until(lambda: any(not alone for _, alone in statuses_in(third)))
        before = len(statuses_in(third))
        victim = next(pid for line, pid in children_of(graph).items() if "controller_2" in line)
        os.kill(victim, signal.SIGKILL)

        def rejoined():
            alone = [alone for _, alone in statuses_in(third)[before:]]
            return "restarting" in graph.log.read_text() and any(alone) and not any(alone[-4:])

        wait_until(rejoined)
        nodes = children_of(graph).values()
        threads = [name.read_text() for name in Path(f"/proc/{min(nodes)}/task").glob("*/comm")]
        assert not any("dds.tls" in name for name in threads), "Fast DDS's type lookup is off"
        graph.send_signal(signal.SIGINT)
        assert graph.wait(PATIENCE) == 130
    assert "Traceback" not in graph.log.read_text()
    assert not [pid for pid in nodes if Path(f"/proc/{pid}").exists()]
    summary = summary_in(tmp_path / "out")
    assert (summary["complete"], summary["collisions"]) == (False, 0)
    assert summary["statuses"]["silent"] > 0
    speed = column_in(tmp_path / "out", "speed_mps")
    assert len(speed) == summary["duration_s"] / 0.5 + 1
    assert speed[:, 2].min() < 24, "the plant brakes while its controller is dead"


def test_a_measurement_never_comes_before_its_time(tmp_path):
    environment = ros_environment()
    with (
        started(graph_command("--followers=1", "--platoon=cars"), environment, tmp_path),
        started([sys.executable, "-c", STOPWATCH], environment, tmp_path) as stopwatch,
    ):
        assert stopwatch.wait(PATIENCE) == 0
    assert float(stopwatch.log.read_text().splitlines()[-1]) >= 0


def test_bad_input_starts_no_node(tmp_path):
    code, output = run_graph(tmp_path, "--leader=missing.csv")
    assert (code, len(output.splitlines())) == (2, 1)
    assert "missing.csv" in output
    assert not (tmp_path / "out").exists()
