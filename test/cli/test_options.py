"""`platoon-mpc run` with bad options, and with settings from a file."""

import csv
import json
import shlex

import pytest
from reference import ROOT

from platoon_mpc.bringup.inputs import settings_from
from platoon_mpc.cli.main import main
from platoon_mpc.settings.loading import OPTIONS, load_settings, settings_values


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Otherwise the run would take over pytest's Ctrl-C.
    monkeypatch.setattr("signal.signal", lambda number, handler: None)


@pytest.fixture
def refusal(capsys, tmp_path):
    def refusal(*words):
        assert main(words) == 2
        out, err = capsys.readouterr()
        assert (out, err.count("\n"), err[:7]) == ("", 1, "error: ")
        assert not list(tmp_path.iterdir())
        return err

    return refusal


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("rnu", "did you mean run?"),
        ("--followers 3", "begin with one of"),
        ("run --folowers 3", "did you mean --followers?"),
        ("run --vehicle_id=3", "did you mean --vehicle-id?"),
        ("run horizon:=3", "did you mean --horizon?"),
        ("run trace.csv", "trace.csv follows no option"),
        ("run --horizon", "--horizon: expected one argument"),
        ("run --horizon 0", "--horizon is 0; it must be at least 1"),
        ("run --horizon 61", "at most 60"),
        ("run --followers 1e9", "at most 5000"),
        ("run --followers 2.5", "a whole number"),
        ("run --period -1e-2", "--period is -0.01 s; it must be positive"),
        ("run --loss 5", "--loss is 5; it must be at most 1"),
        ("run --spacing 3", "--spacing is 3 m"),
        ("run --min-speed 30", "--min-speed"),
        ("run --duration 0.5", "less than one period"),
        ("run --duration 1e300", "over the limit of 1,000,000 steps"),
        ("run --followers 5000 --duration 5000", "over the limit of 3,999 steps"),
        ("run --method fast", "one of scp-dr"),
        ("run --platoon huge", "--platoon is 'huge'"),
        ("run --leader ''", "--leader is empty"),
        ("run --leader oscilate", "did you mean oscillate?"),
        ("run --leader 'two\nlines'", "two\\nlines"),
        ("run --config ''", "--config is empty"),
        ("run --config none.yaml", "none.yaml: No such file"),
        ("run --config .", "Is a directory"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(refusal, line, message):
    assert message in refusal(*shlex.split(line))


@pytest.mark.parametrize("option", OPTIONS.values(), ids=list(OPTIONS))
def test_every_option_refuses_what_it_cannot_mean(refusal, option):
    flag = f"--{option.rule.option}"
    numeric = option.kind in (int, float)
    for value in ("nan", "-inf", "", "-1e99") if numeric else ("\0",):
        assert flag in refusal("run", f"{flag}={value}")


def test_saved_settings_run_again_to_the_same_result(tmp_path, monkeypatch):
    (tmp_path / "drive.csv").write_text("t;v\n0;72\n4;54,5\n8;72\n")
    name = '=1+1, "$x^$"\n\\ 車'
    (tmp_path / "own.yaml").write_text(
        f"platoon:\n  followers:\n  - name: {json.dumps(name)}\n  - length: 12\n"
    )
    options = (
        "--config own.yaml --leader drive.csv --speed-unit km/h --smooth 1 --loss 0.2 --seed 3"
    )
    assert main(["run", *options.split(), "--out", "first"]) == 0
    monkeypatch.chdir(tmp_path / "first")
    assert main(["run", "--config", "summary.json", "--out", "../again"]) == 0
    first, again = ((tmp_path / run / "trajectory.csv").read_text() for run in ("first", "again"))
    assert first == again
    assert len(list(csv.DictReader(first.splitlines(keepends=True)))) == 9 * 3
    summary = json.loads((tmp_path / "again/summary.json").read_text())
    assert summary["settings"]["platoon"]["followers"][0]["name"] == name


def test_another_preset_on_saved_settings_warns(tmp_path, capsys):
    (tmp_path / "settings.json").write_text(json.dumps(settings_values(load_settings())))
    assert settings_from({"config": "settings.json", "platoon": "small"}).platoon.spacing == 60
    assert "override those of --platoon small" in capsys.readouterr().err


def test_the_example_drives_safely(tmp_path):
    assert main(["run", "--config", str(ROOT / "config/mixed_platoon.yaml"), "--out", "."]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["collisions"], summary["fallback_steps"]) == (0, 0)
    assert summary["final_spacing_error_m"] < 0.01
