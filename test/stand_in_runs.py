"""Drive a platoon in the test simulator of stand_in.py, and read that one's truth."""

import contextlib
import json
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import yaml
from foreign_messages import with_foreign_messages
from ros_support import PATIENCE, ros_environment, started, wait_until

from platoon_mpc.bringup.supervisor import installed_executables

ROOT = Path(__file__).parents[1]
GAZEBO, CARLA = ROOT / "config" / "gazebo", ROOT / "config" / "carla"


def simulator(folder, plan, environment):
    (folder / "plan.json").write_text(json.dumps(plan))
    return started(
        [sys.executable, ROOT / "test" / "stand_in.py", "plan.json"], environment, folder
    )


@contextlib.contextmanager
def platoon_in(folder, plan, *options):
    """Start the test simulator and the platoon. Yields the platoon's process."""
    environment = ros_environment()
    if plan["output"] == "ackermann":
        environment = with_foreign_messages(environment)
    drive = [sys.executable, installed_executables() / "platoon-mpc", "drive", "--out", "out"]
    with (
        simulator(folder, plan, environment),
        started([*drive, *options], environment, folder) as process,
    ):
        yield process
    assert "Traceback" not in process.log.read_text()


def drive(folder, plan, *options, code=0):
    """The truth of a whole run, with what the platoon has ``said``."""
    with platoon_in(folder, plan, *options) as process:
        assert process.wait(PATIENCE) == code, process.log.read_text()
    return SimpleNamespace(**vars(truth_in(folder)), said=process.log.read_text())


def interrupt(process, folder):
    """Press Ctrl-C when the simulator says that it is time."""
    wait_until(lambda: (folder / "plan.due").exists() or process.poll() is not None)
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE) == 130, process.log.read_text()


def truth_in(folder):
    """What the simulator saw in the last run, indexed [tick, vehicle]."""
    log = json.loads((folder / "plan.log.json").read_text())
    rows = [row for row in log["rows"] if row[0] == log["rows"][-1][0]]
    distance, speed, target, offset, gap = np.array([row[2:] for row in rows]).transpose(2, 0, 1)
    return SimpleNamespace(
        **log,
        runs=rows[0][0],
        time=np.array([row[1] for row in rows]),
        distance=distance,
        speed=speed,
        target=target,
        offset=offset,
        gap=gap,
        spacing=-np.diff(distance),
    )


def write(folder, name, text):
    (folder / name).write_text(text)
    return name


def vehicles_file(folder, defaults=(), **keys):
    values = yaml.safe_load((GAZEBO / "vehicles.yaml").read_text())
    values["defaults"].update(defaults)
    return write(folder, "vehicles.yaml", yaml.safe_dump({**values, **keys}))


def trace(folder, *rows):
    lines = "".join(f"{time},{speed}\n" for time, speed in rows)
    return write(folder, "trace.csv", "time_s,speed_mps\n" + lines)
