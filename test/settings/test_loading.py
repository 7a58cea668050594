"""Validation, and saved settings that load again to the same."""

import json
import random
import re
import subprocess
import sys

import pytest
from reference import ROOT

from platoon_mpc.settings import schema as settings
from platoon_mpc.settings.consistency import warnings_for
from platoon_mpc.settings.loading import load_settings, settings_values
from platoon_mpc.support import declaration as schema
from platoon_mpc.support.errors import InputError

EXAMPLE = ROOT / "config/mixed_platoon.yaml"


def saved(tmp_path, config=None, **options):
    path = tmp_path / "summary.json"
    values = settings_values(load_settings(config, **options))
    path.write_text(json.dumps({"collisions": 0, "settings": values}))
    return path


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"control": {"horizn": 3}}, "control.horizn is not a setting; did you mean horizon?"),
        ({"horizon": 3}, "did you mean control.horizon?"),
        ({"platoon": {"period": 3}}, "did you mean control.period?"),
        ({"control.horizon": 3}, "write `horizon:` indented under `control:`"),
        ({"platoon": {"followers": [{"speed": 3}]}}, "did you mean start_speed?"),
        ({"platoon": "small"}, "--platoon is preset in a file"),
        ({"leader": "brake"}, "--leader is leader.source in a file"),
        ({"platoon": {"followers": 5}}, "--followers is platoon.size in a file"),
        ({"platoon": {"followers": [{}, {"max_brake": -6}]}}, "followers[1].max_brake is -6 m/s²"),
        ({"platoon": {"followers": [{"id": 2}, {}]}}, "followers[1].id is 2, as is an earlier"),
        ({"platoon": {"followers": [{}] * 5001}}, "1 to 5000"),
        ({"platoon": {"followers": [{"name": "x" * 5000}]}}, "the limit is 4,096"),
        ({"platoon": {"spacing": "60 m"}}, "no unit (it is in m)"),
        ({"platoon": {"spacing": "60,5"}}, "a decimal point"),
        ({"platoon": {"spacing": 6}}, "above that one's length"),
        ({"platoon": {"min_speed": 30}}, "above the minimum speed"),
        ({"control": {"horizon": 2.5}}, "a whole number"),
        ({"control": {"horizon": True}}, "a finite number"),
        ({"control": {"horizon": 10**5000}}, "is too large"),
        ({"faults": {"seed": 2**53 + 1}}, "between 0 and 9007199254740991"),
        ({"leader": {"start": 5, "end": 5}}, "leader.end is 5 s"),
        ({"preset": None}, "preset is empty"),
        ({"format": 3}, "format is 3; it must be at most 2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_setting_is_named(values, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_settings(values)


def test_any_value_anywhere_gives_settings_or_a_message():
    odd = [None, True, -1, 0, 1e308, "", "x", "\0", "~nobody/x", [], [[]], [{}], [None], {}, {1: 2}]
    paths = [item.path for item in schema.declared(settings.Settings)]
    accepted = 0
    for path in {*paths, *(path.partition(".")[0] for path in paths)}:
        for value in odd:
            for key in reversed(path.split(".")):
                value = {key: value}
            try:
                loaded = load_settings(value)
            except InputError:
                continue
            accepted += 1
            assert load_settings(json.loads(json.dumps(settings_values(loaded)))) == loaded
    assert 0 < accepted < len(paths) * len(odd) / 2


def test_options_on_saved_settings_are_as_options_on_the_first_run(tmp_path):
    chance = random.Random(6)
    choices = {
        "followers": (1, 3, 12, 25),
        "horizon": (1, 5),
        "period": (0.1, 0.5),
        "max_accel": (1.1, 2),
        "spacing": (40, 80),
        "offset_free": (True, False),
        "loss": (0, 0.1),
        "leader": ("oscillate", "a trace.csv"),
    }

    def some():
        return {name: chance.choice(choices[name]) for name in chance.sample(list(choices), 3)}

    for preset in settings.PRESETS * 15:
        first, on_top = {"platoon": preset, **some()}, some()
        path = saved(tmp_path, **first)
        assert load_settings(path) == load_settings(**first)
        assert load_settings(path, **on_top) == load_settings(**{**first, **on_top})


def test_a_list_of_one_s_own_repeats_with_new_ids(tmp_path):
    followers = load_settings(saved(tmp_path, EXAMPLE), followers=7).platoon.followers
    assert [car.id for car in followers] == [1, 2, 3, 4, 42, 43, 44]
    assert [car.name for car in followers[5:]] == ["front car", "van"]
    last = load_settings({"platoon": {"followers": [{"id": 2**31 - 1}]}}, followers=2)
    assert last.platoon.followers[1].id == 1


def test_a_trace_is_found_from_the_settings_file_s_folder(tmp_path):
    (tmp_path / "own.yaml").write_text("leader:\n  source: data/trace.csv\n")
    assert load_settings(tmp_path / "own.yaml").leader.source == str(tmp_path / "data/trace.csv")


def test_the_example_s_commented_settings_are_valid_too(tmp_path):
    assert warnings_for(load_settings(EXAMPLE)) == []
    text = re.sub(r"(?m)^( *)# ( *(\w+:|- ))", r"\1\2", EXAMPLE.read_text(encoding="utf-8"))
    (tmp_path / "all.yaml").write_text(text, encoding="utf-8")
    everything = load_settings(tmp_path / "all.yaml")
    assert everything.platoon.size == 10
    assert everything.weights.comfort
    assert everything.faults.cuts[0].vehicle == 2


def test_the_page_of_settings_is_current():
    command = [sys.executable, ROOT / "scripts/settings_doc", "--check"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    ("horizon", "preview", "period"), [(6, 0.5, 0.1), (3, 6, 0.1), (1, 2, 0.1), (4, 9, 1 / 30)]
)
def test_a_preview_that_the_stages_cannot_span_is_warned_of_with_one_that_they_can(
    horizon, preview, period
):
    options = {"platoon": "cars", "horizon": horizon, "period": period}
    (warning,) = warnings_for(load_settings(preview=preview, **options))
    advised = warning.partition("use --preview ")[2].split()[0].rstrip(",")
    assert warnings_for(load_settings(preview=float(advised), **options)) == []
