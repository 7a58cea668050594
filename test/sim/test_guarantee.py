"""A choice that voids the guarantee is named before the run, and again beside a collision."""

import json

import pytest
import yaml

from platoon_mpc.api import load_settings, simulate
from platoon_mpc.cli.commands import run as run_command
from platoon_mpc.cli.main import main

VOID = "the safety guarantee is void"
CUT_IN = {"time": 0.5, "kind": "cut_in", "vehicle": 9, "ahead_of": 2}
JOIN = {"time": 0.5, "kind": "join", "vehicle": 9}
WEAK = {"platoon": {"followers": [{"max_brake": 1.0}]}}


class Coasting:
    def command(self, seen):
        return 0.0


def reasons(config=None, **options):
    settings = load_settings(
        config, **{"platoon": "cars", "followers": 2, "duration": 1, **options}
    )
    return simulate(settings).summary.get("guarantee_void", [])


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(run_command, "StopRequest", bool)

    def run(*options):
        fixed = "--platoon=cars", "--followers=1", "--overwrite", f"--out={tmp_path}/out"
        return main(["run", *fixed, *options]), *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("config", "options", "words"),
    [
        (None, {"start_spacing": 12}, "inside the safe gap for vehicles 1, 2"),
        (None, {"start_spacing": 30, "start_speed": 33}, "a gap of 25 m at 33 m/s"),
        ({"platoon": {"followers": [{}, {"start_spacing": 9}]}}, {}, "vehicle 2 has a gap of 4 m"),
        (None, {"leader": "oscillate", "grade": 0.1}, "vehicle 1 can brake by up to 9.36"),
        (None, {"drag_factor": 4, "followers": 1}, "--drag-factor is 4"),
        (None, {"lag_factor": 1.5}, "lag 50% off"),
        (None, {"lag_factor": 0.5}, "lag 50% off"),
        (WEAK, {"grade": -0.15}, "pushes vehicles 1, 2 harder than the brakes hold"),
        (None, {"controller": Coasting, "guard": False}, "--no-guard"),
        ({"events": [{**CUT_IN, "gap": 5}]}, {}, "leaves vehicle 2 a gap of 5 m"),
        ({"events": [{**JOIN, "gap": 40, "speed": 35}]}, {}, "leaves vehicle 9 a gap of 40 m"),
    ],
)
def test_each_choice_is_named(config, options, words):
    (reason,) = reasons(config, **options)
    assert reason.startswith(VOID)
    assert words in reason


@pytest.mark.parametrize(
    ("config", "options"),
    [
        *((None, {"platoon": name}) for name in ("small", "medium", "large", "highway", "cars")),
        (None, {"start_speed": 35}),
        (None, {"start_spacing": 40}),
        (None, {"guard": False, "lag_factor": 1.2, "grade": -0.15}),
        (None, {"grade": 0.1, "assumed_brake": 9.4}),
        ({"events": [JOIN, {**JOIN, "vehicle": 10, "gap": 60}]}, {}),
        ({"events": [{**CUT_IN, "gap": 40, "max_brake": 12}]}, {"start_spacing": 90}),
        ({"events": [{**CUT_IN, "gap": 5, "time": 50}]}, {}),
    ],
)
def test_what_keeps_the_guarantee_is_not(config, options):
    assert reasons(config, **options) == []


def test_the_start_spacing_that_is_advised_is_the_least_that_will_do():
    (reason,) = reasons(start_spacing=12, range_noise=0.2)
    advised = float(reason.split()[-2])
    assert not reasons(start_spacing=advised, range_noise=0.2)
    assert reasons(start_spacing=advised - 0.2, range_noise=0.2)


def test_a_trace_that_brakes_too_hard_explains_its_collision_and_the_cure_works(run, tmp_path):
    (tmp_path / "stop.csv").write_text("time_s,speed_mps\n0,30\n2,30\n4,0\n9,0\n")
    leader = f"--leader={tmp_path}/stop.csv", "--max-gap=100"
    code, out, err = run(*leader)
    (reason,) = json.loads((tmp_path / "out/summary.json").read_text())["guarantee_void"]
    assert (code, reason in err, reason in out) == (1, True, True)
    assert "from 2 s on, the leader brakes by up to 15 m/s²" in reason
    assert "--assumed-brake 15 " in reason
    code, out, err = run(*leader, "--assumed-brake=15")
    assert (code, VOID in out + err) == (0, False)


@pytest.mark.parametrize("whose", [{}, {"vehicle": 1}])
def test_a_tune_gets_the_warnings_of_the_setting(run, tmp_path, whose):
    events = [{"time": 1, "kind": "tune", "headway": 0.3, **whose}]
    (tmp_path / "tune.yaml").write_text(yaml.safe_dump({"events": events}))
    as_setting, as_tune = (
        [line for line in run("--duration=2", option)[2].splitlines() if "warning" in line]
        for option in ("--headway=0.3", f"--config={tmp_path}/tune.yaml")
    )
    lead = "warning: after the tune at 1 s to a headway of 0.3 s:"
    assert as_setting
    assert as_tune == [line.replace("warning:", lead) for line in as_setting]
