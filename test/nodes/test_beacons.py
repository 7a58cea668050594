"""The method `beacon` over real DDS."""

import numpy as np
import pytest
import yaml
from ros_support import column_in, require_ros, run_graph, summary_in
from viewing import read_recording

from platoon_mpc.api import load_settings, simulate
from platoon_mpc.control.radio.beacon import (
    MOST_PAYLOAD,
    Beacon,
    Presence,
    beacon_size,
    leader_beacon,
)
from platoon_mpc.settings.schema import MAX_HORIZON

BRAKING = "time_s,speed_mps\n0,24\n2,24\n5,18\n8,18\n"
LTE_SIDELINK = "--delay=0.015", "--jitter=0.045", "--loss=0.05"
MINE = """
class Mine:
    def __init__(self, vehicle):
        self.payload = [0.0]

    def command(self, seen):
        told = sum(seen.ahead.payload) if seen.ahead else 0.0
        self.payload = [0.4 * (seen.gap - seen.desired_gap) + seen.ahead_speed - seen.speed]
        return self.payload[0] + 0.3 * told
"""


@pytest.mark.parametrize("horizon", [0, 1, 3, 8, MAX_HORIZON])
def test_a_beacon_is_serialised_unchanged_in_363_bytes(horizon):
    require_ros()
    from rclpy.serialization import deserialize_message, serialize_message

    from platoon_mpc.nodes.beacon_radio import beacon_from, beacon_message

    says = Presence(1e6 + 0.1, 21.5, 4, 5, 6, 2, False, True)
    numbers = np.random.default_rng(horizon).normal(size=beacon_size(horizon)).astype(np.float32)
    beacon = Beacon(7, 3, 12, 2, numbers, (0.5,) * MOST_PAYLOAD, says)
    if not horizon:
        beacon = leader_beacon(7, 12, 24.0, -2.0)
    message = beacon_message(beacon)
    stages = min(horizon, 8)
    assert [len(message.plan), len(message.hessian)] == [stages, stages * (stages + 1) // 2]
    wire = serialize_message(message)
    assert len(wire) <= 363
    got = beacon_from(deserialize_message(wire, type(message)))
    assert got._replace(data=got.data.tolist()) == beacon._replace(data=beacon.data.tolist())


@pytest.mark.untimed
def test_lockstep_equals_one_process_on_a_bad_radio_with_unlike_vehicles(tmp_path):
    (tmp_path / "trace.csv").write_text(BRAKING)
    config = {
        "preset": "cars",
        "platoon": {"followers": [{}, {"lag": 0.3, "dead_time": 0.1}, {"lag": 0.7}, {}]},
        "faults": {
            **{"loss": 0.3, "burst": 2, "delay": 0.05, "jitter": 0.2, "seed": 4},
            **{"lag_factor": 1.2, "range_noise": 0.2},
            "cuts": [{"vehicle": 2, "start": 1, "end": 2.5}],
            "crashes": [{"vehicle": 3, "start": 6, "end": 6.3}],
        },
        "run": {"nodes_per_process": 2},
    }
    (tmp_path / "cars.yaml").write_text(yaml.safe_dump(config))
    code, output = run_graph(tmp_path, "--config=cars.yaml", "--leader=trace.csv", "--lockstep")
    assert code == 0, output
    expected = simulate(load_settings(tmp_path / "cars.yaml", leader=tmp_path / "trace.csv"))
    assert np.abs(column_in(tmp_path / "out", "position_m") - expected.position).max() < 1e-9
    assert summary_in(tmp_path / "out")["fallback_steps"] == expected.summary["fallback_steps"] > 0


@pytest.mark.untimed
def test_lies_and_radar_faults_are_as_in_one_process_and_distrust_is_published(tmp_path):
    (tmp_path / "trace.csv").write_text(BRAKING)
    lies = [{"vehicle": 0, "start": 1, "acceleration": 3}, {"vehicle": 1, "start": 2, "speed": 5}]
    radar = [
        {"vehicle": 2, "start": 0.5, "end": 0.9},
        {"vehicle": 3, "start": 5, "kind": "bias", "range": -0.5},
    ]
    config = {"preset": "cars", "faults": {"lies": lies, "radar": radar}}
    (tmp_path / "cars.yaml").write_text(yaml.safe_dump({**config, "platoon": {"size": 3}}))
    options = "--lockstep", "--record", "--nodes-per-process=3"
    code, output = run_graph(tmp_path, "--config=cars.yaml", "--leader=trace.csv", *options)
    assert code == 0, output
    expected = simulate(load_settings(tmp_path / "cars.yaml", leader=tmp_path / "trace.csv"))
    assert np.abs(column_in(tmp_path / "out", "position_m") - expected.position).max() < 1e-9
    spells = summary_in(tmp_path / "out")["distrust"]
    assert spells == expected.summary["distrust"]
    assert {(each["vehicle"], each["distrusts"]) for each in spells} == {(1, 0), (2, 1)}
    topics = read_recording(tmp_path / "out")
    assert {told.distrusts for told in topics["/platoon/vehicle_2/distrust"]} == {1}
    assert topics["/diagnostics"][-1].status[2].message.startswith("distrusts vehicle 1,")


def test_by_the_clock_on_lte_sidelink_each_vehicle_hears_the_one_ahead(tmp_path):
    """The period is long, so that a busy host keeps up."""
    options = "--platoon=cars", "--followers=2", "--period=0.5", "--duration=4"
    code, output = run_graph(tmp_path, *options, *LTE_SIDELINK)
    assert code == 0, output
    summary = summary_in(tmp_path / "out")
    assert (summary["complete"], summary["collisions"], summary["fallback_steps"]) == (True, 0, 0)


def test_a_users_controller_runs_unchanged_with_its_payload(tmp_path):
    (tmp_path / "trace.csv").write_text(BRAKING)
    (tmp_path / "mine.py").write_text(MINE)
    words = "--platoon=cars", "--followers=2", "--leader=trace.csv", "--controller=mine.py:Mine"
    code, output = run_graph(tmp_path, *words, "--lockstep", "--nodes-per-process=2")
    assert code == 0, output
    options = {"platoon": "cars", "followers": 2, "leader": tmp_path / "trace.csv"}
    expected = simulate(load_settings(controller=f"{tmp_path / 'mine.py'}:Mine", **options))
    assert np.abs(column_in(tmp_path / "out", "position_m") - expected.position).max() < 1e-9
    assert expected.summary["statuses"]["solver_failed"] == 0
    assert np.abs(expected.position - simulate(load_settings(**options)).position).max() > 0.1
