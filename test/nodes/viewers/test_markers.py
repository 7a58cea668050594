import dataclasses
import math
import random
from pathlib import Path

import numpy as np
import pytest
import yaml
from ros_support import require_ros
from rviz_rules import assert_drawable
from traffic_runs import cruise
from viewing import answer, cruising

from platoon_mpc.control.messages import Status
from platoon_mpc.results.snapshot import snapshot_of
from platoon_mpc.views.scene import scene

LAYOUT = Path(__file__).parents[3] / "config" / "platoon.rviz"
MANAGER = yaml.safe_load(LAYOUT.read_text())["Visualization Manager"]


@pytest.fixture
def draw():
    require_ros()
    from builtin_interfaces.msg import Time
    from rclpy.serialization import deserialize_message, serialize_message

    from platoon_mpc.nodes.viewers.markers import Markers

    markers = Markers()

    def over_the_wire(now):
        array = markers.of(scene(now), Time(sec=5))
        return deserialize_message(serialize_message(array), type(array))

    return over_the_wire


def test_rviz_takes_every_marker_whatever_the_platoon_does(draw):
    chance = random.Random(7)
    names = [{"name": name} for name in ("", " ", "Citroën\t卡车", "x" * 300)]
    for _ in range(60):
        answers = {
            place: answer(
                chance.choice(list(Status)),
                step=chance.choice([0, -9]),
                plan=chance.choices([0.0, -8.0, 1.4, math.nan, math.inf], k=chance.randrange(4)),
                safe=chance.choice([40.0, 0.0, -3.0, math.nan, math.inf]),
            )
            for place in range(1, 5)
        }
        spacing = chance.choices([60.0, 7.0, 0.0, -20.0, 1e5], k=4)
        now = cruising(4, {"platoon": {"followers": names}}, spacing, 1e6, answers)
        speed = np.array(chance.choices([0.0, -0.1, 25.0], k=5))
        array = draw(dataclasses.replace(now, speed=speed))
        assert_drawable(array, MANAGER["Global Options"]["Fixed Frame"])


def test_the_layout_shows_every_namespace(draw):
    (display,) = MANAGER["Displays"]
    assert display["Class"] == "rviz_default_plugins/MarkerArray"
    assert display["Namespaces"] == {marker.ns: True for marker in draw(cruising()).markers[1:]}


def test_the_opening_view_is_saved_so_that_one_can_return_to_it():
    assert MANAGER["Views"]["Current"] in MANAGER["Views"]["Saved"]


def test_a_reused_marker_keeps_nothing_of_the_frame_before(draw):
    calm = draw(cruising())
    assert draw(cruising(spacing=[60.0, 3.0, 60.0], answers={1: answer(plan=(-8.0,))})) != calm
    assert draw(cruising()) == calm


def test_each_vehicle_stays_a_box_as_others_come_and_go(draw):
    run = cruise()
    for step, count in ((0, 4), (10, 5), (30, 4)):
        vehicles = [own for own in draw(snapshot_of(run, step)).markers if own.ns == "vehicles"]
        assert [own.type == own.CUBE for own in vehicles] == [True] * count + [False] * 2
