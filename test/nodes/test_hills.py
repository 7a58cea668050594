"""Followers on a road over real DDS."""

import numpy as np
import pytest
import yaml
from ros_support import run_graph

from platoon_mpc.api import load_settings, simulate

ROAD = "distance_m,grade,speed_limit_kmh\n0,0,90\n40,0.05,90\n90,-0.04,90\n200,0,60\n"
JOIN = {"time": 1, "kind": "join", "vehicle": 7, "mass": 20_000}


@pytest.mark.untimed
@pytest.mark.parametrize("events", [[], [JOIN]], ids=["closed", "open"])
def test_lockstep_equals_one_process(tmp_path, events):
    (tmp_path / "road.csv").write_text(ROAD)
    (tmp_path / "trace.csv").write_text("time_s,speed_mps\n0,22\n8,22\n")
    config = {
        "preset": "trucks",
        "platoon": {"followers": [{"mass": 15_000}, {}]},
        "leader": {"source": "trace.csv"},
        "road": {"source": "road.csv"},
        "faults": {"range_noise": 0.2, "speed_noise": 0.1},
        "run": {"nodes_per_process": 3},
        "events": events,
    }
    (tmp_path / "trucks.yaml").write_text(yaml.safe_dump(config))
    # This comes first, so that no time for compiling counts against the graph.
    expected = simulate(load_settings(tmp_path / "trucks.yaml"))
    code, output = run_graph(tmp_path, "--config=trucks.yaml", "--lockstep")
    assert code == 0, output
    assert expected.speed[-1, 1] < expected.speed[-1, 0] - 0.5
    got = np.genfromtxt(tmp_path / "out/trajectory.csv", delimiter=",", names=True)["position_m"]
    positions = expected.position[np.isfinite(expected.position)]
    assert np.sort(got) == pytest.approx(np.sort(positions), abs=1e-9)
