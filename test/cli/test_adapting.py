"""What the three adapter launch files start and write. No process is started here."""

import importlib.util
import json
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from platoon_mpc.cli import carla, gazebo
from platoon_mpc.cli.adapting import adapted_platoon
from platoon_mpc.model.errors import InputError
from platoon_mpc.model.loading import load_settings

CONFIG = Path(__file__).parent.parent.parent / "config"
PROGRAMS = (
    "bin/gz",
    "lib/ros_gz_bridge/parameter_bridge",
    "lib/carla_ros_bridge/bridge",
    "lib/carla_spawn_objects/carla_spawn_objects",
    "lib/carla_ackermann_control/carla_ackermann_control_node",
)


def given(folder, **words):
    names = [*gazebo.GAZEBO_ARGUMENTS, *carla.CARLA_ARGUMENTS, "config", "overwrite"]
    return {**dict.fromkeys(names), "out": str(folder / "out"), **words}


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """Empty files where the simulators' packages would be."""
    prefix = tmp_path / "prefix"
    for name in (*PROGRAMS, "ackermann_msgs/__init__.py", "geometry_msgs/__init__.py"):
        (prefix / name).parent.mkdir(parents=True, exist_ok=True)
        (prefix / name).touch(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(prefix))
    monkeypatch.setenv("PATH", str(prefix / "bin"), prepend=":")
    monkeypatch.syspath_prepend(prefix)
    return prefix


def adapters_in(folder):
    return json.loads((folder / "out" / "vehicles.json").read_text())["vehicles"]


def test_gazebo_gets_a_model_and_two_topics_for_each_adapter(tmp_path, installed):
    words = given(tmp_path, followers="5", platoon="large", gui="false")
    graph = gazebo.gazebo_platoon(words, CONFIG / "gazebo")
    assert graph[0].arguments == ("sim", "-r", "-s", str(tmp_path / "out" / "world.sdf"))
    assert [process.executable for process in graph].count("adapter") == 5
    assert all(each.parameters["use_sim_time"] for each in graph if each.package == "platoon_mpc")
    cars = ElementTree.parse(tmp_path / "out" / "world.sdf").findall("world/model")[1:]
    assert [(car.get("name"), float(car.findtext("pose").split()[0])) for car in cars] == [
        (f"vehicle_{place}", -65 * place) for place in range(6)
    ]
    assert cars[3].findtext(".//box/size").split()[0] == "10"
    bridged = yaml.safe_load((tmp_path / "out" / "bridge.yaml").read_text())
    assert {entry["topic_name"]: entry["direction"] for entry in bridged} == {
        "/clock": "GZ_TO_ROS",
        **{entry["odometry"]: "GZ_TO_ROS" for entry in adapters_in(tmp_path)},
        **{entry["command"]: "ROS_TO_GZ" for entry in adapters_in(tmp_path)},
    }


def test_carla_gets_a_car_a_role_and_a_controller_for_each_adapter(tmp_path, installed):
    words = given(tmp_path, followers="11", spacing="9", port="3000")
    graph = carla.carla_platoon(words, CONFIG / "carla")
    roles = [entry["command"].split("/")[2] for entry in adapters_in(tmp_path)]
    cars = json.loads((tmp_path / "out" / "objects.json").read_text())["objects"]
    assert [car["id"] for car in cars] == roles
    assert [car["spawn_point"]["x"] for car in cars] == [119 - 9 * place for place in range(12)]
    # The spawner puts these into float fields, which refuse an int.
    assert all(type(value) is float for car in cars for value in car["spawn_point"].values())
    values = yaml.safe_load((tmp_path / "out" / "bridge.yaml").read_text())
    bridge = values["carla_ros_bridge"]["ros__parameters"]
    assert (bridge["ego_vehicle_role_name"], bridge["port"]) == (roles, 3000)
    assert Path(bridge["town"]).is_file()
    assert [each.arguments[-1] for each in graph[2:14]] == [f"role_name:={role}" for role in roles]


def test_the_shipped_files_are_those_for_three_followers():
    settings, shipped = (
        load_settings(platoon="highway", followers=3, spacing=7.5),
        CONFIG / "gazebo",
    )
    assert ElementTree.canonicalize(
        gazebo.fitted_world(shipped, settings), strip_text=True
    ) == ElementTree.canonicalize(from_file=shipped / "world.sdf", strip_text=True)
    for fitted, file in (
        (gazebo.fitted_bridge(shipped, settings), shipped / "bridge.yaml"),
        (carla.fitted_objects(CONFIG / "carla", settings), CONFIG / "carla" / "objects.json"),
    ):
        assert yaml.safe_load(fitted) == yaml.safe_load(file.read_text())


def test_a_missing_bridge_is_named_unless_the_user_starts_it(tmp_path, installed):
    (installed / PROGRAMS[1]).unlink()
    with pytest.raises(InputError, match=r"ros_gz_bridge is missing.*-ros-gz`.*simulator:=false"):
        gazebo.gazebo_platoon(given(tmp_path), CONFIG / "gazebo")
    assert not (tmp_path / "out").exists()
    graph = gazebo.gazebo_platoon(given(tmp_path, simulator="false"), CONFIG / "gazebo")
    assert {process.package for process in graph} == {"platoon_mpc"}


def test_missing_ackermann_messages_say_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    monkeypatch.setenv("ROS_DISTRO", "jazzy")
    with pytest.raises(InputError, match="sudo apt install ros-jazzy-ackermann-msgs"):
        carla.carla_platoon(given(tmp_path), CONFIG / "carla")


def test_a_users_world_in_the_output_folder_is_kept(tmp_path, installed):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "world.sdf").write_text("mine")
    with pytest.raises(InputError, match=r"already holds world\.sdf"):
        gazebo.gazebo_platoon(given(tmp_path), CONFIG / "gazebo")
    assert (tmp_path / "out" / "world.sdf").read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ({"lockstep": "true"}, "lockstep is not possible"),
        ({"lead": "human"}, "must be one of driven, external, model"),
        ({"vehicles": "absent.yaml"}, "absent.yaml"),
    ],
)
def test_bad_arguments(tmp_path, words, message):
    with pytest.raises(InputError, match=message):
        adapted_platoon(given(tmp_path, **words))
