"""Only an option loads a user's code."""

import json
import sys

import pytest

from platoon_mpc.api import InputError, load_settings, simulate
from platoon_mpc.cli.main import main
from platoon_mpc.settings.user_code import controller_class, fingerprint

COASTING = "class Mine:\n    def command(self, seen):\n        return {}\n"
SHORT = {"platoon": "cars", "followers": 1, "duration": 1}


@pytest.fixture
def marking(tmp_path):
    """A controller that leaves a file behind when it is imported."""
    mark = tmp_path / "imported"
    (tmp_path / "mine.py").write_text(f"open({str(mark)!r}, 'w').close()\n{COASTING.format(0)}")
    return f"{tmp_path / 'mine.py'}:Mine", mark


@pytest.mark.parametrize("method", [{}, {"method": "custom"}, {"method": "beacon"}])
def test_neither_a_file_nor_a_mapping_can_name_one(tmp_path, marking, method):
    config = {"control": {"controller": marking[0], **method}}
    (tmp_path / "settings.json").write_text(json.dumps(config))
    for source in (config, tmp_path / "settings.json"):
        with pytest.raises(InputError, match="never loaded because a file says so"):
            load_settings(source)
    assert not marking[1].exists()


def test_a_saved_run_repeats_only_with_the_option(tmp_path, marking, capsys):
    (spec, mark), summary = marking, tmp_path / "out" / "summary.json"
    first = simulate(load_settings(controller=spec, **SHORT), tmp_path / "out")
    assert first.summary["controller"]["name"] == spec
    assert simulate(load_settings(summary, controller=spec)).summary == first.summary
    mark.unlink()
    (tmp_path / "mine.py").write_text((tmp_path / "mine.py").read_text() + "\n")
    assert main(["run", "--config", str(summary), "--out", str(tmp_path / "again")]) == 2
    assert "--controller" in capsys.readouterr().err
    assert "controller" not in simulate(load_settings(summary, method="beacon")).summary
    assert main(["report", str(tmp_path / "out"), "--out", str(tmp_path / "report")]) == 0
    assert not mark.exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"controller": "mine.py"}, "must be file.py:Class"),
        ({"controller": ""}, "is empty"),
        ({"controller": object()}, "give its class"),
        ({"controller": "mine.py:Mine", "method": "sweep"}, "give only one"),
        ({"method": "custom"}, "needs --controller"),
    ],
)
def test_a_bad_choice_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        load_settings(**options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, ["no such file"]),
        ("class Mine(:\n", ["SyntaxError", "mine.py, line 1"]),
        ("\nimport nothing_like_it\n", ["ModuleNotFoundError", "line 2: import nothing_like_it"]),
        ("raise SystemExit(0)\n", ["SystemExit", "line 1"]),
        (COASTING.replace("Mine", "Other").format(0), ["no class Mine; it has Other"]),
        ("class Mine: ...\n", ["no method `command(self, seen)`"]),
        (
            COASTING.format(0) + "    def __init__(self, vehicle):\n        vehicle.colour\n",
            ["could not be made: AttributeError", "line 5: vehicle.colour"],
        ),
    ],
)
def test_code_that_cannot_start_is_refused_with_its_line(tmp_path, capsys, text, words):
    if text is not None:
        (tmp_path / "mine.py").write_text(text)
    out = tmp_path / "out"
    assert main(["run", f"--controller={tmp_path}/mine.py:Mine", f"--out={out}"]) == 2
    told = capsys.readouterr().err
    assert all(word in told for word in words), told
    assert not out.exists()


def test_a_module_and_a_files_neighbours_can_be_imported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", list(sys.path))
    (tmp_path / "a_neighbour.py").write_text(COASTING.format(0.25))
    (tmp_path / "mine.py").write_text("from a_neighbour import Mine\n")
    for spec in ("mine.py:Mine", "a_neighbour:Mine"):
        kind = controller_class(load_settings(controller=spec).control.controller)
        assert kind().command(None) == 0.25


def test_two_controllers_each_get_their_own_module_of_one_name(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.path", list(sys.path))
    for answer in (1, 2):
        (folder := tmp_path / str(answer)).mkdir()
        (folder / "namesake.py").write_text(f"ANSWER = {answer}\n")
        (folder / "mine.py").write_text(COASTING.format("__import__('namesake').ANSWER"))
    for answer in (1, 2, 1):
        assert controller_class(f"{tmp_path}/{answer}/mine.py:Mine")().command(None) == answer


def test_an_edited_file_is_run_afresh(tmp_path):
    spec, marks = f"{tmp_path}/mine.py:Mine", set()
    for answer in (1, 2):
        (tmp_path / "mine.py").write_text(COASTING.format(answer))
        assert controller_class(spec)().command(None) == answer
        marks.add(fingerprint(spec))
    assert len(marks) == 2
