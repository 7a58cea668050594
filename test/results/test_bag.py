import json
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from traffic_runs import cruise
from viewing import read_recording

from platoon_mpc.results.bag import schema_text
from platoon_mpc.results.bag_export import FIELDS, LANE, OVERVIEW, STATE, export_bag
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.simulation import simulate


def test_a_schema_holds_each_type_within_it_once():
    texts = {
        "a/msg/Top": "# Ghost in a comment\nuint8 KIND = 1\nInner[] many\nb/Leaf one\nstring<=3 s",
        "a/msg/Inner": "  b/Leaf[2] pair",
        "b/msg/Leaf": "float64 x",
    }
    parts = schema_text("a/msg/Top", texts.__getitem__).split("=" * 80 + "\n")
    assert parts[1:] == ["MSG: a/Inner\n  b/Leaf[2] pair\n", "MSG: b/Leaf\nfloat64 x\n"]


@pytest.mark.parametrize("kind", [STATE, OVERVIEW, LANE])
def test_a_run_without_ros_records_the_types_of_msg(kind):
    path = Path(__file__).parents[2] / "msg" / f"{kind.rpartition('/')[2]}.msg"
    lines = [" ".join(line.partition("#")[0].split()) for line in path.read_text().splitlines()]
    assert ", ".join(filter(None, lines)) == FIELDS[kind]


def test_channels_are_in_the_namespace_and_have_what_the_profile_requires(tmp_path):
    export_bag(simulate(load_settings(followers=1, duration=2, namespace="fleet/a")), tmp_path)
    with (tmp_path / "recording.mcap").open("rb") as file:
        channels = make_reader(file).get_summary().channels.values()
    assert {channel.topic: channel.metadata for channel in channels} == {
        f"/fleet/a/{name}": {"offered_qos_profiles": ""}
        for name in ("vehicle_0/state", "vehicle_1/state", "overview")
    }


@pytest.mark.parametrize("followers", [1, 2])
def test_rosbags_reads_the_run_back_exactly(tmp_path, followers):
    config = {"platoon": {"followers": [{"id": 70}, {"id": 3}]}}
    run = simulate(load_settings(config, followers=followers, duration=55))
    export_bag(run, tmp_path)
    topics = read_recording(tmp_path)
    states = topics["/platoon/vehicle_70/state"]
    assert [(each.vehicle, each.tick) for each in states] == [(70, step) for step in range(56)]
    for name in ("position", "speed", "command"):
        expected = getattr(run, name)
        assert [getattr(each, name) for each in states] == expected[:, 1].tolist()
        assert np.array_equal([getattr(own, name) for own in topics["/platoon/overview"]], expected)
    assert topics["/platoon/vehicle_0/state"][52].acceleration == pytest.approx(-2.0)
    assert states[55].header.stamp.sec - states[0].header.stamp.sec == 55
    last = topics["/platoon/overview"][-1]
    assert (last.time, last.vehicle.tolist()) == (55.0, [0, 70, 3][: followers + 1])
    assert last.spacing_error[1:].tolist() == run.spacing_error[-1].tolist()
    assert last.status[1:].tolist() == run.effort["status"][-1].tolist()


def test_in_open_traffic_it_tells_who_is_in_the_lane_and_who_cooperates(tmp_path):
    export_bag(cruise(), tmp_path)
    topics = read_recording(tmp_path)
    lane, overview = topics["/platoon/lane"][10], topics["/platoon/overview"][10]
    assert lane.vehicle.tolist() == overview.vehicle.tolist() == [0, 1, 90, 2, 3]
    assert lane.role.tolist() == [lane.HEAD, lane.MEMBER, lane.STRANGER, lane.MEMBER, lane.HUMAN]
    assert lane.cooperating.tolist() == [False, True, False, False, False]
    assert lane.length.tolist() == [5, 5, 12, 5, 5]
    states = topics["/platoon/vehicle_90/state"]
    assert [(each.tick, each.acceleration) for each in states] == [(k, 0) for k in range(10, 20)]
    with (tmp_path / "recording.mcap").open("rb") as file:
        assert next(make_reader(file).iter_metadata()).metadata["format"] == "2"


def test_the_file_says_its_format_and_settings(tmp_path):
    settings = load_settings(followers=1, duration=1)
    export_bag(simulate(settings), tmp_path)
    with (tmp_path / "recording.mcap").open("rb") as file:
        (about,) = make_reader(file, validate_crcs=True).iter_metadata()
    assert (about.name, about.metadata["format"]) == ("platoon_mpc", "1")
    assert load_settings(json.loads(about.metadata["settings"])) == settings
