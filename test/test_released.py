"""What each release stored opens whole, and today's files hold all that its files held."""

import contextlib
import csv
import json
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from mcap.reader import make_reader
from ros_support import column_in, summary_in
from viewing import read_recording

from platoon_mpc.cli.main import main
from platoon_mpc.readers.vehicles_file import load_vehicles_file
from platoon_mpc.results.saved_run import load_run
from platoon_mpc.settings.loading import load_settings, settings_values

RELEASED = Path(__file__).parent / "released"
SECOND = RELEASED / "d72ca22"
TRAFFIC_RUN = SECOND / "traffic_run"
each_run = pytest.mark.parametrize(
    "run", [RELEASED / "mixed_run", RELEASED / "ros_run"], ids=lambda run: run.name
)


def leaves(values, path=""):
    """Every plain value by its dotted path."""
    if not isinstance(values, dict | list | tuple):
        return {path: values}
    items = values.items() if isinstance(values, dict) else enumerate(values)
    return {at: leaf for key, own in items for at, leaf in leaves(own, f"{path}.{key}").items()}


def assert_kept(stored, settings):
    assert leaves(stored).items() <= leaves(settings_values(settings)).items()


def read_json(path):
    return json.loads(path.read_text())


def header(path):
    with path.open(encoding="utf-8") as file:
        return next(csv.reader(file))


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "name", ["mixed.yaml", "mixed_platoon.yaml", "ros_run/settings.json", "d72ca22/traffic.yaml"]
)
def test_a_settings_file_keeps_every_value(name):
    parse = json.loads if name.endswith(".json") else yaml.safe_load
    assert_kept(parse((RELEASED / name).read_text()), load_settings(RELEASED / name))


def test_the_example_of_open_traffic_keeps_its_events_and_finds_its_leader():
    stored = yaml.safe_load((SECOND / "open_traffic.yaml").read_text())
    stored["leader"]["source"] = str(SECOND.resolve() / "cruise.csv")
    assert_kept(stored, load_settings(SECOND / "open_traffic.yaml"))


@pytest.mark.parametrize(
    "run", [RELEASED / "mixed_run", RELEASED / "ros_run", TRAFFIC_RUN], ids=lambda run: run.name
)
def test_a_summary_gives_its_settings(run):
    assert_kept(summary_in(run)["settings"], load_settings(run / "summary.json"))


@pytest.mark.parametrize("name", ["analysis/analysis.json", "comparison/comparison.json"])
def test_the_settings_within_other_results_load(name):
    stored = read_json(RELEASED / name)["settings"]
    assert_kept(stored, load_settings(stored))


def test_a_vehicles_file_keeps_every_value():
    interfaces = load_vehicles_file(RELEASED / "vehicles.yaml", load_settings(followers=2))
    own = interfaces.of(2)
    assert (interfaces.use_sim_time, own.output, own.front) == (True, "ackermann", 2.4)
    assert own.odometry == "/carla/vehicle_2/odometry"
    assert own.command == "/carla/vehicle_2/ackermann_cmd"


@each_run
def test_a_run_opens_with_every_row(run):
    log = load_run(run, "released").log
    assert np.array_equal(log.grid(log.rows["position"]), column_in(run, "position_m"))
    assert np.array_equal(log.grid(log.rows["speed"]), column_in(run, "speed_mps"))
    assert log.least_room[0].min() == pytest.approx(summary_in(run)["min_spacing_m"])
    lengths = [car["length"] for car in summary_in(run)["settings"]["platoon"]["followers"]]
    assert log.lengths.tolist() == [lengths[0], *lengths]


@each_run
def test_a_recording_opens_with_every_step_and_its_settings(run):
    topics, ids = read_recording(run), column_in(run, "id")[0]
    for own, positions in zip(ids, column_in(run, "position_m").T, strict=True):
        states = topics[f"/platoon/vehicle_{own}/state"]
        assert [state.position for state in states] == positions.tolist()
    with (run / "recording.mcap").open("rb") as file:
        (about,) = make_reader(file, validate_crcs=True).iter_metadata()
    stored = json.loads(about.metadata["settings"])
    assert_kept(stored, load_settings(stored))


def test_a_report_of_its_runs_finds_the_collision_that_it_missed(tmp_path):
    folders = [RELEASED / name for name in ("mixed_run", "ros_run", "report", "comparison")]
    assert main(["report", *map(str, folders), "--out", str(tmp_path)]) == 0
    mixed, alike = read_json(tmp_path / "metrics.json")["runs"]
    (before,) = read_json(RELEASED / "report/metrics.json")["runs"]
    assert (before["collisions"], mixed["collisions"], alike["collisions"]) == (0, 1, 0)
    assert mixed["min_gap_m"] == pytest.approx(summary_in(folders[0])["min_spacing_m"] - 16.5)
    of_gaps = {"collisions", "min_gap_m", "mean_gap_m", "min_time_to_collision_s"}
    assert before.keys() <= mixed.keys()
    for key in before.keys() - of_gaps - {"run"}:
        assert mixed[key] == pytest.approx(before[key]), key


