import json

import numpy as np
import pytest
from rides import CRUISE, drive

from platoon_mpc.cli.main import main


def analyze(folder, *options):
    code = main(["analyze", "--out", str(folder), *options])
    return code, json.loads((folder / "analysis.json").read_text())


def test_the_medium_platoon(tmp_path, capsys):
    code, found = analyze(tmp_path, "--horizon", "1")
    printed = capsys.readouterr().out
    assert code == 0
    assert "vehicle 7: its reaction time, 0.99 s, is below the period" in printed
    assert "spectral radius 0.6945, Schur stable" in printed
    assert found["steady_spacing_error_m"][0] == pytest.approx(0.0941, abs=1e-4)
    assert not found["string_stability"]["from_leader"]["stable"]
    assert found["constrained"] == []
    matrix = np.loadtxt(tmp_path / "closed_loop.csv", delimiter=",", skiprows=1)
    radius = np.abs(np.linalg.eigvals(matrix)).max()
    assert radius == pytest.approx(found["closed_loop"]["spectral_radius"])
    gains = np.loadtxt(tmp_path / "gains.csv", delimiter=",", skiprows=1)[:, 1:]
    assert gains.max(axis=0) == pytest.approx(found["string_stability"]["from_leader"]["peak_gain"])
    assert (tmp_path / "stability.png").read_bytes().startswith(b"\x89PNG")


def test_unstable_weights_fail(tmp_path, capsys):
    (tmp_path / "bad.yaml").write_text("weights: {spacing: [[0]]}")
    code, found = analyze(tmp_path, "--config", str(tmp_path / "bad.yaml"))
    assert (code, found["stable"], found["steady_spacing_error_m"]) == (1, False, None)
    assert "NOT Schur stable" in capsys.readouterr().out


def test_it_says_when_a_constraint_overrules_the_prediction(tmp_path, capsys):
    _, found = analyze(tmp_path, "--platoon", "small", "--followers", "2", "--speed", "27.5")
    assert [it["constraint"] for it in found["constrained"]] == ["safety distance"] * 2
    assert "constraints are active" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("headway", "cause"), [(0.8, None), (0.64, "guard"), (0.1, "safety distance")]
)
def test_it_names_the_followers_whose_spacing_comfort_widens(tmp_path, headway, cause):
    cars = ["--platoon", "cars", "--method", "sweep", "--followers", "2", "--speed", "25"]
    _, found = analyze(tmp_path, *cars, "--headway", str(headway))
    run = drive(CRUISE, method="sweep", followers=2, headway=headway)
    assert (run.spacing_error[-1] > 0.01).tolist() == [bool(cause)] * 2
    assert [it["constraint"] for it in found["constrained"]] == ([cause] * 2 if cause else [])


def test_it_says_what_it_leaves_out_of_cars(tmp_path, capsys):
    code, found = analyze(tmp_path, "--platoon", "cars", "--followers", "2", "--lag-factor", "1.2")
    assert code == 0
    printed = capsys.readouterr().out.partition("They leave out")[2]
    for words, omission in zip(
        ("beacons", "estimator", "comfort", "--lag-factor"), found["left_out"], strict=True
    ):
        assert words in omission
        assert omission in printed


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--speed", "nan"], "--speed is nan"),
        (["--followers", "1001"], "at most 1000"),
        (["--controller", "mine.py:Mine"], "only our MPC"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, capsys, options, cause):
    assert main(["analyze", "--out", str(tmp_path / "new"), *options]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "new").exists()
