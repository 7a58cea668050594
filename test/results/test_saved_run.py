import json
import random
import re
import shutil

import numpy as np
import pytest
from saved_runs import save_small_run

from platoon_mpc.results.saved_run import load_run, run_folder
from platoon_mpc.support.errors import InputError


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "first"
    return folder, *save_small_run(folder, grade=0.03, drag_factor=2, platoon="small")


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original[0], tmp_path / "copy")


def rewrite(path, change, encoding="utf-8"):
    path.write_bytes(change(path.read_text()).encode(encoding))


def by_line(change):
    return lambda text: "\n".join(change(text.splitlines())) + "\n"


def with_cell(line, name, value):
    def change(lines):
        cells = lines[line - 1].split(",")
        cells[lines[0].split(",").index(name)] = value
        return [*lines[: line - 1], ",".join(cells), *lines[line:]]

    return by_line(change)


def rounded(form):
    return lambda text: re.sub(r"\d+\.\d+(e-\d+)?", lambda x: format(float(x[0]), form), text)


def test_a_run_comes_back_as_it_was_saved(original):
    folder, run, summary = original
    saved = load_run(folder, "first")
    for name in ("position", "speed", "messages"):
        assert np.array_equal(saved.log.rows[name], run.log().rows[name])
    assert saved.log.bodies[1:] == run.log().bodies[1:]
    assert saved.log.bodies[1][2:] == pytest.approx((5e-4, 9.8 * (0.006 + 0.03)), rel=1e-3)
    assert saved.figures()["min_gap_m"] == pytest.approx(summary["min_spacing_m"] - 5)


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n"), "utf-8-sig"),
        (lambda text: text.replace(",", "\t"), "utf-16"),
        (lambda text: "Größe\n\n" + text.replace(",", ";").replace(".", ","), "cp1252"),
        (by_line(lambda lines: [lines[0], *sorted(lines[1:], reverse=True), ",,,"]), "ascii"),
        (by_line(lambda lines: [f"new,{line},x" for line in lines]), "ascii"),
        (by_line(lambda lines: ['"' + line.replace(",", '","') + '"' for line in lines]), "ascii"),
        (rounded(".9g"), "ascii"),
    ],
    ids=["windows", "utf-16", "german", "sorted", "more columns", "quoted", "nine digits"],
)
def test_a_file_saved_again_gives_the_same_figures(original, folder, change, encoding):
    rewrite(folder / "trajectory.csv", change, encoding)
    expected = load_run(original[0], "").figures()
    assert load_run(folder, "").figures() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: "", "no header with the column time_s"),
        (by_line(lambda lines: lines[:1]), "0 rows with vehicle 0, .* had 13"),
        (by_line(lambda lines: lines[:-4]), "12 rows with vehicle 0, .* cut short"),
        (by_line(lambda lines: [*lines, lines[5]]), "line 41: an earlier row"),
        (lambda text: text.replace("speed_mps", "speed"), "line 1: .* no column speed_mps"),
        (lambda text: text.replace("command_mps2", "speed_mps"), "more than one column speed_mps"),
        (with_cell(6, "speed_mps", "fast"), "line 6: speed_mps is 'fast'"),
        (with_cell(6, "speed_mps", "24,5"), "line 6: .* cells under a header"),
        (with_cell(6, "position_m", ""), "line 6: position_m is missing"),
        (with_cell(6, "position_m", "inf"), "line 6: position_m is impossibly large"),
        (with_cell(7, "position_m", "3"), "line 7: spacing_m differs"),
        (with_cell(6, "time_s", "1.5"), "line 6: time_s is not a step"),
        (with_cell(6, "vehicle", "3"), "line 6: vehicle is not that of a vehicle"),
        (rounded(".2f"), "rounded or edited"),
    ],
)
def test_a_damaged_trajectory_is_explained(folder, change, message):
    rewrite(folder / "trajectory.csv", change)
    with pytest.raises(InputError, match=message) as caught:
        load_run(folder, "")
    assert "trajectory.csv" in str(caught.value)


def with_values(**values):
    return lambda text: json.dumps({**json.loads(text), **values})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:200], r"summary.json, line \d+: damaged JSON"),
        (lambda text: "[]", "summary.json has no format"),
        (lambda text: '{"format": 3}', "has format 3.*upgrade"),
        (with_values(format=True), "format is True"),
        (with_values(settings={}), "has no settings.platoon.followers"),
        (with_values(duration_s=float("nan")), "duration_s is nan"),
        (with_values(duration_s=0), "stopped at time 0"),
        (with_values(duration_s=1e11), "cut short"),
        (with_values(max_spacing_error_m=9), "from different runs"),
        (lambda text: text.replace('"length": 5.0', '"length": "5"'), "followers.0.length is '5'"),
    ],
)
def test_a_damaged_or_newer_summary_is_explained(folder, change, message):
    rewrite(folder / "summary.json", change)
    with pytest.raises(InputError, match=message):
        load_run(folder, "")


def test_keys_added_later_are_ignored(original, folder):
    def change(text):
        return with_values(later=[1])(text.replace('"length"', '"mass": 1, "length"'))

    rewrite(folder / "summary.json", change, "utf-16")
    assert load_run(folder, "").figures() == load_run(original[0], "").figures()


@pytest.mark.parametrize("name", ["trajectory.csv", "summary.json"])
def test_random_damage_raises_nothing_but_an_input_error(folder, name):
    whole, chance, refused = (folder / name).read_bytes(), random.Random(0), 0
    for _ in range(150):
        at = chance.randrange(len(whole))
        noise = bytes(chance.choices(b'\0\xff\n\r",;-e09{]', k=chance.randrange(4)))
        (folder / name).write_bytes(whole[:at] + noise + whole[at + chance.randrange(9) :])
        try:
            json.dumps(load_run(folder, "").figures(), allow_nan=False)
        except InputError:
            refused += 1
    assert refused > 50


def test_a_run_is_named_by_its_folder_or_one_of_its_files(folder):
    assert run_folder(folder / "summary.json") == run_folder(folder) == folder
    for given, message in (
        (folder.parent, "did you mean .*copy"),
        (folder / "nowhere", "does not exist"),
        (folder / "report.png", "is a file"),
    ):
        with pytest.raises(InputError, match=message):
            run_folder(given)
