"""Watch and record real nodes."""

import contextlib
import json
import os
import signal
import sys
from pathlib import Path

import pytest
import yaml
from ros_support import (
    PATIENCE,
    column_in,
    graph_command,
    ros_environment,
    started,
    summary_in,
    wait_until,
)
from rviz_rules import CUBE, assert_drawable
from viewing import Terminal, install_program, read_recording

from platoon_mpc.bringup.graph import Process
from platoon_mpc.bringup.supervisor import command_line, installed_executables
from platoon_mpc.views.scene import MODE_COLOURS

# Stands in for rqt_plot. The first window for speed misses the topic, as the real one may.
RQT_PLOT = f"""#!{sys.executable}
import json, os, pathlib, sys, time
name = sys.argv[1].rpartition("/")[2].partition("[")[0]
settings = pathlib.Path(os.environ["XDG_CONFIG_HOME"], "ros.org/rqt_gui.ini").read_text()
note = dict(curves=sys.argv[1:], settings=settings, pid=os.getpid(), nice=os.nice(0))
if name == "speed" and not os.path.exists("missed"):
    import rclpy
    rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
    node = rclpy.create_node(f"rqt_gui_py_node_{{os.getpid()}}")
    pathlib.Path("missed").touch()
else:
    pathlib.Path(name).write_text(json.dumps(note))
    os.rename(name, name + ".json")
time.sleep({PATIENCE})
"""


def without_viewers(environment):
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return {name: value for name, value in environment.items() if name not in names}


def test_a_run_without_its_viewers_goes_on_and_is_recorded_whole(tmp_path):
    (tmp_path / "cut.yaml").write_text("faults: {crashes: [{vehicle: 2, start: 52}]}")
    options = "--followers 2 --duration 54 --lockstep --nodes-per-process 2 --config cut.yaml"
    command = graph_command(*options.split(), "--rviz", "--plot", "--record", "--out", "out")
    with started(command, without_viewers(ros_environment()), tmp_path) as process:
        assert process.wait(PATIENCE) == 0
    log, out = process.log.read_text(), tmp_path / "out"
    assert "note: rviz2 " in log
    assert "note: rqt_plot " in log
    assert "\033" not in log
    topics = read_recording(out)
    for vehicle in range(3):
        positions = [state.position for state in topics[f"/platoon/vehicle_{vehicle}/state"]]
        assert positions == column_in(out, "position_m")[:, vehicle].tolist()
    commands = [status.command for status in topics["/platoon/vehicle_1/status"]]
    assert commands == column_in(out, "command_mps2")[:, 1].tolist()
    assert topics["/platoon/run"][0].last_step == 54
    assert (
        topics["/platoon/overview"][-1].speed.tolist() == column_in(out, "speed_mps")[-1].tolist()
    )
    for array in topics["/platoon/markers"]:
        assert_drawable(array, "platoon")
    *_, tail = (own for own in topics["/platoon/markers"][-1].markers if own.type == CUBE)
    assert (tail.color.r, tail.color.g, tail.color.b) == pytest.approx(MODE_COLOURS["silent"])
    overall, _, crashed = topics["/diagnostics"][-1].status
    assert (overall.name, overall.level) == ("platoon: overall", 2)
    assert (crashed.name, crashed.level) == ("platoon: controller_2", 3)


def test_windows_open_and_close_and_ctrl_c_leaves_a_whole_recording(tmp_path):
    install_program(tmp_path / "bin/rviz2", 'cp "$2" layout.rviz; echo no OpenGL; exit 3')
    install_program(tmp_path / "bin/rqt_plot", RQT_PLOT)
    environment = {**ros_environment(), "DISPLAY": "unused"}
    environment["PATH"] = f"{tmp_path / 'bin'}{os.pathsep}{environment['PATH']}"
    (tmp_path / "long.csv").write_text("time_s,speed_mps\n0,25\n2000,25\n")
    options = "--followers 2 --leader long.csv --nodes-per-process 2 --rviz --plot --record"
    options += " --namespace fleet/a"
    notes = [tmp_path / f"{name}.json" for name in ("spacing_error", "speed", "command")]
    with started(graph_command(*options.split(), "--out", "out"), environment, tmp_path) as process:
        wait_until(lambda: all(map(Path.exists, notes)) and " of 2000 s" in process.log.read_text())
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
    log = process.log.read_text()
    assert "rviz2 ended with code 3; the run goes on without it\n  no OpenGL" in log
    assert "Traceback" not in log
    topics = read_recording(tmp_path / "out")
    assert (
        topics["/fleet/a/vehicle_2/status"][-1].step >= summary_in(tmp_path / "out")["duration_s"]
    )
    layout = yaml.safe_load((tmp_path / "layout.rviz").read_text())["Visualization Manager"]
    markers = topics[layout["Displays"][0]["Topic"]["Value"]]
    assert_drawable(markers[-1], layout["Global Options"]["Fixed Frame"])
    assert (tmp_path / "missed").exists()
    for window in (json.loads(note.read_text()) for note in notes):
        assert "x_limits=0, 30" in window["settings"]
        assert window["nice"] == min(os.nice(0) + 10, 19)
        assert not Path(f"/proc/{window['pid']}").exists()
        for curve in window["curves"]:
            topic, _, field = curve.rpartition("/")
            name, _, index = field.rstrip("]").partition("[")
            assert isinstance(getattr(topics[topic][-1], name)[int(index)], float)


