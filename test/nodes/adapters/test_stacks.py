"""The example files for other stacks, with real nodes and those stacks' message types."""

import json
import sys

import pytest
from foreign_messages import ROOT, with_foreign_messages
from ros_support import PATIENCE, ros_environment, started

from platoon_mpc.bringup.supervisor import installed_executables

pytestmark = pytest.mark.untimed
OFFSET = 0.2


def sent_to_stack(folder, stack, output, package, topics, *options):
    """The example's follower is told to steer along the x axis, and has no scanner."""
    text = (ROOT / "config" / stack / "vehicle.yaml").read_text()
    own = (
        '  - {id: 1, steer: road, scan: ""}\ntimeout: 2\nroad: {waypoints: [[-9, 0], [9000, 0]]}\n'
    )
    (folder / "vehicle.yaml").write_text(text + own)
    environment = ros_environment()
    for name in (package, "tf2_msgs"):
        environment = with_foreign_messages(environment, name)
    onboard = [sys.executable, installed_executables() / "platoon-mpc", "onboard", "--id", "1"]
    probe = [sys.executable, ROOT / "test" / "stack_probe.py", output, *topics, OFFSET]
    with (
        started([*onboard, "--vehicles", "vehicle.yaml", *options], environment, folder) as vehicle,
        started(probe, environment, folder) as process,
    ):
        assert process.wait(PATIENCE) == 0, process.log.read_text()
    assert "Traceback" not in vehicle.log.read_text()
    return json.loads(process.log.read_text().splitlines()[-1])


def test_f1tenth_gets_a_stamped_angle_and_the_car_is_drawn_where_it_is(tmp_path):
    topics, options = ("/car_1/odom", "/car_1/drive"), ("--platoon", "robots")
    sent = sent_to_stack(
        tmp_path, "f1tenth", "ackermann_stamped", "ackermann_msgs", topics, *options
    )
    assert sent["command"]["header"]["stamp"]["sec"] > 0
    assert -0.26 - 1e-6 <= sent["command"]["drive"]["steering_angle"] < 0

    (link,) = sent["tf"]["transforms"]
    assert (link["header"]["frame_id"], link["child_frame_id"]) == ("map", "platoon/vehicle_1")
    assert link["transform"]["translation"]["y"] == OFFSET
    drawn = {marker["ns"]: marker for marker in sent["markers"]["markers"]}
    assert {marker["header"]["frame_id"] for marker in drawn.values()} == {"map"}
    assert drawn["vehicles"]["pose"]["position"]["y"] == OFFSET
    assert max(point["x"] for point in drawn["road"]["points"]) == pytest.approx(9000)


def test_autoware_gets_a_tyre_angle_and_a_signed_acceleration(tmp_path):
    topics = ("/localization/kinematic_state", "/control/trajectory_follower/control_cmd")
    options = ("--config", ROOT / "config" / "autoware" / "platoon.yaml")
    sent = sent_to_stack(
        tmp_path, "autoware", "autoware", "autoware_control_msgs", topics, *options
    )
    command = sent["command"]
    along, lateral = command["longitudinal"], command["lateral"]
    assert command["stamp"] == along["stamp"] == lateral["stamp"] != {"sec": 0, "nanosec": 0}
    assert -0.7 - 1e-6 <= lateral["steering_tire_angle"] < 0
    # With nothing ahead, it stops.
    assert along["is_defined_acceleration"]
    assert -5 <= along["acceleration"] < 0 <= along["velocity"] < 2
