"""What the three adapter launch files start and write. No process is started here."""

import importlib.util
import json
from pathlib import Path

import pytest
import yaml

from platoon_mpc.bringup import carla, gazebo
from platoon_mpc.bringup.adapting import adapted_platoon
from platoon_mpc.support.errors import InputError

CONFIG = Path(__file__).parent.parent.parent / "config"
PROGRAMS = (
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
    pedals = tmp_path / "out" / "pedals.yaml"
    assert pedals.read_text() == (CONFIG / "carla" / "pedals.yaml").read_text()
    assert all(str(pedals) in each.arguments for each in graph[2:14])


def test_carlas_cars_start_on_a_towns_lane(tmp_path, installed):
    with pytest.raises(InputError, match="town needs a vehicles file"):
        carla.carla_platoon(given(tmp_path, town="Town04"), CONFIG / "carla")
    values = yaml.safe_load((CONFIG / "carla" / "vehicles.yaml").read_text())
    values["defaults"]["steer"], values["road"] = "road", {"waypoints": [[40, -10], [40, -500]]}
    (tmp_path / "town.yaml").write_text(yaml.safe_dump(values))
    words = given(tmp_path, town="Town04", vehicles=str(tmp_path / "town.yaml"))
    carla.carla_platoon(words, CONFIG / "carla")
    cars = json.loads((tmp_path / "out" / "objects.json").read_text())["objects"]
    assert [[car["spawn_point"][key] for key in ("x", "y", "yaw")] for car in cars] == [
        [40, -37.5 + 7.5 * place, -90] for place in range(4)
    ]
    bridge = yaml.safe_load((tmp_path / "out" / "bridge.yaml").read_text())["carla_ros_bridge"]
    assert bridge["ros__parameters"]["town"] == "Town04"
    assert {entry["steer"] for entry in adapters_in(tmp_path)} == {"road"}


def test_carlas_car_can_be_chosen(tmp_path, installed):
    with pytest.raises(InputError, match="name a blueprint"):
        carla.carla_platoon(given(tmp_path, car="lincoln"), CONFIG / "carla")
    carla.carla_platoon(given(tmp_path, car="vehicle.lincoln.mkz_2020"), CONFIG / "carla")
    cars = json.loads((tmp_path / "out" / "objects.json").read_text())["objects"]
    assert [car["type"] for car in cars] == ["vehicle.lincoln.mkz_2020"] * 4


def test_missing_ackermann_messages_say_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    monkeypatch.setenv("ROS_DISTRO", "jazzy")
    with pytest.raises(InputError, match="sudo apt install ros-jazzy-ackermann-msgs"):
        carla.carla_platoon(given(tmp_path), CONFIG / "carla")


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


@pytest.mark.parametrize("followers", [3, 10, 12])
def test_carla_and_the_platoon_fit_in_32_processes_with_viewers(tmp_path, installed, followers):
    graph = carla.carla_platoon(given(tmp_path, followers=str(followers)), CONFIG / "carla")
    assert len(graph) <= 32 - 5
    shared = [int(own) for each in graph if "adapters" in each.name for own in each.arguments[1:]]
    alone = [each.parameters["vehicle"] for each in graph if each.executable == "adapter"]
    assert sorted(shared + alone) == list(range(1, followers + 1))
