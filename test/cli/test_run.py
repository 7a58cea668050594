"""`platoon-mpc run` and the Python interface, as a user meets them."""

import signal
import sys

import numpy as np
import pytest
from ros_support import PATIENCE, column_in, started, summary_in, wait_until

from platoon_mpc.api import InputError, load_settings, simulate, solve_step
from platoon_mpc.cli.main import main

COMMAND = [sys.executable, "-m", "platoon_mpc", "run"]


def run(folder, *options):
    with started([*COMMAND, *options], None, folder) as process:
        return process.wait(PATIENCE), process.log.read_text()


def test_a_run_writes_its_files_at_full_precision_and_never_over_others(tmp_path):
    assert run(tmp_path, "--out=out", "--duration=60")[0] == 0
    expected = simulate(load_settings(duration=60))
    assert np.array_equal(column_in(tmp_path / "out", "position_m"), expected.position)
    assert np.array_equal(column_in(tmp_path / "out", "command_mps2"), expected.command)
    assert (tmp_path / "out" / "report.png").read_bytes().startswith(b"\x89PNG")
    code, output = run(tmp_path, "--out=out", "--duration=5")
    assert (code, "--overwrite" in output) == (2, True)
    assert summary_in(tmp_path / "out")["duration_s"] == 60


def test_a_collision_exits_1(tmp_path):
    code, _ = run(tmp_path, "--out=out", "--start-speed=45", "--start-spacing=8", "--duration=5")
    assert code == 1
    assert summary_in(tmp_path / "out")["collided_vehicles"][0] == 1


def test_ctrl_c_saves_the_steps_so_far(tmp_path):
    with started([*COMMAND, "--out=out", "--duration=900000"], None, tmp_path) as process:
        wait_until(lambda: " of 900000 s" in process.log.read_text())
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
    assert "Traceback" not in process.log.read_text()
    assert (
        len(column_in(tmp_path / "out", "time_s")) == summary_in(tmp_path / "out")["duration_s"] + 1
    )


def test_solve_step_gives_the_commands_of_a_run():
    settings = load_settings(followers=4, duration=60)
    result = simulate(settings)
    plans = solve_step(settings, result.position[52], result.speed[52], result.command[52, 0])
    assert plans.shape == (4, 3)
    assert plans[:, 0] == pytest.approx(result.command[52, 1:])
    with pytest.raises(InputError, match="5 values"):
        solve_step(settings, [0.0], [0.0], 0.0)


def test_a_spacing_that_cannot_be_held_gets_a_warning_with_one_that_can(tmp_path, capsys):
    options = "--platoon highway --followers 3 --headway 0 --spacing 10 --duration 1"
    assert main(["run", *options.split(), "--out", str(tmp_path)]) == 0
    assert "needs a spacing of at least 21.9 m" in capsys.readouterr().err
