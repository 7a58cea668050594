"""A controller that mostly fails is a failure, and one that is stuck is ended."""

import contextlib
import json
import signal
import sys
import time

import psutil
import pytest
from ros_support import PATIENCE, started, wait_until

from platoon_mpc.api import InputError, load_settings, simulate
from platoon_mpc.cli.commands import run as run_command
from platoon_mpc.cli.main import main
from platoon_mpc.settings import user_code

SHORT = "--platoon=cars", "--followers=1", "--duration=1", "--controller=mine.py:Mine", "--out=out"
COMMAND = [sys.executable, "-m", "platoon_mpc", "run", *SHORT]
HOLD_THE_LOCK = "import ctypes; ctypes.PyDLL(None).sleep(3600)"


def write_controller(folder, at_import="pass", constructor="pass", command="pass"):
    (folder / "mine.py").write_text(
        f"{at_import}\nclass Mine:\n    def __init__(self, vehicle):\n        {constructor}\n"
        f"    def command(self, seen):\n        {command}\n        return 0.0\n"
    )


def short_run(controller, timeout=2):
    options = {"followers": 1, "duration": 1, "controller_timeout": timeout}
    return simulate(load_settings(platoon="cars", controller=controller, **options))


@pytest.mark.parametrize(("fails_from", "code"), [(0.5, 1), (0.6, 0)])
def test_failing_in_most_steps_fails_the_run(tmp_path, monkeypatch, capsys, fails_from, code):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(run_command, "StopRequest", bool)
    write_controller(tmp_path, command=f"assert seen.time < {fails_from}")
    assert main(["run", *SHORT]) == code
    assert json.loads((tmp_path / "out/summary.json").read_text())["controller"]["failed"] == code
    assert ("the controller failed in 6 of 11 steps" in capsys.readouterr().out) == code


def test_an_import_that_never_ends_is_refused_with_its_line(tmp_path, monkeypatch):
    monkeypatch.setattr(user_code, "_SECONDS_TO_IMPORT", 0.0)
    write_controller(tmp_path, at_import="import time; time.sleep(3600)")
    with pytest.raises(InputError, match=r"importing it overran 1 s.*\n.*mine.py, line 1"):
        short_run(f"{tmp_path}/mine.py:Mine", 0.1)


def test_a_module_may_set_a_signal_handler(tmp_path):
    write_controller(tmp_path, "import signal; signal.signal(signal.SIGWINCH, signal.SIG_DFL)")
    assert short_run(f"{tmp_path}/mine.py:Mine").summary["controller"]["failed_steps"] == 0


def test_a_loop_that_catches_everything_is_stopped_even_in_a_property():
    turns = [0]

    class Stubborn:
        @property
        def payload(self):
            while True:
                with contextlib.suppress(BaseException):
                    while True:
                        turns[0] += 1

        def command(self, seen):
            return 0.0

    def has_stopped():
        before = turns[0]
        time.sleep(0.2)
        return turns[0] == before

    assert short_run(Stubborn, 0.5).summary["controller"]["failed"]
    wait_until(has_stopped)


@pytest.mark.parametrize(
    ("place", "timeout", "words"),
    [("command", 0.5, "controller of vehicle 1"), ("constructor", 0.1, "controller's constructor")],
)
def test_code_that_keeps_the_interpreter_lock_is_killed(tmp_path, place, timeout, words):
    write_controller(tmp_path, **{place: HOLD_THE_LOCK})
    with started([*COMMAND, f"--controller-timeout={timeout}"], None, tmp_path) as process:
        assert process.wait(PATIENCE) == -signal.SIGKILL
    assert f"error: the {words} overran" in process.log.read_text()


def test_a_suspended_run_is_not_taken_for_stuck_and_leaves_no_process(tmp_path):
    write_controller(
        tmp_path, command="import os, signal; seen.time or os.kill(os.getpid(), signal.SIGSTOP)"
    )
    with started([*COMMAND, "--controller-timeout=0.5"], None, tmp_path) as process:
        run = psutil.Process(process.pid)
        wait_until(lambda: run.status() == psutil.STATUS_STOPPED)
        (watchdog,) = run.children()
        time.sleep(4.5)
        run.resume()
        assert process.wait(PATIENCE) == 0
    assert not watchdog.is_running()


def test_one_vehicle_that_sleeps_for_good_costs_the_others_nothing():
    class Sleepy:
        def __init__(self, vehicle):
            self.seconds = 3600 * (vehicle.id == 1)

        def command(self, seen):
            time.sleep(self.seconds)
            return 0.0

    options = {"followers": 3, "duration": 1, "controller_timeout": 1}
    summary = simulate(load_settings(platoon="cars", controller=Sleepy, **options)).summary
    assert summary["controller"]["failed_steps"] == 11
