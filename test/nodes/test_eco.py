"""A leader that drives, over real DDS."""

import json

import pytest
from ros_support import column_in, run_graph, summary_in

from platoon_mpc.api import load_settings, simulate


@pytest.mark.untimed
def test_in_lockstep_eco_waits_for_the_weakest_as_in_one_process(tmp_path):
    (tmp_path / "road.csv").write_text("distance_m,grade\n0,0.05\n400,0.05\n")
    config = {
        "preset": "trucks",
        "road": {"source": "road.csv"},
        "leader": {"source": "eco", "vehicle": {"mass": 15_000}},
        "platoon": {"followers": [{"mass": 20_000}, {"mass": 44_000}]},
    }
    (tmp_path / "run.json").write_text(json.dumps(config))
    code, output = run_graph(tmp_path, "--config=run.json", "--lockstep")
    assert code == 0, output
    out = tmp_path / "out"
    summary, here = summary_in(out), simulate(load_settings(tmp_path / "run.json"))
    assert summary["complete"]
    position, speed = (column_in(out, name)[:, 0] for name in ("position_m", "speed_mps"))
    assert position[-2] < 400 <= position[-1]
    # By itself it could hold 22.22 m/s. The word from behind may come one turn late on a busy host.
    assert speed[-1] < 20
    assert speed[-1] == pytest.approx(here.speed[-1, 0], abs=0.3)
    assert summary["fuel_l_per_100km"] == pytest.approx(here.summary["fuel_l_per_100km"], rel=0.02)
