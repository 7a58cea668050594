"""Whole batches, on real Dask workers."""

import contextlib
import csv
import json
import os
import signal
import sqlite3
import subprocess
import sys
import time

import psutil
import pytest

from platoon_mpc.api import InputError, run_batch
from platoon_mpc.cli.main import main
from platoon_mpc.studies.batch.code_bundle import bundle_of
from platoon_mpc.studies.batch.picture import spreads
from platoon_mpc.studies.batch.reading import read_study
from platoon_mpc.studies.batch.store import open_store
from platoon_mpc.studies.batch.table import write_table

PATIENCE = 300
SHORT = {"preset": "cars", "platoon": {"size": 2}, "run": {"duration": 3}}
ENVIRONMENT = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
# It notes each run that it begins, and waits while the file `hold` exists.
GATED = """
import os, pathlib, time
import gains

HERE = pathlib.Path(FOLDER)

class Gated:
    def __init__(self, vehicle):
        self.first = vehicle.id == 1

    def command(self, seen):
        if self.first and seen.time == 1.0:
            with open(HERE / "begun", "a") as file:
                print(os.getpid(), file=file)
            while (HERE / "hold").exists() and len((HERE / "begun").read_text().split()) > 2:
                time.sleep(0.02)
        return gains.SPEED * (seen.ahead_speed - seen.speed) - 0.1
"""


def rows_in(folder):
    with contextlib.suppress(FileNotFoundError), open(folder / "results.csv", newline="") as file:
        return list(csv.DictReader(file))
    return []


def wait_for(condition):
    end = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


