"""One run in Gazebo, in a network namespace that has only the loopback interface."""

import contextlib
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from ros_support import PATIENCE, ros_environment, started

from gazebo_rig.installation import HERE, ROOT, UnavailableError, gazebo_prefix
from platoon_mpc.views.lateness import BUSY

SHIPPED = ROOT / "config" / "gazebo"
# Gazebo's discovery is by multicast, and DDS would reach other runs through shared memory.
ISOLATED = [
    *("unshare", "--net", "--mount", *(["--map-root-user"] if os.geteuid() else [])),
    *(
        "sh",
        "-ec",
        'PATH=$PATH:/usr/sbin ip link set lo up; mount -t tmpfs none /dev/shm; exec "$@"',
    ),
    "sh",
]
REAL_TIME_FACTORS = (0.7, 0.3, 0.1)


def check_host():
    """Install what is missing, or raise ``UnavailableError``."""
    try:
        subprocess.run([*ISOLATED, "true"], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        raise UnavailableError("this account may not make network namespaces") from None
    gazebo_prefix()


def require_gazebo():
    """Skip where Gazebo cannot run, but never in CI."""
    try:
        check_host()
    except UnavailableError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


@dataclass
class Truth:
    """What Gazebo reported in one run, indexed [sample, vehicle]. Time counts from its start."""

    time: np.ndarray
    x: np.ndarray
    y: np.ndarray
    speed: np.ndarray
    yaw: np.ndarray
    last_targets: list


@dataclass
class Outcome:
    """``out`` holds the results; ``pauses`` has the clock halfway through each, and at its end."""

    code: int
    log: str
    out: Path
    runs: list
    pauses: list


@contextlib.contextmanager
def gazebo_started(folder, events=(), shipped=SHIPPED, paced=False, **arguments):
    """Yields the process. ``arguments`` are those of gazebo.launch.py.

    ``events`` are played in turn, at seconds of the run then in progress: (time, "reset") or
    (time, "pause", real seconds). If ``paced``, Gazebo waits for the vehicles on board.
    """
    folder.mkdir(parents=True, exist_ok=True)
    words = {name: str(value) for name, value in {"gui": False, "out": "out", **arguments}.items()}
    plan = {"arguments": words, "events": events, "shipped": str(shipped), "paced": paced}
    (folder / "plan.json").write_text(json.dumps(plan))
    prefix, environment = gazebo_prefix(), ros_environment()
    for name, first in (("PATH", prefix / "bin"), ("AMENT_PREFIX_PATH", prefix)):
        environment[name] = f"{first}{os.pathsep}{environment[name]}"
    for family in ("GZ", "IGN"):
        environment |= {f"{family}_IP": "127.0.0.1", f"{family}_HOMEDIR": str(folder)}
    command = [*ISOLATED, sys.executable, HERE / "launcher.py"]
    with started(command, environment, folder) as process:
        yield process


def drive(folder, events=(), patience=PATIENCE, **arguments):
    """Run to the end, and return the ``Outcome``."""
    with gazebo_started(folder, events, **arguments) as process:
        process.wait(patience)
    return outcome_of(process, folder)


def drive_unhurried(folder, events=(), **arguments):
    """The same, again and slower whenever the nodes warn that the host does not keep up."""
    for factor in REAL_TIME_FACTORS:
        attempt = folder / f"at-{factor}"
        with gazebo_started(attempt, events, real_time_factor=factor, **arguments) as process:
            for _ in range(round(PATIENCE / factor)):
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(1)
                hurried = BUSY in process.log.read_text() and factor != REAL_TIME_FACTORS[-1]
                if hurried or process.poll() is not None:
                    break
        if not hurried:
            break
    return outcome_of(process, attempt)


def outcome_of(process, folder):
    log = process.log.read_text()
    assert "Traceback" not in log, log
    assert (folder / "truth.json").exists(), log
    truth = json.loads((folder / "truth.json").read_text())
    runs = [truth_of(run["start"], run["topics"]) for run in truth["runs"]]
    return Outcome(process.returncode, log, folder / "out", runs, truth["pauses"])


def truth_of(start, topics):
    """Vehicles are in order of their ids."""

    def tables(name):
        names = sorted((each for each in topics if each.endswith(name)), key=lambda n: (len(n), n))
        return [np.array(topics[each]) for each in names]

    cars = tables("odometry")
    for rows in cars:
        rows[:, 4] = np.unwrap(rows[:, 4])
    # For its first ten steps, Gazebo reports hundreds of m/s.
    start = max(rows[0, 0] for rows in cars) + 0.2 if start is None else start
    time = np.arange(start, min(rows[-1, 0] for rows in cars), 0.02)
    x, y, speed, yaw = (
        np.column_stack([np.interp(time, rows[:, 0], rows[:, column]) for rows in cars])
        for column in (1, 2, 3, 4)
    )
    return Truth(time - start, x, y, speed, yaw, [rows[-1, 1] for rows in tables("cmd_vel")])