def test_a_run_of_equally_long_vehicles_repeats_with_the_same_result(tmp_path):
    run = RELEASED / "ros_run"
    assert main(["run", "--config", str(run / "summary.json"), "--out", str(tmp_path)]) == 0
    for name in ("position_m", "speed_mps", "command_mps2"):
        assert column_in(tmp_path, name) == pytest.approx(column_in(run, name), abs=1e-6)
    assert set(header(run / "trajectory.csv")) <= set(header(tmp_path / "trajectory.csv"))
    over_ros = {f".step_latency_s.{figure}" for figure in ("median", "p99", "max")}
    assert leaves(summary_in(run)).keys() - leaves(summary_in(tmp_path)).keys() == over_ros


@pytest.mark.parametrize(
    ("stored", "command"),
    [
        ("analysis/analysis.json", "analyze --followers 2"),
        ("comparison/comparison.json", "compare --followers 1"),
        (
            "reproduction/results.json",
            "reproduce --platoons small --scenarios 1 --horizons 1 --methods scp-dr --jobs 1",
        ),
    ],
    ids=["analyze", "compare", "reproduce"],
)
def test_a_command_still_writes_every_key_and_column(tmp_path, stored, command):
    assert main([*command.split(), "--out", str(tmp_path)]) == 0
    before = RELEASED / stored
    assert leaves(read_json(before)).keys() <= leaves(read_json(tmp_path / before.name)).keys()
    for table in before.parent.glob("*.csv"):
        assert header(tmp_path / table.name) == header(table)


def test_a_run_in_traffic_and_its_recording_open_with_every_row():
    rows, log = rows_of(TRAFFIC_RUN / "trajectory.csv"), load_run(TRAFFIC_RUN, "released").log
    ids = np.array(log.ids)[log.rows["vehicle"]]
    assert ids.tolist() == [int(row["id"]) for row in rows]
    assert log.rows["position"].tolist() == [float(row["position_m"]) for row in rows]
    assert log.gap == pytest.approx([float(row["gap_m"] or "nan") for row in rows], nan_ok=True)
    topics = read_recording(TRAFFIC_RUN)
    assert [own for lane in topics["/platoon/lane"] for own in lane.vehicle] == ids.tolist()
    for own in log.ids:
        states = topics[f"/platoon/vehicle_{own}/state"]
        assert [state.speed for state in states] == log.rows["speed"][ids == own].tolist()
    with (TRAFFIC_RUN / "recording.mcap").open("rb") as file:
        (about,) = make_reader(file, validate_crcs=True).iter_metadata()
    stored = json.loads(about.metadata["settings"])
    assert_kept(stored, load_settings(stored))


def test_a_report_of_a_run_in_traffic_gives_the_same_figures(tmp_path):
    assert main(["report", str(TRAFFIC_RUN), "--out", str(tmp_path)]) == 0
    before, now = (leaves(read_json(at / "metrics.json")) for at in (SECOND / "report", tmp_path))
    del before[".runs.0.run"]
    assert {key: now[key] for key in before} == pytest.approx(before)


def test_a_run_in_traffic_repeats_with_every_key_column_and_topic(tmp_path):
    assert (
        main(
            [
                "run",
                "--config",
                str(TRAFFIC_RUN / "summary.json"),
                "--out",
                str(tmp_path),
                "--record",
            ]
        )
        == 0
    )
    assert leaves(summary_in(TRAFFIC_RUN)).keys() <= leaves(summary_in(tmp_path)).keys()
    assert set(header(TRAFFIC_RUN / "trajectory.csv")) <= set(header(tmp_path / "trajectory.csv"))
    assert read_recording(TRAFFIC_RUN).keys() <= read_recording(tmp_path).keys()


def test_a_program_finds_the_same_and_its_batch_goes_on_in_the_stored_folder(tmp_path):
    def stored_runs():
        with contextlib.closing(sqlite3.connect(tmp_path / "batch/runs.sqlite")) as database:
            return set(database.execute("SELECT * FROM runs"))

    shutil.copytree(SECOND / "batch", tmp_path / "batch")
    earlier = stored_runs()
    subprocess.run([sys.executable, SECOND / "program.py", tmp_path], check=True)
    before, now = (leaves(read_json(at / "found.json")) for at in (SECOND, tmp_path))
    assert now == pytest.approx(before, abs=1e-6)
    assert len(earlier) == 4
    assert earlier <= stored_runs()
    tables = (rows_of(at / "batch/results.csv") for at in (SECOND, tmp_path))
    for old, new in zip(*tables, strict=True):
        assert old.keys() <= new.keys()
        for name in ("horizon", "seed", "collisions", "min_gap_m", "string_gain", "format"):
            assert float(new[name]) == pytest.approx(float(old[name]), abs=1e-6)