@pytest.fixture
def start(tmp_path):
    """Starts a Python module in a process group of its own, as a terminal would."""
    started = []

    def start(*words):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(
            subprocess.Popen(
                [sys.executable, "-m", *words],
                cwd=tmp_path,
                env=ENVIRONMENT,
                start_new_session=True,
                **pipes,
            )
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


class Gate:
    def __init__(self, folder):
        self.folder, self.code = folder, folder / "code"
        self.code.mkdir()
        (self.code / "gated.py").write_text(GATED.replace("FOLDER", repr(str(folder))))
        (self.code / "gains.py").write_text("SPEED = 0.5\n")
        (folder / "begun").touch()
        (folder / "hold").touch()

    def command(self, seeds, **settings):
        control = {"method": "custom", "controller_timeout": PATIENCE}
        study = {"settings": {**SHORT, "control": control, **settings}, "vary": {"seed": seeds}}
        (self.folder / "study.json").write_text(json.dumps(study))
        controller = ("--controller", "code/gated.py:Gated")
        return ("platoon_mpc", "batch", "study.json", "--out", "out", *controller)

    def begun(self):
        return list(map(int, (self.folder / "begun").read_text().split()))

    def open(self):
        (self.folder / "hold").unlink()


def test_a_row_equals_the_run_alone_and_a_failed_run_has_its_reason(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "=good.csv").write_text("time_s,speed_mps\n0,25\n1,25\n3,20\n")
    (tmp_path / "bad.csv").write_text("time_s,speed_mps\n0,25\n")
    vary = {"leader": ["=good.csv", "bad.csv"], "loss": [0.3], "seed": [1, 2]}
    (tmp_path / "study.json").write_text(json.dumps({"settings": SHORT, "vary": vary}))
    assert main(["batch", "study.json", "--out", "out", "--workers", "1"]) == 1
    first, second, *failed = rows_in(tmp_path / "out")
    assert (second["leader"], second["loss"], second["seed"]) == ("'=good.csv", "0.3", "2")
    assert first["rms_jerk_mps3"] != second["rms_jerk_mps3"]
    assert [("bad.csv" in row["error"], row["min_gap_m"]) for row in failed] == [(True, "")] * 2
    assert (tmp_path / "out" / "results.png").read_bytes().startswith(b"\x89PNG")

    alone = "--platoon cars --followers 2 --duration 3 --loss 0.3 --seed 2 --leader ./=good.csv"
    assert main(["run", *alone.split(), "--out", "alone"]) == 0
    assert main(["report", "alone", "--out", "report"]) == 0
    summary = json.loads((tmp_path / "alone" / "summary.json").read_text())
    (metrics,) = json.loads((tmp_path / "report" / "metrics.json").read_text())["runs"]
    numbers = {k: v for k, v in (metrics | summary).items() if type(v) in (int, float)}
    assert len(numbers) > 15
    assert {name: float(second[name]) for name in numbers} == numbers
    assert int(second["statuses.optimal"]) == summary["statuses"]["optimal"]


def test_ctrl_c_loses_nothing_and_a_changed_study_resumes(tmp_path, start):
    gate = Gate(tmp_path)
    batch = start(*gate.command([1, 2, 3, 4]), "--workers", "1")
    wait_for(lambda: len(gate.begun()) == 3 or batch.poll() is not None)
    family = [psutil.Process(batch.pid), *psutil.Process(batch.pid).children(recursive=True)]
    ports = [each for member in family for each in member.net_connections() if not each.raddr]
    assert {each.laddr.ip for each in ports} == {"127.0.0.1"}
    second = start(*gate.command([1, 2, 3, 4]))
    assert "another batch is using" in second.communicate(timeout=PATIENCE)[1]
    os.killpg(batch.pid, signal.SIGINT)
    output, errors = batch.communicate(timeout=PATIENCE)
    assert (batch.returncode, "Traceback" in errors) == (130, False)
    assert "2 of 4 runs are done" in output
    # A worker's watchdog ends by itself, a moment after the worker.
    wait_for(lambda: not any(member.is_running() for member in family))
    kept = rows_in(tmp_path / "out")
    assert len(kept) == 2

    gate.open()
    seeds = [7, *(int(row["seed"]) for row in kept)]
    assert start(*gate.command(seeds), "--workers", "1").wait(PATIENCE) == 0
    assert rows_in(tmp_path / "out")[1:] == kept
    assert len(gate.begun()) == 4


def test_a_cluster_needs_none_of_the_users_files_and_outlives_a_killed_worker(tmp_path, start):
    private = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    contact = ("--scheduler-file", "scheduler.json")
    start("distributed.cli.dask_scheduler", "--port", "0", *private, *contact)
    for _ in range(2):
        start("distributed.cli.dask_worker", "--no-nanny", "--nthreads", "1", *private, *contact)
    address = tmp_path / "scheduler.json"
    wait_for(lambda: address.exists() and address.read_text().strip().endswith("}"))
    cluster = ("--scheduler", json.loads(address.read_text())["address"])

    gate = Gate(tmp_path)
    (gate.code / "trace.csv").write_text("time_s,speed_mps\n0,25\n3,22\n")
    command = gate.command(list(range(12)), leader={"source": "code/trace.csv"})
    batch = start(*command, *cluster)
    wait_for(lambda: len(set(gate.begun()[2:])) == 2 or batch.poll() is not None)
    os.kill(gate.begun()[-1], signal.SIGKILL)
    gate.open()
    assert batch.wait(PATIENCE) == 0
    before = rows_in(tmp_path / "out")
    assert [(row["seed"], row["error"]) for row in before] == [(str(n), "") for n in range(12)]

    # A module that the controller imports has changed, and the files go before the worker looks.
    from distributed import Client

    (gate.code / "gains.py").write_text("SPEED = 0.25\n")
    with Client(cluster[1]) as client:
        (survivor,) = client.run(os.getpid).values()
    os.kill(survivor, signal.SIGSTOP)
    batch = start(*gate.command([0], leader={"source": "code/trace.csv"}), *cluster)
    assert "12 earlier runs" in next(line for line in batch.stderr if "earlier" in line)
    gate.code.rename(tmp_path / "gone")
    os.kill(survivor, signal.SIGCONT)
    assert batch.wait(PATIENCE) == 0
    assert float(rows_in(tmp_path / "out")[0]["min_gap_m"]) < float(before[0]["min_gap_m"])


def test_classes_from_python_are_told_apart_by_what_they_do(tmp_path):
    def braking(rate):
        class Braking:
            def __init__(self, vehicle): ...

            def command(self, seen):
                return -rate

        return Braking

    table = run_batch({"settings": SHORT}, tmp_path, [braking(1), braking(2)], workers=1)
    ours, gentle, firm = rows_in(table.parent)
    assert [row["controller"] for row in (ours, gentle)] == ["built-in", "Braking (1)"]
    assert float(ours["mean_gap_m"]) < float(gentle["mean_gap_m"]) < float(firm["mean_gap_m"])


def test_the_picture_spreads_each_line_over_its_seeds(tmp_path):
    study = read_study({"vary": {"loss": [0.3, 0], "horizon": [1, 2], "seed": [1, 2]}})
    with open_store(tmp_path, afresh=False) as store:
        for number, combination in enumerate(study.combinations()):
            store.plan(combination, str(number))
            store.save(str(number), {"min_gap_m": number}, "")
        spread = spreads(store, study.axes, across=0, by_line=[1])["min_gap_m"][(1,)][0.0]
    assert spread == [6, 7]


def test_a_figure_that_only_a_later_run_has_gets_its_column(tmp_path):
    study = read_study({"vary": {"grade": [-0.01, 0]}})
    with open_store(tmp_path, afresh=False) as store:
        for number, figures in enumerate(({"a": 1}, {"a": 2, "b": [3]})):
            store.plan((number,), str(number))
            store.save(str(number), figures, "")
        write_table(store, study.axes, tmp_path / "results.csv")
    expected = "grade,error,a,b,format\n-0.01,,1,,1\n0,,2,[3],1\n"
    assert (tmp_path / "results.csv").read_text() == expected


def test_files_that_are_foreign_damaged_or_newer_are_left_alone(tmp_path):
    for name, cause in (("results.csv", "already holds"), ("runs.sqlite", "not a database")):
        (tmp_path / name).write_text("somebody's own file\n" * 50)
        with pytest.raises(InputError, match=cause):
            run_batch({"settings": SHORT}, tmp_path)
        assert (tmp_path / name).read_text().startswith("somebody's")
    (tmp_path / "runs.sqlite").unlink()
    with contextlib.closing(sqlite3.connect(tmp_path / "runs.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="has format 2"):
        run_batch({"settings": SHORT}, tmp_path)


def test_each_run_gets_its_controllers_own_modules_afresh(tmp_path, capsys):
    code = "class Mine:\n def command(self, seen):\n  import rates\n  return -next(rates.LEFT)\n"
    words = ["batch", str(tmp_path / "study.json"), "--out", str(tmp_path), "--workers", "1"]
    for folder, rate in ((tmp_path / "firm", 2), (tmp_path / "gentle", 1)):
        folder.mkdir()
        (folder / "mine.py").write_text(code)
        (folder / "rates.py").write_text(f"LEFT = iter([{rate}] * 40)\n")
        words += ["--controller", f"{folder}/mine.py:Mine"]
    (tmp_path / "fast.csv").write_text("time_s,speed_mps\n0,30\n3,40\n")
    settings = {**SHORT, "leader": {"source": "fast.csv"}, "platoon": {"size": 1, "headway": 0.3}}
    (tmp_path / "study.json").write_text(
        json.dumps({"settings": settings, "vary": {"seed": "1..2"}})
    )
    assert main(words) == 0
    *_, firm, again, gentle, _ = rows_in(tmp_path)
    assert (again["mean_gap_m"], again["controller.failed_steps"]) == (firm["mean_gap_m"], "0")
    assert float(firm["mean_gap_m"]) > float(gentle["mean_gap_m"])
    notes = capsys.readouterr().err
    assert (notes.count("outruns"), "to stop safely" in notes) == (1, True)

    before = bundle_of(words[-1]).digest
    (tmp_path / "gentle" / "rates.py").write_text("LEFT = None\n")
    assert bundle_of(words[-1]).digest != before


def test_a_trace_that_no_run_can_read_is_refused_before_the_folder_is_touched(tmp_path):
    (tmp_path / "trace.csv").write_text("time_s,speed_mps\n0,25\n3,22\n")
    leader = {"source": str(tmp_path / "trace.csv"), "speed_column": "sped"}
    with pytest.raises(InputError, match="no column sped"):
        run_batch({"settings": {**SHORT, "leader": leader}}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_controller_that_fails_is_stuck_or_collides_is_told_in_its_row(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(
        "import ctypes\n"
        "class Raising:\n def command(self, seen): return 1 / 0\n"
        "class Stuck:\n def command(self, seen): ctypes.PyDLL(None).sleep(3600)\n"
        "class Reckless:\n def command(self, seen): return 2.0\n"
    )
    control = {"method": "custom", "controller_timeout": 0.5}
    settings = {**SHORT, "control": control, "safety": {"guard": False}, "run": {"duration": 8}}
    (tmp_path / "study.json").write_text(json.dumps({"settings": settings, "vary": {"seed": 1}}))
    names = ("Raising", "Stuck", "Reckless")
    words = [f"--controller={tmp_path}/mine.py:{name}" for name in names]
    assert (
        main(["batch", f"{tmp_path}/study.json", f"--out={tmp_path}", "--workers=1", *words]) == 1
    )
    raising, stuck, reckless = rows_in(tmp_path)
    assert "failed in 162 of 162 steps" in raising["error"]
    assert "interpreter lock" in stuck["error"]
    assert (reckless["error"], reckless["collisions"]) == ("", "1")
    assert "--no-guard" in reckless["guarantee_void"]
    told = capsys.readouterr().err
    assert (told.count("guarantee is void"), told.count("--seed has no effect")) == (2, 1)
