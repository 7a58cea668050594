"""A new user's first hour. scripts/test_distributions repeats it on Ubuntu's library versions."""

import subprocess
import sys

import pytest
from PIL import Image
from ros_support import PATIENCE, column_in, summary_in
from trace_files import PORTAL_HEADER, as_csv, portal_rows

from platoon_mpc.support.packages import LIBRARIES, library_fault


def command(folder, *words):
    """Run a command that must succeed, and find no fault with any library."""
    done = subprocess.run(
        [sys.executable, "-m", "platoon_mpc", *words],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=4 * PATIENCE,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    for sign in ("Traceback", *(f"note: {each.package}" for each in LIBRARIES.values())):
        assert sign not in done.stderr


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("main_job")
    (folder / "export.csv").write_text(as_csv([PORTAL_HEADER, *portal_rows(vehicle=1, count=300)]))
    trace = ("--leader", "export.csv", "--site", "i-80", "--vehicle-id", "1", "--max-accel", "1.8")
    command(folder, "run", *trace, "--record", "--out", "run")
    return folder


def test_ten_followers_keep_their_distance_behind_an_ngsim_trace(folder):
    assert summary_in(folder / "run")["collisions"] == 0
    position = column_in(folder / "run", "position_m")
    assert position.shape[1] == 11
    assert (position[-1] - position[0]).min() > 200
    assert (folder / "run" / "recording.mcap").read_bytes().endswith(b"MCAP0\r\n")
    with Image.open(folder / "run" / "report.png") as picture:
        assert picture.size == (1000, 1100)


def test_the_run_gives_a_report_and_an_animation(folder):
    command(folder, "report", "run", "--animate-until", "1", "--out", "report")
    assert (folder / "report" / "metrics.png").read_bytes().startswith(b"\x89PNG")
    with Image.open(folder / "report" / "animation.gif") as animation:
        assert animation.n_frames > 10


def test_the_central_solver_agrees(folder):
    command(
        folder, "run", "--followers", "2", "--duration", "60", "--check-optimality", "--out", "c"
    )
    assert summary_in(folder / "c")["optimality"]["distance_mps2"]["max"] < 1e-2


@pytest.mark.parametrize("module", ["pyarrow.csv", "python_calamine"])
def test_the_readers_of_traces_load(module):
    assert library_fault(module) == ""
