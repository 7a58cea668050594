import csv
import signal

import numpy as np
import pytest

from platoon_mpc.results import optimality
from platoon_mpc.results.summary import describe, summarise
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.simulation import simulate
from platoon_mpc.support.interrupts import StopRequest
from platoon_mpc.views.saving import save_run


def checked_run(**options):
    return simulate(load_settings(followers=3, check_optimality=True, **options))


def follower_rows(folder):
    with (folder / "trajectory.csv").open() as file:
        return [row for row in csv.DictReader(file) if row["vehicle"] != "0"]


@pytest.mark.parametrize(
    "options", [{"duration": 5}, {"platoon": "highway", "duration": 1, "grade": 0.03}]
)
def test_the_default_method_is_at_the_optimum(options):
    assert summarise(checked_run(**options))["optimality"]["distance_mps2"]["max"] < 1e-4


def test_a_wrong_command_is_found_and_saved(tmp_path):
    run = checked_run(duration=4)
    run.rows_at(2)["command"][3] += 0.25
    summary = save_run(run, tmp_path)
    assert summary["optimality"]["worst"] == {"time_s": 2.0, "id": 3}
    assert "most 2.5e-01 m/s² (vehicle 3 at 2 s; 5 steps checked)" in describe(summary)
    errors = [float(row["command_error_mps2"]) for row in follower_rows(tmp_path)]
    assert errors == pytest.approx(0.25 * (np.arange(15) == 8), abs=1e-4)


def test_a_zero_optimum_has_no_relative_error():
    config = {"platoon": {"followers": [{"drag": 0, "rolling": 0}]}}
    run = simulate(load_settings(config, duration=1, check_optimality=True))
    assert summarise(run)["optimality"]["relative_error"] is None


def test_an_interrupt_keeps_the_steps_checked_so_far(tmp_path, monkeypatch):
    def interrupted(run):
        yield [0.0] * 3
        signal.raise_signal(signal.SIGINT)
        yield from [[0.0] * 3] * 4

    monkeypatch.setattr(optimality, "optimal_steps", interrupted)
    before = {
        each: signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    }
    try:
        stop = StopRequest()
        summary = save_run(checked_run(duration=4), tmp_path)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    assert (bool(stop), summary["optimality"]["steps"]) == (True, 2)
    assert [bool(row["optimal_command_mps2"]) for row in follower_rows(tmp_path)].count(True) == 6
