"""A library that is broken or too old is named once, with what it costs, and loses no run."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from ros_support import PATIENCE, summary_in

from platoon_mpc.cli.main import main
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.requirements import require_for_method, require_for_outputs
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.packages import LIBRARIES

SHORT = ("--followers", "2", "--duration", "3")
FAULTS = {
    "raise AttributeError('no\\nsuch name')": "fails to load (AttributeError: no such name)",
    "import sys; sys.stderr.write('Traceback'); sys.exit(3)": "fails to load (SystemExit: 3)",
    "import a_lost_dependency": "fails to load (ModuleNotFoundError",
    "__version__ = '0.1.0rc1'": "is too old (version 0.1.0rc1",
}


@pytest.fixture
def command(tmp_path):
    """Runs a command with these texts in place of the libraries. Returns code, output and notes."""

    def command(*words, **libraries):
        (tmp_path / "libraries").mkdir(exist_ok=True)
        for name, text in libraries.items():
            (tmp_path / "libraries" / f"{name}.py").write_text(text)
        path = [tmp_path / "libraries", *map(os.path.abspath, sys.path)]
        done = subprocess.run(
            [sys.executable, "-m", "platoon_mpc", *words],
            cwd=tmp_path,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, path))},
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert "Traceback" not in done.stderr
        notes = re.findall(r"^(?:note|error): .*", done.stderr, re.MULTILINE)
        return done.returncode, done.stdout, notes

    return command


@pytest.mark.parametrize(("text", "fault"), FAULTS.items())
def test_a_run_outlives_numba_and_matplotlib(command, tmp_path, text, fault):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "report.png").write_text("an earlier run's")
    code, _, (slower, undrawn) = command(
        "run", *SHORT, "--out", "out", "--overwrite", numba=text, matplotlib=text
    )
    assert code == 0
    assert slower.startswith(f"note: numba {fault}")
    assert slower.endswith("more slowly")
    assert undrawn.startswith(f"note: matplotlib {fault}")
    assert summary_in(tmp_path / "out")["collisions"] == 0
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "summary.json",
        "trajectory.csv",
    }


def test_a_report_without_pillow_keeps_its_figures(command, tmp_path):
    assert main(["run", *SHORT, "--out", str(tmp_path / "run")]) == 0
    code, output, (note,) = command("report", "run", "--animate", "--out", "out", PIL="1 / 0")
    assert code == 1
    assert "(in pillow, ZeroDivisionError" in note
    assert "Results are in out" in output
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["metrics.json"]


@pytest.mark.parametrize(
    ("words", "kept"),
    [
        ("analyze --followers 2", "analysis.json"),
        ("compare --followers 1", "comparison.json"),
        ("reproduce --platoons small --scenarios 1 --horizons 1 --methods sweep", "tables.md"),
    ],
    ids=["analyze", "compare", "reproduce"],
)
def test_a_study_outlives_matplotlib(command, tmp_path, words, kept):
    code, output, notes = command(*words.split(), "--out", "out", matplotlib="1 / 0")
    assert code == 0
    assert sum(note.startswith("note: matplotlib fails") for note in notes) == 1
    assert "Results are in out" in output
    assert (tmp_path / "out" / kept).exists()
    assert not list((tmp_path / "out").glob("*.png"))


def test_a_failure_while_drawing_costs_only_the_picture(tmp_path, monkeypatch, capsys):
    monkeypatch.delattr("matplotlib.backends.backend_agg.FigureCanvasAgg.print_png")
    assert main(["run", *SHORT, "--out", str(tmp_path)]) == 0
    assert re.search(r"note: matplotlib fails .*; report.png is not drawn", capsys.readouterr().err)
    assert {path.name for path in tmp_path.iterdir()} == {"summary.json", "trajectory.csv"}


@pytest.mark.parametrize(
    ("library", "words", "expected"),
    [
        ("mcap", ("run", *SHORT, "--record"), (2, "--record needs mcap, which fails to load")),
        ("ecos", ("run", *SHORT, "--method", "paper"), (2, "--method paper needs ecos, which")),
        ("cvxpy", ("run", *SHORT, "--check-optimality"), (2, "needs cvxpy, which")),
        ("libsumo", ("compare",), (1, "libsumo fails (ZeroDivisionError")),
    ],
)
def test_what_cannot_go_on_without_a_library_never_starts(
    command, tmp_path, library, words, expected
):
    code, _, notes = command(*words, "--out", "out", **{library: "1 / 0"})
    assert code == expected[0]
    assert expected[1] in notes[-1]
    assert not (tmp_path / "out").exists()


def test_a_follower_needs_none_of_the_libraries_for_the_results(monkeypatch):
    for name in ("cvxpy", "ecos", "mcap", "matplotlib"):
        monkeypatch.setitem(sys.modules, name, None)
    settings = load_settings(record=True, check_optimality=True)
    require_for_method(settings)
    with pytest.raises(InputError, match="pip install ecos cvxpy"):
        require_for_outputs(settings)


def test_the_requirements_and_the_manual_state_the_versions_that_are_checked():
    root = Path(__file__).parents[2]
    asked = "".join(path.read_text() for path in root.glob("requirements/*.txt"))
    manual = (root / "docs" / "install.md").read_text().lower()
    for package, oldest in LIBRARIES.values():
        assert re.search(rf"^{package}>={oldest}(,|$)", asked, re.MULTILINE), package
        assert f"{package} {oldest}" in manual
