import subprocess
import sys

import pytest
from memory import MOST_MEGABYTES, measure, write_scenario
from ros_support import summary_in

from platoon_mpc.api import load_settings, simulate
from platoon_mpc.results.saved_run import load_run

# As `ulimit -v` would, once the libraries have taken what they take on this host.
LIMITED = """
import re, resource, sys
from platoon_mpc.api import *
from platoon_mpc.cli.main import main

simulate(load_settings(platoon="cars", followers=2, duration=1))
size = 1024 * int(re.search(r"VmSize:\\s+(\\d+)", open("/proc/self/status").read())[1])
resource.setrlimit(resource.RLIMIT_AS, (size + int(sys.argv[1]), resource.RLIM_INFINITY))
"""
COMMAND = "sys.exit(main('run --platoon cars --followers 200 --out out'.split()))"
PYTHON = """
try:
    simulate(load_settings(platoon="cars", followers=200), "out")
except OutOfMemoryError as error:
    print(*error.result.position.shape)
    sys.exit(str(error))
"""


def test_500_passing_cars_take_little_memory(tmp_path):
    # Compiling takes more than any run, and is not what is measured.
    write_scenario(tmp_path, 1)
    simulate(load_settings(tmp_path / "passing.json"))
    write_scenario(tmp_path, 500)
    for job in ("run", "report"):
        assert measure(tmp_path, job)[0] < MOST_MEGABYTES, job
    assert len(summary_in(tmp_path / "run")["vehicles"]) == 501


@pytest.mark.parametrize(
    ("program", "room"),
    [(COMMAND, 105e6), (PYTHON, 40e6)],
    ids=["command", "python, no room to draw"],
)
def test_a_run_that_outgrows_its_memory_keeps_its_steps(tmp_path, program, room):
    done = subprocess.run(
        [sys.executable, "-c", LIMITED + program, str(int(room))],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "memory ran out at" in done.stderr
    assert "Traceback" not in done.stderr
    saved = load_run(tmp_path / "out", "")
    assert not saved.complete
    assert 50 < len(saved.log.time) < 1500
    if program is PYTHON:
        assert done.stdout.split() == [str(len(saved.log.time)), "201"]
