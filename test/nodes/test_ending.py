"""How a node ends, when DDS or a busy host gets in the way."""

import subprocess
import sys

import pytest
from ros_support import PATIENCE, ros_environment, started, summary_in

from platoon_mpc.api import load_settings
from platoon_mpc.bringup.graph import leader_graph, platoon_graph
from platoon_mpc.bringup.preparation import prepare_run
from platoon_mpc.bringup.supervisor import command_line, installed_executables
from platoon_mpc.nodes import reports

# A call through PyDLL keeps the interpreter's lock.
HANGS = """
import ctypes, sys
from platoon_mpc.nodes.exit_timeout import exit_within
print("last words", end="")
exit_within(1, int(sys.argv[1]))
ctypes.PyDLL(None).sleep(600)
"""

# What a monitor finds if the whole run passed while it was held up.
A_RUN_THAT_IS_OVER = """
import rclpy
from platoon_mpc.msg import Run, VehicleState
from platoon_mpc.nodes import topics
rclpy.init()
node = rclpy.create_node("leader", namespace="platoon")
for vehicle in (0, 1):
    states = node.create_publisher(VehicleState, f"vehicle_{vehicle}/state", topics.RECORDED)
    for tick in range(3):
        place = 25.0 * tick - 60.0 * vehicle
        states.publish(VehicleState(run=7, vehicle=vehicle, tick=tick, position=place, speed=25.0))
over = Run(id=7, state=Run.FINISHED, last_step=2)
node.create_publisher(Run, "run", topics.LATEST).publish(over)
rclpy.spin(node)
"""

# A monitor on a host that has no memory left for the log's first growth.
SHORT_OF_MEMORY = """
import sys
from platoon_mpc.nodes.process import main
from platoon_mpc.results import recording
recording._FIRST_ROWS, recording.has_memory = 20, lambda size: False
sys.exit(main("monitor", sys.argv[1:]))
"""


@pytest.mark.untimed
def test_a_monitor_that_runs_out_of_memory_saves_the_steps_and_says_so(tmp_path):
    environment, settings = ros_environment(), load_settings(followers=1, lockstep=True)
    graph = platoon_graph(settings, prepare_run(settings, tmp_path / "out", overwrite=False))
    monitor, leader, controller = (command_line(each, installed_executables()) for each in graph)
    monitor[1:2] = "-c", SHORT_OF_MEMORY
    reporting = {**environment, reports.VARIABLE: str(tmp_path / "monitor")}
    with (
        started(leader, environment, tmp_path),
        started(controller, environment, tmp_path),
        started(monitor, reporting, tmp_path) as short,
    ):
        assert short.wait(PATIENCE) == 1
    assert "Traceback" not in short.log.read_text()
    assert "memory ran out at 10 s" in short.log.read_text()
    assert "memory ran out" in reports.take_report(tmp_path / "monitor", reports.FAILURE)
    summary = summary_in(tmp_path / "out")
    assert (summary["complete"], summary["duration_s"]) == (False, 9)


@pytest.mark.parametrize("code", [0, 2])
@pytest.mark.untimed
def test_a_process_that_hangs_after_its_work_ends_with_its_own_code(code):
    command = [sys.executable, "-c", HANGS, str(code)]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert (ended.returncode, ended.stdout) == (code, "last words")


@pytest.mark.untimed
def test_a_monitor_that_hears_only_of_the_end_keeps_the_run(tmp_path):
    environment = ros_environment()
    settings = load_settings(followers=1, duration=2, lockstep=True)
    monitor, _ = leader_graph(settings, prepare_run(settings, tmp_path / "out", overwrite=False))
    with (
        started([sys.executable, "-c", A_RUN_THAT_IS_OVER], environment, tmp_path),
        started(command_line(monitor, installed_executables()), environment, tmp_path) as late,
    ):
        late.wait(PATIENCE)
    summary = summary_in(tmp_path / "out")
    assert (summary["complete"], summary["duration_s"]) == (True, 2)
