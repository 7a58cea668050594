"""A user's controller over real DDS."""

import numpy as np
import pytest
import yaml
from ros_support import column_in, run_graph, summary_in

from platoon_mpc.api import load_settings, simulate

CONTROLLER = """
class Mine:
    def __init__(self, vehicle):
        self.id = vehicle.id

    def command(self, seen):
        while self.id == 2 and seen.time > 3:
            pass
        error = seen.gap - seen.desired_gap
        self.payload = (error / 3,)
        told = sum(sum(other.payload) for other in (seen.ahead, seen.behind) if other)
        return 0.3 * error + seen.ahead_speed - seen.speed - 0.2 * told
"""


def test_lockstep_equals_one_process_with_a_payload_and_an_endless_loop(tmp_path):
    (tmp_path / "mine.py").write_text(CONTROLLER)
    (tmp_path / "trace.csv").write_text("time_s,speed_mps\n0,24\n1,24\n3,20\n5,20\n")
    config = {"preset": "cars", "platoon": {"size": 2}, "faults": {"loss": 0.2, "range_noise": 0.1}}
    (tmp_path / "cars.yaml").write_text(yaml.safe_dump(config))
    options = "--config=cars.yaml", "--leader=trace.csv", "--controller=mine.py:Mine"
    code, output = run_graph(tmp_path, *options, "--lockstep")
    assert code == 0, output
    assert output.count("the controller of vehicle 2 overran") == 1
    expected = simulate(
        load_settings(
            tmp_path / "cars.yaml",
            leader=tmp_path / "trace.csv",
            controller=f"{tmp_path}/mine.py:Mine",
        )
    )
    assert np.abs(column_in(tmp_path / "out", "position_m") - expected.position).max() < 1e-9
    assert summary_in(tmp_path / "out")["controller"] == expected.summary["controller"]
    assert expected.summary["controller"]["failed_steps"] == 20


@pytest.mark.untimed
@pytest.mark.parametrize(
    ("body", "words"),
    [("1 / 0", "failed in most steps"), ("ctypes.PyDLL(None).sleep(3600)", "interpreter lock")],
)
def test_one_that_always_fails_or_keeps_the_interpreter_lock_fails_the_run(tmp_path, body, words):
    (tmp_path / "mine.py").write_text(f"import ctypes\nclass Mine:\n def command(*_): {body}\n")
    options = "--platoon=cars", "--followers=1", "--duration=1", "--controller-timeout=0.5"
    code, output = run_graph(tmp_path, *options, "--controller=mine.py:Mine", "--lockstep")
    assert (code, words in output.splitlines()[-1], "restarting" in output) == (1, True, False)
