import dataclasses
import json
import re
from pathlib import Path

import pytest

from platoon_mpc.readers.vehicles_file import load_vehicles_file
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.vehicles_file import RoadSettings, VehicleInterface, VehiclesFile
from platoon_mpc.support.errors import InputError

PAGE = Path(__file__).parent.parent.parent / "docs" / "adapter.md"


def load(folder, text, lead=None):
    (folder / "cars.yaml").write_text(text)
    return load_vehicles_file(folder / "cars.yaml", load_settings(followers=2), lead)


def test_entries_override_defaults_and_survive_being_saved(tmp_path):
    (tmp_path / "track.csv").write_text("x,y\n0,0\n5,5\n")
    interfaces = load(
        tmp_path,
        "defaults: {odometry: '/car_{id}/odom', front: 2}\nroad: {file: track.csv}\n"
        "vehicles: [{id: 2, front: 1, origin: [3, 4]}, {id: 9}]",
        lead="external",
    )
    assert [(car.kind, car.odometry, car.front, car.origin) for car in interfaces.vehicles] == [
        ("external", "/car_0/odom", 2, (0, 0, 0)),
        ("driven", "/car_1/odom", 2, (0, 0, 0)),
        ("driven", "/car_2/odom", 1, (3, 4, 0)),
    ]
    assert interfaces.road.waypoints == ((0, 0), (5, 5))
    assert load(tmp_path, json.dumps(dataclasses.asdict(interfaces))) == interfaces


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format: 2", "format is 2; it must be at most 1"),
        ("defaults: {ouput: twist}", "did you mean output"),
        ("defaults: {output: pedals}", "defaults.output is 'pedals'; it must be one of"),
        ("defaults: {steer: road, steering: /keeper}", "defaults.steer has us steer, and"),
        ("defaults: 3", "must be a group of `key: value` lines"),
        ("defaults: {kind: external}", "only the leader"),
        ("defaults: {kind: model}", "model for every vehicle"),
        ("defaults: {command: /cmd_vel}", "vehicle 1's command is /cmd_vel, as is vehicle 0's"),
        ("defaults: {odometry: 'car {id}'}", "defaults.odometry is 'car {id}'; it must be a full"),
        ("vehicles: [{id: 1, steering: /vehicle_1/cmd_vel}]", "as is vehicle 1's command"),
        ("vehicles: [{id: 1, kind: external}]", "vehicles[0].kind is external"),
        ("vehicles: [{id: 1}, {id: 1}]", "vehicles[1].id is 1, as is an earlier"),
        ("vehicles: [{front: 1}]", "vehicles[0].id is missing"),
        ("vehicles: [{id: 1, origin: [4]}]", "vehicles[0].origin must be [x, y]"),
        ("road: {waypoints: [[0, 0], [0, 0]]}", "at least two different points"),
        ("road: {waypoints: [[0, 0], [1, 2, 3]]}", "road.waypoints[1] is [1.0, 2.0, 3.0]"),
        ("road: {waypoints: [[0, 0]], file: a.csv}", "keep one"),
    ],
)
def test_bad_files_name_the_place_and_the_file(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message) + r".*cars\.yaml"):
        load(tmp_path, text)


def test_the_manual_lists_every_key_and_its_example_loads(tmp_path):
    page = PAGE.read_text()
    for section, prefix in ((VehiclesFile, ""), (VehicleInterface, ""), (RoadSettings, "road.")):
        for field in dataclasses.fields(section):
            assert f"`{prefix}{field.name}" in page
    assert load(tmp_path, page.split("```yaml")[1].split("```")[0]).of(2).origin[0] == -20
