import math
import os
from pathlib import Path

import numpy as np
import pytest
import yaml
from viewing import install_program

from platoon_mpc.bringup.graph import OnExit, platoon_graph, viewer_graph
from platoon_mpc.nodes.viewers import windows
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.schema import desired_spacings
from platoon_mpc.views.scene import view_length

LAYOUT = Path(__file__).parents[3] / "config" / "platoon.rviz"
SETTINGS_FILE = Path("out/settings.json")


@pytest.fixture(autouse=True)
def _bare_host(tmp_path, monkeypatch):
    for name in ("WAYLAND_DISPLAY", "QT_QPA_PLATFORM", "ROS_DISTRO"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("DISPLAY", "unused")
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"{tmp_path / 'other'}{os.pathsep}{tmp_path}")


def test_a_missing_program_is_named_with_its_package(monkeypatch):
    assert "source a ROS 2 install" in windows.obstacle("rviz2")
    monkeypatch.setenv("ROS_DISTRO", "jazzy")
    assert "apt install ros-jazzy-rqt-plot" in windows.obstacle("rqt_plot")
    assert viewer_graph(load_settings(rviz=True, plot=True), SETTINGS_FILE) == []


def test_a_program_needs_a_display(tmp_path, monkeypatch):
    install_program(tmp_path / "bin/rviz2")
    assert windows.obstacle("rviz2") == ""
    monkeypatch.setenv("DISPLAY", "")
    assert "no display" in windows.obstacle("rviz2")


def test_only_what_is_asked_for_and_installed_opens(tmp_path):
    install_program(tmp_path / "lib/rqt_plot/rqt_plot")
    (viewer,) = viewer_graph(load_settings(rviz=True, plot=True), SETTINGS_FILE)
    assert (viewer.parameters["rviz"], viewer.parameters["plot"]) == (False, True)
    assert viewer.on_exit is OnExit.IGNORE
    graph = platoon_graph(load_settings(followers=1, record=True), SETTINGS_FILE)
    assert [process.name for process in graph] == ["monitor", "leader", "controller_1"]


@pytest.mark.parametrize(
    ("followers", "places"), [(1, [1]), (3, [1, 2, 3]), (10, [1, 3, 5, 7, 10])]
)
def test_plots_show_a_few_followers_from_first_to_last(followers, places):
    error, speed, command = windows.plots("/t", load_settings(followers=followers).platoon)
    assert error.curves == [f"/t/spacing_error[{place}]" for place in places]
    assert speed.curves == [f"/t/speed[{place}]" for place in (0, *places)]
    assert command.curves == [f"/t/command[{place}]" for place in (0, *places)]


@pytest.mark.parametrize("preset", ["small", "large", "highway"])
@pytest.mark.parametrize("followers", [1, 3, 10])
def test_the_camera_sees_the_whole_platoon(preset, followers):
    platoon = load_settings(platoon=preset, followers=followers).platoon
    layout = yaml.safe_load(LAYOUT.read_text())
    windows.fit_layout(layout, view_length(platoon), "/markers")
    view = layout["Visualization Manager"]["Views"]["Current"]
    # rviz2's orbit camera, with its 45 degrees of height, in a window of 3 by 2.
    yaw, pitch = view["Yaw"], view["Pitch"]
    back = math.cos(pitch) * np.array([math.cos(yaw), math.sin(yaw), math.tan(pitch)])
    right = np.array([-math.sin(yaw), math.cos(yaw), 0.0])
    eye = np.array([view["Focal Point"][axis] for axis in "XYZ"]) + view["Distance"] * back
    for x in (platoon.followers[0].length, -followers * desired_spacings(platoon, 25.0)[0]):
        ray = np.array([x, 0.0, 0.0]) - eye
        half_height = -(ray @ back) * math.tan(math.pi / 8)
        assert abs(ray @ right) < 1.5 * half_height
        assert abs(ray @ np.cross(back, right)) < half_height


def test_a_layout_for_a_road_looks_at_its_middle_in_the_frame_of_the_map():
    layout = yaml.safe_load(LAYOUT.read_text())
    leader = windows.vehicle_frame("/fleet/a", 0)
    windows.fit_layout_to_road(layout, [(100, 0), (300, 0), (300, 80)], leader)
    manager = layout["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == "map"
    view, (_, along, above) = manager["Views"]["Current"], manager["Views"]["Saved"]
    assert view["Focal Point"] == {"X": 200, "Y": 40, "Z": 0}
    assert 1.5 * view["Distance"] * math.tan(math.pi / 8) > 100
    assert (above["X"], above["Y"], along["Target Frame"]) == (200, 40, "fleet/a/vehicle_0")
