import json

import numpy as np
import pytest
from PIL import Image
from saved_runs import save_small_run

from platoon_mpc.cli.main import main


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    root = tmp_path_factory.mktemp("report")
    folders = root / "a" / "_run $1$", root / "b" / "_run $1$"
    _, first = save_small_run(folders[0])
    _, second = save_small_run(folders[1], platoon="highway", followers=3, duration=5)
    return [str(folder) for folder in folders], [first, second]


def test_one_run_is_drawn_and_animated(runs, tmp_path, capsys):
    (folder, _), (summary, _) = runs
    window = ["--animate-from", "2", "--animate-until", "2.6"]
    assert main(["report", folder, "--out", str(tmp_path), *window]) == 0
    (figures,) = json.loads((tmp_path / "metrics.json").read_text())["runs"]
    assert figures["max_spacing_error_m"] == summary["max_spacing_error_m"]
    printed = capsys.readouterr().out
    assert f"{summary['min_spacing_m'] - 7:.2f}" in printed
    for name in ("string gain", "jerk", "time to collision", "energy", "rounds", "messages"):
        assert name in printed
    assert np.asarray(Image.open(tmp_path / "metrics.png").convert("L")).std() > 10
    assert np.asarray(Image.open(tmp_path / "time_space.png").convert("L")).std() > 10
    with Image.open(tmp_path / "animation.gif") as animation:
        animation.seek(5)
        assert animation.n_frames >= 10
        # The leader brakes from 2 s on, so it is drawn red.
        red, green, _ = np.asarray(animation.convert("RGB"))[35:80].T
        assert ((red > 240) & (green < 90)).sum() > 20


def test_unlike_runs_are_compared_and_earlier_reports_passed_over(runs, tmp_path, capsys):
    folders, summaries = runs
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / "metrics.json").write_text("{}")
    given = [*folders, str(tmp_path / "old"), folders[0], "--animate-from", "11.8"]
    assert main(["report", *given, "--out", str(tmp_path / "new")]) == 0
    saved = json.loads((tmp_path / "new" / "metrics.json").read_text())
    assert [(each["run"], each["max_spacing_error_m"]) for each in saved["runs"]] == [
        (folder, summary["max_spacing_error_m"])
        for folder, summary in zip(folders, summaries, strict=True)
    ]
    heading = capsys.readouterr().out.splitlines()[0]
    assert all(folder in heading for folder in folders)
    assert (tmp_path / "new" / "animation.gif").exists()


@pytest.mark.parametrize(("kind", "mark"), [("svg", b"<svg"), ("pdf", b"%PDF")])
def test_the_pictures_can_be_vector_graphics(runs, tmp_path, kind, mark):
    assert main(["report", *runs[0], "--format", kind, "--out", str(tmp_path)]) == 0
    pictures = {f"metrics.{kind}", f"time_space.{kind}"}
    assert {file.name for file in tmp_path.iterdir()} == {"metrics.json", *pictures}
    assert all(mark in (tmp_path / name).read_bytes()[:500] for name in pictures)


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
def test_a_single_step_of_a_standing_platoon_can_be_reported(tmp_path):
    (tmp_path / "still.csv").write_text("time_s,speed_mps\n0,0\n0.1,0\n")
    save_small_run(tmp_path / "run", leader=str(tmp_path / "still.csv"), platoon="highway")
    assert main(["report", str(tmp_path / "run"), "--animate", "--out", str(tmp_path / "out")]) == 0
    (figures,) = json.loads((tmp_path / "out" / "metrics.json").read_text())["runs"]
    assert figures["string_gain"] is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--animate-from", "12"], "before the run's end, 12 s"),
        (["--animate-from", "nan"], "--animate-from is nan"),
        (["--animate-from", "5", "--animate-until", "5"], "after the start, 5 s"),
        (["--format", "bmp"], "invalid choice"),
        (["nowhere"], "nowhere does not exist"),
        ([], "already holds metrics.png"),
    ],
)
def test_bad_input_writes_nothing(runs, tmp_path, capsys, options, message):
    (tmp_path / "metrics.png").write_text("mine")
    assert main(["report", runs[0][0], *options, "--out", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