@contextlib.contextmanager
def simulator(environment):
    """A node of this process, and a function that spins it until a condition holds."""
    import rclpy
    from rclpy.executors import SingleThreadedExecutor

    context = rclpy.Context()
    context.init(domain_id=int(environment["ROS_DOMAIN_ID"]))
    node = rclpy.create_node("simulator", namespace="/platoon", context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)

    def spin_until(condition):
        def check():
            for _ in range(20):
                executor.spin_once(0.0)
            return condition()

        wait_until(check)

    try:
        yield node, spin_until
    finally:
        executor.shutdown()
        node.destroy_node()
        context.shutdown()


def test_viewers_that_join_see_simulated_time_through_a_pause_and_a_reset(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    environment = {**ros_environment(), "TERM": "xterm"}
    from builtin_interfaces.msg import Time
    from diagnostic_msgs.msg import DiagnosticArray
    from rosgraph_msgs.msg import Clock

    from platoon_mpc import msg
    from platoon_mpc.nodes import topics

    (tmp_path / "one.yaml").write_text("platoon: {size: 1}\nrun: {lockstep: true}")
    with Terminal() as terminal, simulator(environment) as (node, spin_until):
        device = os.ttyname(terminal.stream.fileno())
        parameters = {"settings": "one.yaml", "use_sim_time": True, "terminal": device}
        monitor = command_line(Process("monitor", "monitor", parameters), installed_executables())
        samples, reports = [], []
        node.create_subscription(msg.Overview, "overview", samples.append, 10)
        node.create_subscription(DiagnosticArray, "/diagnostics", reports.append, 10)
        clock = node.create_publisher(Clock, "/clock", 1)
        runs = node.create_publisher(msg.Run, topics.RUN, topics.LATEST)
        status = node.create_publisher(msg.ControllerStatus, "vehicle_1/status", topics.RECORDED)
        states = [
            node.create_publisher(msg.VehicleState, f"vehicle_{own}/state", topics.RECORDED)
            for own in (0, 1)
        ]
        steps = iter(range(10**6))

        def drive(run, second, spacing):
            step = next(steps)
            clock.publish(Clock(clock=Time(sec=second)))
            status.publish(msg.ControllerStatus(run=run, vehicle=1, step=step))
            for publisher, position in zip(states, (spacing, 0.0), strict=True):
                publisher.publish(msg.VehicleState(run=run, tick=step, position=position))
            return (
                samples
                and samples[-1].run == run
                and reports
                and (reports[-1].header.stamp.sec, reports[-1].status[0].level) == (second, b"\0")
                and f"{spacing:.2f}" in terminal.text
            )

        with started(monitor, environment, tmp_path) as process:
            runs.publish(msg.Run(id=1, state=msg.Run.RUNNING, last_step=10**5))
            spin_until(lambda: drive(1, 500, 61.25))
            assert samples[-1].spacing_error[1] == 1.25
            # rqt_plot would take a header's stamp for wall time.
            assert not hasattr(samples[-1], "header")
            spin_until(lambda: reports[-1].status[0].message == "no new vehicle states")
            steps = iter(range(10**6))
            runs.publish(msg.Run(id=2, state=msg.Run.RUNNING, last_step=10**5))
            spin_until(lambda: drive(2, 3, 58.5))
            assert samples[-1].spacing_error[1] == -1.5
    assert "\033" not in process.log.read_text()
    assert "Traceback" not in process.log.read_text()
    assert not any(terminal.screen())
