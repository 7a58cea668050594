"""What gazebo.launch.py starts and writes. Scripts that give a version stand for the programs."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from platoon_mpc.bringup.gazebo import GAZEBO_ARGUMENTS, gazebo_platoon
from platoon_mpc.bringup.gazebo_world import fitted_bridge, fitted_world
from platoon_mpc.model.centreline import Centreline, Pose
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.support.errors import InputError

SHIPPED = Path(__file__).parent.parent.parent / "config" / "gazebo"
HARMONIC, FORTRESS = {"gz": "8.10.0"}, {"ign": "6.16.0"}
CLASSIC = {"gz": "Invalid arguments"}


@pytest.fixture
def install(tmp_path, monkeypatch):
    def with_files(programs, bridge_links_to=""):
        files = {f"bin/{name}": f"#!/bin/sh\necho {answer}\n" for name, answer in programs.items()}
        files["geometry_msgs/__init__.py"] = ""
        if bridge_links_to is not None:
            files["lib/ros_gz_bridge/parameter_bridge"] = ""
            files["lib/libros_gz_bridge.so"] = bridge_links_to
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
            (tmp_path / name).chmod(0o755)
        monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
        monkeypatch.setenv("PATH", str(tmp_path / "bin"))
        monkeypatch.syspath_prepend(tmp_path)

    return with_files


def launch(folder, **words):
    blank = dict.fromkeys([*GAZEBO_ARGUMENTS, "config", "overwrite"])
    return gazebo_platoon({**blank, "out": str(folder / "out"), **words}, SHIPPED)


def number(element, path):
    return float(element.findtext(path).split()[0])


def test_each_adapter_gets_a_model_and_two_topics(tmp_path, install):
    install(HARMONIC)
    graph = launch(tmp_path, followers="5", platoon="large", gui="false", real_time_factor="0.5")
    out = tmp_path / "out"
    assert graph[0].arguments == ("sim", "-r", "-s", str(out / "world.sdf"))
    assert [process.executable for process in graph].count("adapter") == 5
    assert all(each.parameters["use_sim_time"] for each in graph if each.package == "platoon_mpc")
    world = ElementTree.parse(out / "world.sdf")
    assert number(world, ".//real_time_factor") == 0.5
    assert [(car.get("name"), number(car, "pose")) for car in world.findall("world/model")[1:]] == [
        (f"vehicle_{place}", -65 * place) for place in range(6)
    ]
    adapters = json.loads((out / "vehicles.json").read_text())["vehicles"]
    bridged = yaml.safe_load((out / "bridge.yaml").read_text())
    assert {entry["topic_name"]: entry["direction"] for entry in bridged} == {
        "/clock": "GZ_TO_ROS",
        **{entry["odometry"]: "GZ_TO_ROS" for entry in adapters},
        **{entry["command"]: "ROS_TO_GZ" for entry in adapters},
    }


def test_the_circuit_has_its_road_lidars_and_a_process_on_board_each_car(tmp_path, install):
    install(HARMONIC)
    gazebo, _, *cars = launch(tmp_path, world="circuit", followers="9", gui="false")
    assert "--headless-rendering" in gazebo.arguments
    assert [(car.executable, car.parameters["vehicle"]) for car in cars] == [
        ("onboard", own) for own in range(10)
    ]
    known = [json.loads(Path(car.parameters["vehicles"]).read_text()) for car in cars]
    assert [[entry["id"] for entry in own["vehicles"]] for own in known] == [[n] for n in range(10)]
    scans = [own["vehicles"][0]["scan"] for own in known[1:]]
    world, road = (
        ElementTree.parse(tmp_path / "out/world.sdf"),
        Centreline(known[0]["road"]["waypoints"]),
    )
    assert [topic.text for topic in world.findall(".//sensor/topic")] == scans
    bridged = yaml.safe_load((tmp_path / "out/bridge.yaml").read_text())
    assert [each["topic_name"] for each in bridged if "Scan" in each["ros_type_name"]] == scans

    def place(element):
        x, y, *_, yaw = map(float, element.findtext("pose").split())
        return road.locate(Pose(x, y, yaw))

    surface, *models = world.findall("world/model")
    for number, (distance, offset, misalignment) in enumerate(map(place, models)):
        assert road.lead(distance, -7.5 * number) == pytest.approx(0, abs=1e-3)
        assert max(offset, misalignment) < 0.05
    drawn = [place(each) for each in surface.iter("visual") if "asphalt" in each.get("name")]
    assert len(drawn) > road.lap / 4
    assert max(each.offset for each in drawn) < 0.01


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ({"world": "moon"}, "must be straight or circuit"),
        ({"world": "circuit", "followers": "40"}, "305 m long at rest, and its road only 270 m"),
        ({"world": "circuit", "lead": "model"}, "driven or external"),
    ],
)
def test_a_circuit_that_cannot_be_driven(tmp_path, install, words, message):
    install(HARMONIC)
    with pytest.raises(InputError, match=message):
        launch(tmp_path, **words)
    assert not (tmp_path / "out").exists()


def test_each_car_has_its_own_length_and_can_brake_as_its_controller_expects(tmp_path):
    followers = [{"id": 7, "length": 18, "max_brake": 5}, {"length": 0.7, "max_brake": 12}]
    platoon = {"leader_length": 4, "spacing": 25, "followers": followers}
    (tmp_path / "mixed.yaml").write_text(yaml.safe_dump({"preset": "highway", "platoon": platoon}))
    world = ElementTree.fromstring(fitted_world(SHIPPED, load_settings(tmp_path / "mixed.yaml")))
    cars = world.findall("world/model")[1:]
    for car, length, brake in zip(cars, (4, 18, 0.7), (12, 5, 12), strict=True):
        body = car.find("link/collision")
        assert (number(body, ".//size"), number(body, "pose")) == (length, -length / 2)
        radius = number(car, "plugin/wheel_radius")
        wheels = car.findall("link/collision/geometry/sphere/../../..")
        assert len(wheels) == 4
        for wheel in wheels:
            x, _, z = map(float, wheel.findtext("pose").split()[:3])
            assert -length + radius < x < -radius
            assert z == number(wheel, ".//sphere/radius") == radius
        limit = -number(car, "plugin/min_acceleration")
        assert brake < limit < min(brake + 0.5, 9.8 * number(car, ".//mu"))
        assert car.findtext("plugin/odom_topic") == f"/model/{car.get('name')}/wheel_odometry"


def test_the_ground_outlasts_an_hour_at_any_speed():
    """Cars fall off a plane after 1,050 m, whatever size it is given."""
    ground = ElementTree.parse(SHIPPED / "world.sdf").find("world/model/link/collision")
    assert number(ground, "geometry/box/size") / 2 > 3600 * 100


def test_the_shipped_world_and_bridge_are_those_for_the_shipped_platoon():
    settings = load_settings(SHIPPED / "platoon.yaml")
    assert ElementTree.canonicalize(
        fitted_world(SHIPPED, settings), strip_text=True
    ) == ElementTree.canonicalize(from_file=SHIPPED / "world.sdf", strip_text=True)
    bridge = yaml.safe_load((SHIPPED / "bridge.yaml").read_text())
    assert yaml.safe_load(fitted_bridge(SHIPPED, settings)) == bridge


@pytest.mark.parametrize(
    ("programs", "library", "command"),
    [
        (FORTRESS, "", "ign gazebo"),
        (FORTRESS | HARMONIC, "", "gz sim"),
        (FORTRESS | CLASSIC, "", "ign gazebo"),
        (FORTRESS | HARMONIC, "libignition-transport11.so", "ign gazebo"),
        (FORTRESS | HARMONIC, "libgz-transport13.so", "gz sim"),
    ],
)
def test_the_gazebo_that_the_bridge_speaks_to_is_started(
    tmp_path, install, programs, library, command
):
    install(programs, library)
    gazebo = launch(tmp_path)[0]
    assert f"{gazebo.executable} {gazebo.arguments[0]}" == command
    plugins = ElementTree.parse(tmp_path / "out" / "world.sdf").findall(".//plugin")
    file, name = ("gz-sim-", "gz::sim::")
    if command == "ign gazebo":
        file, name = ("ignition-gazebo-", "ignition::gazebo::")
    assert len(plugins) == 11
    assert all(plugin.get("filename").startswith(file) for plugin in plugins)
    assert all(plugin.get("name").startswith(name) for plugin in plugins)


@pytest.mark.parametrize(
    ("distribution", "programs", "library", "message"),
    [
        ("humble", HARMONIC, "libignition-transport11", r"for Gazebo Fortress.*ros-gzharmonic`"),
        ("humble", {}, None, r"humble-ros-gz` for Fortress, or .*humble-ros-gzharmonic` instead"),
        ("jazzy", HARMONIC, None, r"ros_gz_bridge is missing.*jazzy-ros-gz`, or add simulator:="),
        ("jazzy", {}, "", r"the program gz, or Fortress's ign, is missing.*jazzy-ros-gz`$"),
    ],
)
def test_what_is_missing_is_named_unless_the_user_starts_the_simulator(
    tmp_path, monkeypatch, install, distribution, programs, library, message
):
    monkeypatch.setenv("ROS_DISTRO", distribution)
    install(programs, library)
    with pytest.raises(InputError, match=message):
        launch(tmp_path)
    assert not (tmp_path / "out").exists()
    assert {process.package for process in launch(tmp_path, simulator="false")} == {"platoon_mpc"}


def test_a_users_world_in_the_output_folder_is_kept(tmp_path, install):
    install(HARMONIC)
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "world.sdf").write_text("mine")
    with pytest.raises(InputError, match=r"already holds world\.sdf"):
        launch(tmp_path)
    assert (tmp_path / "out" / "world.sdf").read_text() == "mine"


@pytest.mark.parametrize("word", ["0", "-1", "nan", "inf", "fast"])
def test_a_bad_real_time_factor(tmp_path, word):
    with pytest.raises(InputError, match=r"must be a number from 0\.01 to 100"):
        launch(tmp_path, real_time_factor=word)
