import json
import sys

import numpy as np
import pytest

from platoon_mpc.cli.main import main
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.studies.compare import CONTROLLERS, leaders, notes


def compare(folder, *options):
    assert main(["compare", "--followers", "2", "--out", str(folder), *options]) == 0
    assert (folder / "comparison.png").exists()
    results = json.loads((folder / "comparison.json").read_text())["results"]
    return {(row["leader"], row["controller"]): row for row in results}


def test_five_controllers_follow_three_leaders(tmp_path, capsys):
    (tmp_path / "dip.csv").write_text("time_s,speed_mps\n0,20\n5,20\n8,17\n11,20\n20,20\n")
    results = compare(tmp_path, "--leader", str(tmp_path / "dip.csv"))
    names = ("hard braking", "sinusoid", "dip.csv")
    assert list(results) == [(name, each) for name in names for each in CONTROLLERS]
    lines = capsys.readouterr().out.splitlines()[3:]
    for row, line in zip(results.values(), lines, strict=False):
        assert row["controller"] in line
        assert f" {row['min_gap_m']:.2f} " in line
        assert row["collisions"] == 0
    same_spacing = [results["sinusoid", each]["mean_gap_m"] for each in CONTROLLERS]
    assert np.ptp(same_spacing) < 0.5
    assert results["sinusoid", "platoon_mpc"]["string_gain"] < 1


def test_without_a_trace_two_leaders_are_used(tmp_path, capsys):
    results = compare(tmp_path, "--followers", "1", "--lag", "0", "--headway", "1.2")
    assert {leader for leader, _ in results} == {"hard braking", "sinusoid"}
    assert "add --leader FILE" in capsys.readouterr().err


def test_the_built_in_leaders_are_as_documented():
    braking, wave = leaders(load_settings(platoon="highway", duration=3), False).values()
    assert braking.speed[[0, 100, 140, -1]].tolist() == [25, 25, 0, 0]
    assert braking.acceleration.min() == pytest.approx(-8, abs=0.02)
    assert (braking.last_step, wave.last_step) == (400, 800)
    assert [wave.speed.min(), wave.speed.max(), wave.speed[-1]] == pytest.approx(
        [23.1, 26.9, 25], abs=0.05
    )


@pytest.mark.parametrize(("limit", "count"), [(26, 1), (27, 0)])
def test_a_speed_limit_that_holds_back_only_our_platoon_is_pointed_out(limit, count):
    settings = load_settings(platoon="highway", max_speed=limit)
    told = notes(settings, leaders(settings, False))
    assert sum("raise --max-speed" in note for note in told) == count


@pytest.mark.parametrize(
    ("options", "config", "message"),
    [
        (["--headway", "0"], "", "raise --headway"),
        (["--loss", "0.1"], "", "--loss is not an option"),
        (["--vehicle-id", "3"], "", "need --leader FILE"),
        (["--leader", "nowhere.csv"], "", "nowhere.csv"),
        ([], "faults: {loss: 0.1}", "only our platoon"),
        ([], "start: {speed: 3}", "its own spacing"),
    ],
)
def test_an_unfair_or_impossible_comparison_is_refused(tmp_path, capsys, options, config, message):
    (tmp_path / "settings.yaml").write_text(config)
    files = ["--config", str(tmp_path / "settings.yaml"), "--out", str(tmp_path / "out")]
    assert main(["compare", *options, *files]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_without_sumo_the_user_is_told_what_to_install(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsumo", None)
    assert main(["compare", "--out", str(tmp_path / "out")]) == 2
    assert "pip install" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
