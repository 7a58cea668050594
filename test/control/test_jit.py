"""Whatever goes wrong with the real numba, a kernel gives its answer."""

import importlib
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from platoon_mpc import control
from platoon_mpc.control.kernel_cache import sources_of

COMPILING = "note: compiling the controller"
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
        """The mode and the notes. ``run.announced`` counts those that say that it is compiling."""
        program, text = tmp_path / "program.py", PROGRAM.format(statement=statement, before=before)
        if not program.exists():
            program.write_text(text)
        environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache"), **variables}
        environment.pop("PLATOON_MPC_SAID_COMPILING", None)
        done = subprocess.run(
            [sys.executable, program], env=environment, capture_output=True, text=True, check=True
        )
        answer, mode = done.stdout.split()
        assert answer == "6.0"
        run.announced = done.stderr.count(COMPILING)
        return mode, [line for line in done.stderr.splitlines() if not line.startswith(COMPILING)]

    return run


def called_by(function):
    """The plain functions behind the kernels that this one names, however indirectly."""
    named = [function.__globals__.get(name) for name in function.__code__.co_names]
    named += [cell.cell_contents for cell in function.__closure__ or ()]
    callees = {each.__wrapped__ for each in named if hasattr(each, "__wrapped__")} - {function}
    return callees.union(*map(called_by, callees))


def test_a_kernels_cache_watches_the_file_of_every_kernel_that_it_calls():
    for module in pkgutil.walk_packages(control.__path__, "platoon_mpc.control."):
        importlib.import_module(module.name)
    watched = set()
    for each in control.jit.compiler._kernels:
        files = {Path(callee.__code__.co_filename) for callee in called_by(each.function)}
        assert files <= sources_of(Path(each.function.__code__.co_filename)), each.function
        watched |= {file.name for file in files}
    assert {"qp.py", "dynamics.py", "spacing_error.py"} <= watched


def test_only_the_first_run_says_that_it_is_compiling(run):
    for announced in (1, 0):
        assert run() == ("CACHED", [])
        assert run.announced == announced


def test_an_edit_recompiles_only_the_callers_and_their_old_code_goes(tmp_path):
    package, cache = tmp_path / "platoon_mpc", tmp_path / "cache" / "platoon_mpc"
    for layer in ("control", "support"):
        source = Path(control.__file__).parents[1] / layer
        shutil.copytree(source, package / layer, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__init__.py").touch()

    def write(name, value, callee=None):
        imports = f"from platoon_mpc.{callee} import {callee}\n" if callee else ""
        text = f"from platoon_mpc.control.jit import kernel\n{imports}"
        (package / f"{name}.py").write_text(f"{text}@kernel\ndef {name}():\n    return {value}\n")

    def answers():
        program = "from platoon_mpc import other, top; print(top.top(), other.other())"
        environment = {**os.environ, "XDG_CACHE_HOME": str(cache.parent)}
        command = [sys.executable, "-B", "-c", program]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    def saved():
        return {path.name.split(".")[0]: path.stat().st_mtime_ns for path in cache.rglob("*.nbc")}

    write("leaf", 1)
    write("middle", "leaf()", "leaf")
    write("top", "middle()", "middle")
    write("other", 7)
    assert answers() == ["1", "7"]
    before = saved()
    forgotten, downloads = cache / "gone-0123456789abcdef", cache / "ngsim"
    for folder in (forgotten, downloads):
        folder.mkdir()
        os.utime(folder, (0, 0))
    write("leaf", 2)
    assert answers() == ["2", "7"]
    assert {name for name, at in saved().items() if at != before[name]} == {"leaf", "middle", "top"}
    assert len(list(cache.rglob("*.nbc"))) == 4
    assert (forgotten.exists(), downloads.exists()) == (False, True)


@pytest.mark.parametrize("starved", ["caching.Cache.load_overload", "lowering.Lower.lower_inst"])
def test_a_lack_of_memory_is_not_taken_for_a_damaged_cache(run, tmp_path, starved):
    starving = f"""
from numba.core import caching, lowering
double(1)
def starve(*arguments):
    raise MemoryError
working, {starved} = {starved}, starve
try:
    double(1.0)
    exit(1)
except MemoryError:
    {starved} = working
"""
    assert run(before=starving) == ("CACHED", [])
    assert len(list((tmp_path / "cache").rglob("*double*.nbc"))) == 2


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


def test_on_a_vehicle_what_numba_cannot_compile_is_an_error(run):
    with pytest.raises(subprocess.CalledProcessError) as failure:
        run(statement="object()", before="compiler.forbid_plain_python()")
    assert "RunError: numba fails to compile the controller (TypingError" in failure.value.stderr


def test_a_kernels_own_error_is_not_taken_for_numbas(run):
    raising = "import contextlib\nwith contextlib.suppress(ValueError): total(-np.ones(2)); exit(1)"
    assert run(before=raising) == ("CACHED", [])


def test_numba_loads_beside_an_old_coverage(run, tmp_path):
    (tmp_path / "coverage.py").write_text("__version__ = '7.4.4'")
    assert run() == ("CACHED", [])


def test_a_pinned_kernel_takes_its_numbers_as_annotated(run):
    before = """
from platoon_mpc.control.jit import pinned

@kernel
def scaled(values: np.ndarray, factor: float) -> float:
    return values[0] * factor

call = pinned(scaled)
assert [call(np.array([3.0]), factor) for factor in (2, 0.5, 1)] == [6.0, 1.5, 3.0]
"""
    assert run(before=before)[0] == "CACHED"
    run(before=before, NUMBA_DISABLE_JIT="1")
