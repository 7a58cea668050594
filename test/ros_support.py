"""Start real nodes for a test, on this host and in a DDS domain of their own."""

import contextlib
import importlib.util
import json
import os
import platform
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from platoon_mpc.bringup.graph import platoon_graph, role_process
from platoon_mpc.bringup.preparation import prepare_run
from platoon_mpc.bringup.supervisor import command_line, free_domain, installed_executables
from platoon_mpc.nodes.discovery_range import NAMED_PEERS, host_variables

PATIENCE = 240

# Settings under which the only follower starts too fast and too close to stop.
COLLISION = """
platoon: {followers: [{id: 1, start_spacing: 9, start_speed: 40}], max_speed: 45}
run: {lockstep: true, duration: 4}
"""

# In this process too, since some tests have a node in it. A sourced ROS 2 is open to the LAN.
os.environ.update(host_variables(os.environ))
for _name in NAMED_PEERS:
    os.environ.pop(_name, None)


def require_ros():
    """Skip only where ROS 2 cannot be installed."""
    if importlib.util.find_spec("rclpy") is None:
        if (platform.system(), platform.machine()) == ("Linux", "x86_64"):
            pytest.fail("ROS 2 is missing; run the tests with scripts/test")
        pytest.skip("ROS 2's wheels are for Linux x86-64 only")


def ros_environment():
    require_ros()
    # Tests that run side by side choose among different domains.
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))
    return {**os.environ, "ROS_DOMAIN_ID": str(free_domain(range(1 + worker, 101, workers)))}


@contextlib.contextmanager
def started(command, environment, folder, **keywords):
    """A process that ends with the block. Its output goes to its ``log`` file in ``folder``."""
    log = folder / f"log-{time.monotonic_ns()}.txt"
    with log.open("w") as output:
        process = subprocess.Popen(
            [str(word) for word in command],
            env=environment,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            **keywords,
        )
    process.log = log
    try:
        yield process
    finally:
        process.send_signal(signal.SIGTERM)
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def graph_command(*options):
    """What scripts/run calls."""
    return [sys.executable, installed_executables() / "platoon-mpc", "ros", *options]


def graph_with_plants(settings, folder):
    """What a user assembles who wants plants of their own: command lines by name."""
    file = prepare_run(settings, folder / "out", overwrite=False)
    graph = [
        replace(each, executable="leader") if each.leads else each
        for each in platoon_graph(settings, file)
    ]
    graph += [role_process("plant", [car.id], file) for car in settings.platoon.followers]
    return {each.name: command_line(each, installed_executables()) for each in graph}


def run_graph(folder, *options):
    """Run the whole graph to its end, with results in ``folder``/out. Returns code and output."""
    environment = ros_environment()
    with started(graph_command("--out", "out", *options), environment, folder) as process:
        return process.wait(PATIENCE), process.log.read_text()


def children_of(process):
    """Process ids by command line."""
    lists = Path(f"/proc/{process.pid}/task").glob("*/children")
    ids = [each for children in lists for each in children.read_text().split()]
    return {Path(f"/proc/{each}/cmdline").read_text(): int(each) for each in ids}


def signal_node(process, name, number):
    """Send a signal to one node of a launcher."""
    (pid,) = (pid for line, pid in children_of(process).items() if f"__node:={name}\0" in line)
    os.kill(pid, number)


def wait_for_output(process, text):
    wait_until(lambda: text in process.log.read_text() or process.poll() is not None)
    assert text in process.log.read_text(), process.log.read_text()


def wait_until(condition):
    give_up = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < give_up, "the condition never came true"
        time.sleep(0.05)


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def column_in(folder, name):
    """One column of trajectory.csv, indexed [step, vehicle]."""
    table = np.genfromtxt(
        folder / "trajectory.csv", delimiter=",", names=True, dtype=None, encoding="utf-8"
    )
    return table[name].reshape(-1, table["vehicle"].max() + 1)
