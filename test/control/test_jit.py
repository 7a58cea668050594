"""Whatever goes wrong with the real numba, a kernel gives its answer."""

import os
import subprocess
import sys

import pytest

from platoon_mpc.control.jit import kernel_sources

PROGRAM = """
import numpy as np
from platoon_mpc.control.jit import compiler, kernel

@kernel
def double(x):
    return 2.0 * x

@kernel
def total(values):
    if values[0] < 0:
        raise ValueError("negative")
    {statement}
    return double(values[0]) + double(values[1])

{before}
print(total(np.array([1.0, 2.0])), compiler.mode.name)
"""


@pytest.fixture
def run(tmp_path):
    def run(statement="pass", before="", **variables):
        program, text = tmp_path / "program.py", PROGRAM.format(statement=statement, before=before)
        if not program.exists():
            program.write_text(text)
        environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache"), **variables}
        done = subprocess.run(
            [sys.executable, program], env=environment, capture_output=True, text=True, check=True
        )
        answer, mode = done.stdout.split()
        assert answer == "6.0"
        return mode, done.stderr.splitlines()

    return run


def test_the_cache_watches_kernels_outside_control_too():
    names = {path.name for path in kernel_sources()}
    assert {"qp.py", "world.py", "dynamics.py"} <= names
    assert "main.py" not in names


def test_a_damaged_cache_is_replaced(run, tmp_path):
    assert run() == ("CACHED", [])
    files = list((tmp_path / "cache").rglob("*.nb?"))
    for path in files:
        path.write_bytes(path.read_bytes()[:40])
    assert run() == ("CACHED", [])
    assert min(path.stat().st_size for path in files) > 40


def test_code_that_was_saved_under_other_types_is_not_used(run, tmp_path):
    """This is what two processes leave behind if they save at once without a lock."""
    assert run(before="assert (double(1.25), double(3)) == (2.5, 6.0)") == ("CACHED", [])
    for_floats, for_integers = sorted((tmp_path / "cache").rglob("*double*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert run() == ("CACHED", [])
    assert for_floats.read_bytes() != for_integers.read_bytes()


def test_processes_that_compile_at_once_all_keep_their_work(run, tmp_path):
    slow_saving = """
import os, time
double(1.0)
replace = os.replace
os.replace = lambda *paths: (time.sleep(0.3), replace(*paths))
for kind in (np.int8, np.int16, np.float32):
    if not os.fork():
        double(kind(1))
        os._exit(0)
for _ in range(3):
    os.wait()
os.replace = replace
"""
    assert run(before=slow_saving)[0] == "CACHED"
    assert len(list((tmp_path / "cache").rglob("*double*.nbc"))) == 4


def test_a_cache_folder_that_cannot_be_made_costs_only_time(run, tmp_path):
    (tmp_path / "cache").touch()
    mode, (note,) = run()
    assert mode == "CACHED"
    assert note.startswith(f"note: numba cannot write to {tmp_path}")


def test_a_full_disk_costs_only_time(run):
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    mode, (note,) = run(before=no_room)
    assert mode == "UNCACHED"
    assert "File too large" in note
    assert note.endswith("compiles again at each start")


def test_what_numba_cannot_compile_runs_as_python(run):
    mode, (note,) = run(statement="object()")
    assert mode == "PLAIN"
    assert note.startswith("note: numba fails to compile (TypingError")


def test_a_kernels_own_error_is_not_taken_for_numbas(run):
    raising = "import contextlib\nwith contextlib.suppress(ValueError): total(-np.ones(2)); exit(1)"
    assert run(before=raising) == ("CACHED", [])


def test_numba_loads_beside_an_old_coverage(run, tmp_path):
    (tmp_path / "coverage.py").write_text("__version__ = '7.4.4'")
    assert run() == ("CACHED", [])
