"""The distance at rest may be stated bumper to bumper, for vehicles of unlike lengths."""

import re
from pathlib import Path

import numpy as np
import pytest

from platoon_mpc.api import InputError, load_settings, simulate
from platoon_mpc.cli.main import main
from platoon_mpc.sim.advice import spacing_warnings
from platoon_mpc.studies.batch.study import Axis, Study

CASES = Path(__file__).parents[1] / "cases"
MIXED = CASES / "mixed_queue.yaml"
LENGTHS_AHEAD = [5, 5, 16.5, 5]


@pytest.mark.parametrize("method", ["beacon", "sweep", "scp-dr", "central"])
def test_a_car_keeps_the_same_gap_behind_a_truck(method):
    settings = load_settings(MIXED, standstill_gap=2.5, headway=1.6, method=method, duration=3)
    run = simulate(settings)
    assert -np.diff(run.position[-1]) - LENGTHS_AHEAD == pytest.approx(42.5, abs=0.05)
    assert run.summary["max_spacing_error_m"] < 0.05


@pytest.mark.parametrize("method", ["scp-dr", "paper"])
def test_with_equal_lengths_it_is_the_same_run(method):
    how = {"platoon": "small", "followers": 2, "method": method, "duration": 5, "start_spacing": 52}
    by_gap = simulate(load_settings(standstill_gap=45, **how))
    assert (by_gap.position == simulate(load_settings(**how)).position).all()


def test_a_joiner_keeps_it_behind_a_truck():
    config = {
        "preset": "cars",
        "platoon": {"followers": [{"length": 16.5}], "leader_length": 4, "standstill_gap": 4},
        "events": [{"time": 1, "kind": "join", "vehicle": 2, "gap": 30}],
    }
    run = simulate(load_settings(config, duration=30))
    assert -np.diff(run.position[-1]) - [4, 16.5] == pytest.approx(24, abs=0.1)


def test_the_refusal_of_one_spacing_advises_it():
    with pytest.raises(InputError, match="--standstill-gap"):
        load_settings(MIXED)


def test_both_at_one_level_are_refused():
    with pytest.raises(InputError, match="--standstill-gap is given together with the spacing"):
        load_settings(spacing=60, standstill_gap=50)
    with pytest.raises(InputError, match="standstill_gap is given together"):
        load_settings({"platoon": {"spacing": 60, "standstill_gap": 50}}, spacing=70)
    with pytest.raises(InputError, match="spacing is empty"):
        load_settings({"platoon": {"spacing": None}})


@pytest.mark.parametrize("preset", ["cars", "robots"])
@pytest.mark.parametrize(("below", "above"), [("spacing", "standstill_gap")[::s] for s in (1, -1)])
def test_an_option_or_a_studys_axis_replaces_the_other_in_a_file(preset, below, above):
    config = {"preset": preset, "platoon": {below: 8}}
    study = Study(config, (Axis(above, f"platoon.{above}", ["9"], [9]),))
    for settings in (load_settings(config, **{above: 9}), study.settings_of([0])):
        assert (getattr(settings.platoon, below), getattr(settings.platoon, above)) == (None, 9)


def test_a_saved_summary_repeats_its_run(tmp_path):
    first, again = tmp_path / "first", tmp_path / "again"
    options = ["--standstill-gap", "2.5", "--duration", "2"]
    assert main(["run", "--config", str(MIXED), *options, "--out", str(first)]) == 0
    assert load_settings(first / "summary.json") == load_settings(
        MIXED, standstill_gap=2.5, duration=2
    )
    assert main(["report", str(first), "--out", str(again)]) == 0


@pytest.mark.parametrize(("preset", "speed", "most"), [("cars", 25.0, 25), ("robots", 3.0, 1.2)])
def test_the_advice_names_a_gap_that_works(preset, speed, most):
    settings = load_settings(platoon=preset, standstill_gap=0.1, headway=0)
    warning = spacing_warnings(settings, [speed], by_the_clock=False)[0]
    advised = float(re.search(r"--standstill-gap ([\d.]+)", warning)[1])
    cured = load_settings(platoon=preset, standstill_gap=advised, headway=0)
    assert advised < most
    assert not any("stop safely" in each for each in spacing_warnings(cured, [speed], False))
