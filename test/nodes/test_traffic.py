"""Open traffic over real DDS: scripted events, and requests while driving."""

import contextlib
import csv
import json
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from ros_support import (
    PATIENCE,
    graph_command,
    graph_with_plants,
    ros_environment,
    run_graph,
    signal_node,
    started,
    summary_in,
    wait_for_output,
)
from viewing import read_recording

from platoon_mpc.api import load_settings, simulate
from platoon_mpc.settings.events import Event
from platoon_mpc.sim.broadcast import Broadcast
from platoon_mpc.sim.simulation import Simulation

CONFIG = Path(__file__).parents[2] / "config"
CLIENT = Path(__file__).parents[1] / "ros_client.py"
LIVE = f"--config={CONFIG / 'live.yaml'}", "--followers=2"


def rows_in(folder):
    with (folder / "trajectory.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def assert_one_process_repeats(folder, columns=("position_m", "spacing_error_m"), **options):
    """From summary.json alone."""
    again = simulate(load_settings(folder / "summary.json", **options), folder.with_name("again"))
    first, second = rows_in(folder), rows_in(folder.with_name("again"))
    for name in ("time_s", "id", "status"):
        assert [row[name] for row in first] == [row[name] for row in second]
    for name in columns:
        values = ([float(row[name] or 0) for row in rows] for rows in (first, second))
        assert np.abs(np.subtract(*values)).max() < 1e-9
    for name in ("manoeuvres", "skipped_events"):
        assert summary_in(folder)[name] == again.summary[name]


def outcomes_in(folder):
    entries = summary_in(folder)["manoeuvres"]
    return [(each["kind"], each["vehicle"], each["outcome"]) for each in entries]


def ask(environment, folder, *requests):
    """Each request's answer, as [accepted, message]."""
    with started([sys.executable, CLIENT, json.dumps(requests)], environment, folder) as client:
        assert client.wait(PATIENCE) == 0, client.log.read_text()
    return json.loads(client.log.read_text().splitlines()[-1])


@pytest.mark.untimed
def test_lockstep_equals_one_process_through_every_kind_of_event(tmp_path):
    events = [
        {"time": 1, "kind": "cut_in", "vehicle": 90, "ahead_of": 2, "gap": 10},
        {"time": 2, "kind": "cut_in", "vehicle": 91, "ahead_of": 1, "gap": 99},
        {"time": 3, "kind": "cut_out", "vehicle": 90},
        {"time": 4, "kind": "join", "vehicle": 11, "ahead_of": 3, "length": 4},
        {"time": 5, "kind": "leave", "vehicle": 1},
        {"time": 9, "kind": "join", "vehicle": 1, "gap": 30},
        {"time": 30, "kind": "split", "vehicle": 3},
        {"time": 31, "kind": "merge", "vehicle": 3},
        {"time": 32, "kind": "tune", "headway": 0.9},
    ]
    config = {
        "preset": "cars",
        "platoon": {"followers": [{}, {"length": 6}, {}, {"driver": "human"}]},
        "leader": {"source": str(CONFIG / "cruise.csv")},
        "faults": {
            **{"loss": 0.3, "delay": 0.015, "jitter": 0.15, "speed_noise": 0.1},
            "crashes": [{"vehicle": 2, "start": 12, "end": 12.2}],
        },
        "run": {"duration": 40, "nodes_per_process": 2},
        "events": events,
    }
    (tmp_path / "open.yaml").write_text(yaml.safe_dump(config))
    code, output = run_graph(tmp_path, "--config=open.yaml", "--lockstep", "--record")
    assert code == 0, output
    assert "deprecated" not in output
    assert_one_process_repeats(tmp_path / "out")
    assert outcomes_in(tmp_path / "out")[:2] == [
        ("join", 11, "completed"),
        ("leave", 1, "completed"),
    ]
    assert len(summary_in(tmp_path / "out")["skipped_events"]) == 1
    recorded = read_recording(tmp_path / "out")
    assert recorded["/platoon/vehicle_11/status"]
    for own in ("4", "11", "90"):
        positions = [
            float(row["position_m"]) for row in rows_in(tmp_path / "out") if row["id"] == own
        ]
        assert [each.position for each in recorded[f"/platoon/vehicle_{own}/state"]] == positions


def test_requests_and_a_late_vehicle_are_recorded_so_that_the_run_repeats(tmp_path):
    """Vehicle 7's join is scripted, and lockstep waits there for as long as it is not started."""
    config = yaml.safe_load((CONFIG / "live.yaml").read_text())
    config["leader"]["source"] = str(CONFIG / "cruise.csv")
    config["events"] = [{"time": 1, "kind": "join", "vehicle": 7}]
    (tmp_path / "live.yaml").write_text(yaml.safe_dump(config))
    environment = ros_environment()
    options = "--config=live.yaml", "--followers=2", "--lockstep", "--duration=45", "--loss=0.1"
    with contextlib.ExitStack() as stack:

        def start(vehicle, *more):
            command = graph_command(*options, f"--vehicle={vehicle}", *more)
            return stack.enter_context(started(command, environment, tmp_path))

        launchers = [start(0, "--out=out"), start(1), start(2)]
        answers = ask(
            environment,
            tmp_path,
            ["step", 9],
            ["join", {"vehicle": 11, "ahead_of": 2}],
            ["leave", {"vehicle": 1}],
            ["cut_in", {"vehicle": 90, "ahead_of": 7, "gap": 10.0, "driver": "steady"}],
            ["leader", "headway", 1],
            ["controller_2", "weights.jerk", 0.3],
            ["leave", {"vehicle": 5}],
            ["merge", {"vehicle": 2}],
            ["split", {"vehicle": 2, "gap": 3.0}],
            ["leader", "headway", -1.0],
            ["controller_2", "weights.jerk", "soft"],
        )
        assert [accepted for accepted, _ in answers] == [True] * 6 + [False] * 5
        reasons = ("no such vehicle", "heads no platoon", "no meaning", "headway is -1", "a number")
        for (_, message), reason in zip(answers[6:], reasons, strict=True):
            assert reason in message
        launchers.append(start(11))
        unlike = start(12, "--headway=2")
        wait_for_output(launchers[-1], "the join is due")
        assert unlike.wait(PATIENCE) == 2
        assert "other settings than the leader" in unlike.log.read_text()
        launchers.append(start(7))
        for launcher in launchers:
            assert launcher.wait(PATIENCE) == 0, launcher.log.read_text()
    events = summary_in(tmp_path / "out")["settings"]["events"]
    assert [event["kind"] for event in events] == [
        "join",
        "leave",
        "cut_in",
        "tune",
        "tune",
        "join",
    ]
    assert events[4] == {"time": 1.2, "kind": "tune", "vehicle": 2, "weights": {"jerk": 0.3}}
    assert ("leave", 1, "completed") in outcomes_in(tmp_path / "out")
    assert_one_process_repeats(tmp_path / "out")


def test_by_the_clock_a_vehicle_starts_in_mid_run_and_joins(tmp_path):
    """The period is long, so that a busy host keeps up."""
    environment, options = ros_environment(), (*LIVE, "--period=0.4")
    with started(graph_command(*options, "--out=out"), environment, tmp_path) as graph:
        ask(environment, tmp_path, ["step", 1], ["leave", {"vehicle": 2}], ["outcome", 2])
        with started(graph_command(*options, "--vehicle=11"), environment, tmp_path):
            assert ask(environment, tmp_path, ["outcome", 11]) == [[True, "completed"]]
            graph.terminate()
            graph.wait(PATIENCE)
    assert outcomes_in(tmp_path / "out") == [("leave", 2, "completed"), ("join", 11, "completed")]
    assert [row["id"] for row in rows_in(tmp_path / "out")[-3:]] == ["0", "1", "11"]
    assert summary_in(tmp_path / "out")["collisions"] == 0


@pytest.mark.untimed
def test_requests_open_the_lane_of_a_run_without_events_and_the_run_repeats(tmp_path):
    environment = ros_environment()
    options = *LIVE, "--lockstep", "--loss=0.2", "--range-noise=0.1", "--duration=36000"
    with started(graph_command(*options, "--out=out"), environment, tmp_path) as graph:
        requests = ["step", 30], ["leader", "headway", 1.0], ["leave", {"vehicle": 1}]
        answers = ask(environment, tmp_path, *requests, ["outcome", 1], ["steps", 400])
        graph.terminate()
        graph.wait(PATIENCE)
    assert all(accepted for accepted, _ in answers)
    assert outcomes_in(tmp_path / "out") == [("leave", 1, "completed")]
    driven = summary_in(tmp_path / "out")["duration_s"]
    assert_one_process_repeats(tmp_path / "out", ["position_m", "command_mps2"], duration=driven)


@pytest.mark.untimed
@pytest.mark.parametrize("is_killed", [False, True])
def test_a_controller_that_restarts_in_an_outage_takes_over_from_its_head(tmp_path, is_killed):
    crashes = [] if is_killed else [{"vehicle": 2, "start": 12, "end": 12.2}]
    leaves = 80 if is_killed else 15
    (tmp_path / "steady.csv").write_text(
        "time_s,speed_mps\n" + "".join(f"{t},20\n" for t in range(200))
    )
    config = {
        "preset": "cars",
        "platoon": {"size": 2},
        "leader": {"source": "steady.csv"},
        "faults": {"loss": 1, "start": 10, "end": leaves + 15, "crashes": crashes},
        "run": {"duration": leaves + 20, "lockstep": True},
        "events": [
            {"time": 1, "kind": "split", "vehicle": 1},
            {"time": leaves, "kind": "leave", "vehicle": 1},
        ],
    }
    (tmp_path / "outage.yaml").write_text(yaml.safe_dump(config))
    environment, command = ros_environment(), graph_command("--config=outage.yaml", "--out=out")
    with started(command, environment, tmp_path) as graph:
        if is_killed:
            ask(environment, tmp_path, ["step", 110])
            signal_node(graph, "controller_2", signal.SIGKILL)
        assert graph.wait(PATIENCE) == 0, graph.log.read_text()
    last = rows_in(tmp_path / "out")[-1]
    assert (last["id"], last["role"]) == ("2", "head")


@pytest.mark.untimed
def test_with_plant_nodes_a_run_takes_a_new_headway_but_no_manoeuvre(tmp_path):
    environment = ros_environment()
    settings = load_settings(CONFIG / "live.yaml", followers=1, lockstep=True, duration=36000)
    with contextlib.ExitStack() as stack:
        for command in graph_with_plants(settings, tmp_path).values():
            stack.enter_context(started(command, environment, tmp_path))
        requests = ["step", 1], ["leave", {"vehicle": 1}], ["leader", "headway", 1.0]
        _, refused, taken, _ = ask(environment, tmp_path, *requests, ["steps", 600])
    assert (refused[0], taken[0]) == (False, True)
    assert "`road`" in refused[1]
    (event,) = summary_in(tmp_path / "out")["settings"]["events"]
    assert (event["kind"], event["headway"]) == ("tune", 1.0)
    rows = [row for row in rows_in(tmp_path / "out") if row["id"] == "1"]
    assert float(rows[-1]["spacing_m"]) == pytest.approx(7.5 + 1.0 * 24, abs=0.1)
    # Against the settings' headway, the error would be 4.8 m.
    assert float(rows[-1]["spacing_error_m"]) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("faults", [{}, {"loss": 0.3, "delay": 0.15, "range_noise": 0.2}])
def test_opening_the_lane_in_mid_run_moves_no_vehicle(faults):
    settings = load_settings(platoon="cars", leader="oscillate", followers=3, duration=60, **faults)
    opened = Simulation(settings, solver=Broadcast)
    while opened.world.time < 53:
        opened.step()
    opened.world.submit(Event(100.0, "tune", headway=1.0))
    assert np.abs(opened.run().position - simulate(settings).position).max() < 1e-9


def test_a_stored_file_with_an_event_that_changes_nothing_drives_as_the_shipped_one():
    options = {"leader": "oscillate", "followers": 2, "duration": 60}
    stored = {
        "preset": "cars",
        "events": [{"time": 0, "kind": "tune", "weights": {"comfort": 0.1}}],
    }
    assert simulate(load_settings(stored, **options)).position == pytest.approx(
        simulate(load_settings(CONFIG / "live.yaml", **options)).position
    )
