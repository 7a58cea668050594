"""Agreed braking over real DDS."""

import numpy as np
import pytest
import yaml
from ros_support import column_in, run_graph, summary_in

from platoon_mpc.api import load_settings
from platoon_mpc.settings.vehicles_file import check_timing
from platoon_mpc.support.errors import InputError


@pytest.mark.untimed
def test_cars_close_up_and_one_whose_controller_dies_keeps_its_promise(tmp_path):
    (tmp_path / "trace.csv").write_text("time_s,speed_mps\n0,25\n68,25\n")
    config = {"preset": "cars", "faults": {"crashes": [{"vehicle": 1, "start": 60}]}}
    (tmp_path / "cars.yaml").write_text(yaml.safe_dump(config))
    options = "--agreed-braking=3.5", "--followers=2", "--headway=0.3", "--nodes-per-process=2"
    _, output = run_graph(
        tmp_path, "--config=cars.yaml", "--leader=trace.csv", "--lockstep", *options
    )
    summary = summary_in(tmp_path / "out")
    assert (summary["complete"], summary["collisions"]) == (True, 0), output
    gaps = -np.diff(column_in(tmp_path / "out", "position_m")) - 5.0
    assert gaps[0].min() > 18
    assert gaps[:600].max(axis=1).min() < 11
    braking = -np.diff(column_in(tmp_path / "out", "speed_mps")[:, 1]) / 0.1
    assert 4 < braking.max() < 6


def test_vehicles_that_brake_by_themselves_are_refused():
    with pytest.raises(InputError, match="would break its promise"):
        check_timing(load_settings(platoon="cars", agreed_braking=3.5))
