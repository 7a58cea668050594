"""Start a node graph's processes where there is no `ros2 launch`, and see that they all end."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from platoon_mpc.model.errors import InputError, RunError
from platoon_mpc.model.interrupts import INTERRUPTED, StopRequest
from platoon_mpc.nodes.graph import NAMESPACE, OnExit, Process

# A node that ends so has already said why.
_BAD_INPUT = 2
_MOST_RESTARTS = 5
_SECONDS_TO_END = 5.0
_PR_SET_PDEATHSIG = 1


def installed_executables() -> Path:
    """The folder in which colcon put the nodes."""
    for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep):
        if prefix and Path(prefix, "lib", "platoon_mpc", "controller").exists():
            return Path(prefix, "lib", "platoon_mpc")
    raise InputError(
        "the ROS 2 package is not built and sourced; use scripts/run in a clone, "
        "or `platoon-mpc run`, which needs no ROS"
    )


def supervise(graph: list[Process], executables: Path, on_this_host: bool = True) -> int:
    """Run until the process that ends the run does, and return its exit code."""
    stop, environment = StopRequest(), _local_environment() if on_this_host else dict(os.environ)
    running: dict[int, subprocess.Popen[bytes]] = {}
    restarts = [0] * len(graph)
    try:
        for index, process in enumerate(graph):
            running[index] = _start(process, executables, environment)
        while not stop:
            time.sleep(0.05)
            for index, child in list(running.items()):
                process, code = graph[index], child.poll()
                if code is None:
                    continue
                del running[index]
                if process.on_exit is OnExit.END and code >= 0:
                    return code
                if code == 0 or process.on_exit is OnExit.IGNORE:
                    continue
                if code == _BAD_INPUT:
                    return code
                if process.on_exit is not OnExit.RESTART or restarts[index] == _MOST_RESTARTS:
                    raise RunError(f"{process.name} ended with code {code}, so the run has failed")
                restarts[index] += 1
                print(f"warning: {process.name} died; restarting it", file=sys.stderr)
                running[index] = _start(process, executables, environment)
        return INTERRUPTED
    finally:
        _end([(graph[index], child) for index, child in running.items()])


def _local_environment() -> dict[str, str]:
    environment = dict(os.environ)
    # Humble knows only the second name, and later releases warn about it.
    if environment.get("ROS_DISTRO") == "humble":
        environment.setdefault("ROS_LOCALHOST_ONLY", "1")
    environment.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    if "ROS_DOMAIN_ID" not in environment:
        environment["ROS_DOMAIN_ID"] = str(free_domain())
        print(
            f"To watch from another terminal: export ROS_DOMAIN_ID={environment['ROS_DOMAIN_ID']}",
            file=sys.stderr,
        )
    return environment


def free_domain() -> int:
    """A DDS domain whose ports no process on this host has open, so that runs stay apart."""
    rows = Path("/proc/net/udp").read_text(encoding="ascii").splitlines()[1:]
    ports = [int(row.split()[1].rpartition(":")[2], 16) for row in rows]
    taken = {(port - 7400) // 250 for port in ports}
    free = [domain for domain in range(1, 101) if domain not in taken] or [0]
    # Two runs that start together see the same ports, but have different process ids.
    return free[os.getpid() % len(free)]


def command_line(process: Process, executables: Path) -> list[str]:
    """How to start a process, with its parameters as ROS arguments."""
    if process.package != "platoon_mpc":
        return [process.executable, *process.arguments]
    words = [
        sys.executable,
        str(executables / process.executable),
        *process.arguments,
        "--ros-args",
        "-r",
        f"__ns:={NAMESPACE}",
    ]
    if process.is_one_node:
        words += ["-r", f"__node:={process.name}"]
    for name, value in process.parameters.items():
        words += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return words


def _start(
    process: Process, executables: Path, environment: dict[str, str]
) -> subprocess.Popen[bytes]:
    prctl = ctypes.CDLL(None).prctl
    # In its own session a node misses the terminal's Ctrl-C, and is ended in an orderly way.
    # Should this process be killed outright, the kernel ends the node.
    return subprocess.Popen(
        command_line(process, executables),
        env=environment,
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
    )


def _end(children: list[tuple[Process, subprocess.Popen[bytes]]]) -> None:
    for _, child in children:
        child.terminate()
    for process, child in children:
        try:
            child.wait(None if process.writes_files else _SECONDS_TO_END)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
