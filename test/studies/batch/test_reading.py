import json

import pytest

from platoon_mpc.api import InputError, load_settings
from platoon_mpc.cli.main import main
from platoon_mpc.studies.batch.reading import read_study

HOLD = "class Hold:\n    def __init__(self, vehicle): ...\n    def command(self, seen): return 0\n"


def study_in(folder, text, *controllers):
    (folder / "study.yaml").write_text(text)
    return read_study(folder / "study.yaml", controllers)


def test_every_combination_has_the_settings_of_its_options(tmp_path):
    study = study_in(
        tmp_path,
        "settings: {preset: cars, platoon: {size: 6}, faults: {loss: 0.9}}\n"
        "vary: {loss: [0, 1e-1], --max-accel: 2, comfort: [no], seed: 1..3}",
    )
    assert [study.settings_of(each) for each in study.combinations()] == [
        load_settings(platoon="cars", followers=6, loss=loss, max_accel=2, comfort=False, seed=seed)
        for loss in (0, 0.1)
        for seed in (1, 2, 3)
    ]


def test_json_and_the_paths_of_settings_without_an_option(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps({"vary": {"safety.margin": [1, 2.5]}}))
    study = read_study(tmp_path / "a.json")
    assert [study.settings_of(each).safety.margin for each in study.combinations()] == [1, 2.5]


def test_a_trace_is_found_beside_the_study(tmp_path):
    (tmp_path / "a.csv").write_text("time,speed\n0,20\n5,21\n")
    for text in ("vary: {leader: [a.csv]}", "settings: {leader: {source: a.csv}}"):
        study = study_in(tmp_path, text)
        settings = study.settings_of(next(study.combinations()))
        assert settings.leader.source == str(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("vary: {los: [0]}", "vary.los is not an option; did you mean loss?"),
        ("varry: {loss: [0]}", "did you mean vary?"),
        ("loss: [0]", "indent it under"),
        ("settings: {platoon: {sise: 3}}\nvary: {seed: 1..900}", "did you mean size?"),
        ("vary: {loss: [0, 30]}", "vary.loss[1] is 30; it must be at most 1"),
        ("vary: {loss: [0, ~]}", "vary.loss[1] is empty"),
        ("vary: {loss: [[0, 1]]}", "it must be a finite number"),
        ("vary: {method: [sweep, swep]}", "it must be one of"),
        ("vary: {method: [sweep, custom]}", "needs --controller"),
        ("vary: {leader: [brake, oscilate]}", "vary.leader[1] is oscilate, which is neither"),
        ("vary: {loss: []}", "has no values"),
        ("vary: {seed: 5..1}", "has no values"),
        ("vary: {loss: [0.1, 0.10]}", "twice"),
        ("vary: {loss: [0], faults.loss: [1]}", "keep one"),
        ("vary: [loss]", "vary must be a group"),
        ("vary: {seed: 1..1000, horizon: 1..50, followers: 1..50}", "2,500,000 runs; the limit"),
        ("vary: {seed: 0..9999999999999999}", "the limit is 100,000"),
        ("format: 2\nvary: {loss: [0]}", "upgrade"),
        ("", "empty"),
    ],
)
def test_a_faulty_study_is_refused_before_anything_is_made(tmp_path, capsys, text, cause):
    (tmp_path / "study.yaml").write_text(text)
    assert main(["batch", str(tmp_path / "study.yaml"), "--out", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "text",
    [
        "controller: SPEC",
        "vary: {controller: [SPEC]}",
        "vary: {--controller: [SPEC]}",
        "vary: {control.controller: [SPEC]}",
        "vary: {-_controller: [SPEC]}",
        "settings: {controller: SPEC}",
        "settings: {control: {controller: SPEC}}",
    ],
)
def test_a_study_never_loads_code(tmp_path, text):
    (tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'loaded')!r}, 'w').close()\n{HOLD}")
    with pytest.raises(InputError, match="controller"):
        study_in(tmp_path, text.replace("SPEC", f"'{tmp_path}/mine.py:Hold'"))
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize(
    ("vary", "methods"),
    [
        ("{}", ["beacon", "custom", "custom"]),
        ("{method: [beacon, custom]}", ["beacon", "custom", "custom"]),
        ("{method: [beacon, sweep]}", ["beacon", "sweep", "custom", "custom"]),
        ("{method: [custom]}", ["custom", "custom"]),
    ],
)
def test_each_users_controller_runs_once_beside_ours(tmp_path, vary, methods):
    (tmp_path / "mine.py").write_text(f"{HOLD}class Other(Hold): ...")
    specs = [f"{tmp_path}/mine.py:{name}" for name in ("Hold", "Other")]
    study = study_in(tmp_path, f"settings: {{preset: cars}}\nvary: {vary}", *specs)
    controls = [study.settings_of(each).control for each in study.combinations()]
    assert [control.method for control in controls] == methods
    assert [control.controller for control in controls if control.controller] == specs
    assert len(study) == len(methods)
