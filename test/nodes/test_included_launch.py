"""The launch files inside a user's own, wherever ROS 2's launcher is installed."""

import json
import os
import signal

import numpy as np
import pytest
from ros_support import (
    PATIENCE,
    children_of,
    column_in,
    ros_environment,
    signal_node,
    started,
    summary_in,
    wait_for_output,
)
from viewing import read_recording

from platoon_mpc.api import load_settings, simulate

pytest.importorskip("launch_ros", reason="launch_ros comes with ROS 2, and has no wheel")

PARENT = """
import json, os
from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import *
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import PushRosNamespace

def platoon(file="platoon10", **arguments):
    path = os.path.join(get_package_share_directory("platoon_mpc"), "launch", file + ".launch.py")
    arguments = {{name: str(value) for name, value in arguments.items()}}
    return IncludeLaunchDescription(
        PythonLaunchDescriptionSource(path), launch_arguments=arguments.items())

def own(*names):
    return [DeclareLaunchArgument(name, default_value="parent's") for name in names]

def save(context):
    with open("table.json", "w") as file:
        json.dump({{**context.launch_configurations, "environment": dict(os.environ)}}, file)

# It ends well only if it is left alone until the test lets it go.
bystander = ExecuteProcess(cmd=["sh", "-c", "until [ -e go ]; do sleep 0.1; done; touch survived"])
short = dict(followers=1, duration=60, lockstep=True)

def generate_launch_description():
    return LaunchDescription([{entities}, OpaqueFunction(function=save)])
"""

XML_PARENT = """
<launch>
  <arg name="config" default="robot.yaml"/>
  <arg name="horizon" default="far"/>
  <include file="$(find-pkg-share platoon_mpc)/launch/platoon10.launch.py">
    <arg name="horizon" value="0"/>
  </include>
  <log message="horizon is still $(var horizon)"/>
</launch>
"""


def parent(folder, entities, *arguments):
    (folder / "parent.launch.py").write_text(PARENT.format(entities=entities))
    environment = {**ros_environment(), "ROS_LOG_DIR": str(folder)}
    return started(["ros2", "launch", "./parent.launch.py", *arguments], environment, folder)


def let_go(folder, process):
    (folder / "go").touch()
    assert process.wait(PATIENCE) == 0, process.log.read_text()
    assert (folder / "survived").exists()


def test_two_includes_and_their_parent_keep_their_own_arguments(tmp_path):
    entities = """
        *own("config", "namespace", "rviz2"),
        platoon(**short, namespace="a", spacing=50, rviz=False),
        GroupAction([PushRosNamespace("fleet"), platoon(followers=1, lockstep=True)]),
        *own("rviz", "port", "followers")
    """
    arguments = "config:=robot.yaml", "rviz2:=true", "record:=true"
    with parent(tmp_path, entities, *arguments) as process:
        assert process.wait(PATIENCE) == 0, process.log.read_text()
    assert "error:" not in process.log.read_text()
    folders = {
        summary_in(folder)["settings"]["run"]["namespace"]: folder
        for folder in (tmp_path / "runs").iterdir()
    }
    for name, prefix, options in (
        ("a", "/a", {"duration": 60, "spacing": 50}),
        ("platoon", "/fleet/platoon", {}),
    ):
        expected = simulate(load_settings(followers=1, **options))
        assert np.abs(column_in(folders[name], "position_m") - expected.position).max() < 1e-9
        assert f"{prefix}/vehicle_1/state" in read_recording(folders[name])
    table = json.loads((tmp_path / "table.json").read_text())
    assert table.pop("environment").get("OMP_NUM_THREADS") == os.environ.get("OMP_NUM_THREADS")
    assert table == {
        **dict(word.split(":=") for word in arguments),
        **dict.fromkeys(("namespace", "rviz", "port", "followers"), "parent's"),
    }


@pytest.mark.parametrize(
    ("include", "cause"),
    [
        ("platoon(horizon=0)", "at least 1"),
        ("TimerAction(period=0.1, actions=[platoon(folowers=3)])", "did you mean followers"),
        ("*own('port'), platoon('carla', namespace='1st')", "namespace is '1st'"),
    ],
)
def test_a_bad_argument_spares_the_parent(tmp_path, include, cause):
    with parent(tmp_path, f"bystander, {include}") as process:
        wait_for_output(process, cause)
        let_go(tmp_path, process)
    assert cause in process.log.read_text().splitlines()[-1]
    assert "Traceback" not in process.log.read_text()


def test_an_xml_parent_keeps_its_arguments_too(tmp_path):
    (tmp_path / "parent.launch.xml").write_text(XML_PARENT)
    environment = {**ros_environment(), "ROS_LOG_DIR": str(tmp_path)}
    with started(["ros2", "launch", "./parent.launch.xml"], environment, tmp_path) as process:
        assert process.wait(PATIENCE) == 0
    output = process.log.read_text()
    assert "horizon is still far" in output
    assert "--horizon is 0" in output.splitlines()[-1]


def test_of_two_includes_in_one_namespace_one_is_refused(tmp_path):
    with parent(tmp_path, "bystander, platoon(**short), platoon(**short)") as process:
        wait_for_output(process, "Results are in")
        let_go(tmp_path, process)
    assert "/platoon has a leader already" in process.log.read_text().splitlines()[-1]
    (folder,) = (tmp_path / "runs").iterdir()
    assert summary_in(folder)["complete"]


def test_a_controller_restarts_in_the_pushed_namespace_and_a_failure_spares_the_parent(tmp_path):
    entities = "bystander, GroupAction([PushRosNamespace('fleet'), platoon(followers=1)])"
    with parent(tmp_path, entities) as process:
        wait_for_output(process, " of 150 s")
        signal_node(process, "controller_1", signal.SIGKILL)
        wait_for_output(process, "[controller_1-5]: process started")
        (line,) = (line for line in children_of(process) if "controller_1" in line)
        assert "__ns:=/fleet/platoon\0" in line
        signal_node(process, "leader", signal.SIGKILL)
        wait_for_output(process, "error: /fleet/platoon: leader was killed")
        let_go(tmp_path, process)
