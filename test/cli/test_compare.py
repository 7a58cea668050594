import json
import sys

import numpy as np
import pytest
from reference import ROOT
from rides import LTE

from platoon_mpc.cli.main import main
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.studies.compare import OURS, PLOEGS, contenders, leaders, notes

CONTROLLERS = (OURS, "SUMO ACC", "SUMO CACC", "Plexe PATH", "Plexe Ploeg")
# Hard braking lasts 40 s, and the sinusoid 80 s.
TIRING = """
class Tiring:
    def __init__(self, vehicle):
        pass

    def command(self, seen):
        return 0.0 if seen.time < 30 else None
"""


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
        (["--loss", "0.1", "--method", "central"], "", "no radio"),
        (["--controller", "nowhere.py:Mine"], "", "no such file"),
        (["--vehicle-id", "3"], "", "need --leader FILE"),
        (["--leader", "nowhere.csv"], "", "nowhere.csv"),
        (["--platoon", "cars"], "events: [{time: 1, kind: leave, vehicle: 1}]", "no events"),
        ([], "start: {speed: 3}", "its own spacing"),
    ],
)
def test_an_unfair_or_impossible_comparison_is_refused(tmp_path, capsys, options, config, message):
    (tmp_path / "settings.yaml").write_text(config)
    files = ["--config", str(tmp_path / "settings.yaml"), "--out", str(tmp_path / "out")]
    assert main(["compare", *options, *files]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_without_sumo_ploeg_and_a_users_controller_are_left(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsumo", None)
    results = compare(tmp_path, "--controller", f"{ROOT}/examples/acc.py:Acc")
    assert [name for leader, name in results if leader == "sinusoid"] == [OURS, "your Acc", *PLOEGS]
    assert "pip install" in capsys.readouterr().err
    assert results["sinusoid", "your Acc"]["max_spacing_error_m"] > 0.3


def test_a_controller_that_mostly_fails_fails_the_comparison(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsumo", None)
    (tmp_path / "mine.py").write_text(TIRING)
    options = "--followers=1", f"--controller={tmp_path}/mine.py:Tiring", f"--out={tmp_path}/out"
    assert main(["compare", *options]) == 1
    assert "failed in most steps behind: sinusoid;" in capsys.readouterr().err
    results = json.loads((tmp_path / "out" / "comparison.json").read_text())["results"]
    assert [row["failed"] for row in results if "failed" in row] == [False, True]


def test_cars_beat_ploeg_on_lte_sidelink(tmp_path):
    results = compare(tmp_path, "--platoon=cars", *(f"--{key}={it}" for key, it in LTE.items()))
    ours, same_beacons, told_more, plexe = (
        results["sinusoid", name] for name in (OURS, *PLOEGS, "Plexe Ploeg")
    )
    for rival in (same_beacons, told_more, plexe):
        assert rival["mean_gap_m"] == pytest.approx(ours["mean_gap_m"], abs=0.05)
        assert ours["max_spacing_error_m"] < rival["max_spacing_error_m"]
    for leader in ("sinusoid", "hard braking"):
        for figure in ("max_spacing_error_m", "max_jerk_mps3", "rms_jerk_mps3"):
            assert results[leader, OURS][figure] < results[leader, PLOEGS[0]][figure]


def test_plexes_ploeg_and_ours_lose_the_same_beacons():
    def errors(seed):
        settings = load_settings(
            platoon="cars", followers=3, loss=0.5, burst=8, jitter=0.3, seed=seed
        )
        motion, drives = leaders(settings, False)["sinusoid"], contenders(settings, None, True)
        logs = [drives[name](motion) for name in (PLOEGS[1], "Plexe Ploeg")]
        return [log.grid(log.rows["spacing_error"])[:, 1:] for log in logs]

    (ours, plexes), (_, with_other_losses) = errors(1), errors(2)
    # They differ a little, since SUMO takes Euler steps.
    assert np.std(ours - plexes) < 0.2 * np.std(ours - with_other_losses)


def test_sumos_controllers_are_left_out_of_faults_that_they_cannot_share(tmp_path, capsys):
    results = compare(tmp_path, "--range-noise", "0.1")
    assert {name for _, name in results} == {OURS, *PLOEGS}
    assert "no faults but the radio's" in capsys.readouterr().err
