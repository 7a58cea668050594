"""The options for watching, under `platoon-mpc run`."""

import signal
import subprocess
import sys

import pytest
from reference import IMPORTED_FROM
from ros_support import PATIENCE, column_in, wait_until
from viewing import Terminal, read_recording

from platoon_mpc.cli import main as command_line
from platoon_mpc.cli.commands import run as run_command


@pytest.fixture
def run(tmp_path, monkeypatch):
    # The tests' own process keeps its Ctrl-C.
    monkeypatch.setattr(run_command, "StopRequest", bool)
    short = ["run", "--followers", "2", "--duration", "2", "--out", str(tmp_path)]
    return lambda *options: command_line.main([*short, *options])


def test_what_needs_ros_is_told_and_the_run_goes_on(run, capsys):
    assert run("--rviz", "--plot", "--diagnostics") == 0
    notes = [line for line in capsys.readouterr().err.splitlines() if line.startswith("note:")]
    assert [note.split(" ROS")[0] for note in notes] == [
        "note: --rviz, --plot have no effect, since this run has no",
        "note: --diagnostics needs",
    ]


def test_a_recording_is_replaced_only_on_request(run, tmp_path, capsys):
    earlier = tmp_path / "recording.mcap"
    earlier.write_bytes(b"earlier")
    assert run("--record") == 2
    assert "already holds recording.mcap" in capsys.readouterr().err
    assert run() == 0
    assert "recording.mcap is of an earlier run" in capsys.readouterr().err
    assert earlier.read_bytes() == b"earlier"
    assert run("--record", "--overwrite") == 0
    assert len(read_recording(tmp_path)["/platoon/vehicle_2/state"]) == 3


@pytest.mark.parametrize(
    ("option", "package"),
    [
        ("--record", "mcap"),
        ("--method=paper", "ecos"),
        ("--method=central", "cvxpy"),
        ("--check-optimality", "cvxpy"),
    ],
)
def test_a_missing_library_is_told_before_the_run(
    run, tmp_path, capsys, monkeypatch, option, package
):
    monkeypatch.setitem(sys.modules, package, None)
    assert run(option) == 2
    assert f"pip install {package}" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_terminal_shows_the_table_and_ctrl_c_keeps_the_recording(tmp_path, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    trace = tmp_path / "long.csv"
    trace.write_text("time_s,speed_mps\n0,25\n50000,25\n")
    options = ["--followers", "30", "--leader", trace, "--record", "--out", tmp_path]
    with Terminal(rows=12) as terminal:
        process = subprocess.Popen(
            [sys.executable, "-m", "platoon_mpc", "run", *options],
            cwd=IMPORTED_FROM,
            stdout=terminal.stream,
            stderr=terminal.stream,
        )
        try:
            wait_until(lambda: "and 24 more" in terminal.text)
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
    assert not any("and 24 more" in line for line in terminal.screen())
    recorded = [state.speed for state in read_recording(tmp_path)["/platoon/vehicle_30/state"]]
    assert recorded == column_in(tmp_path, "speed_mps")[:, 30].tolist()
