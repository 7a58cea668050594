"""Start a node graph's processes where there is no `ros2 launch`, and see that they all end."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from platoon_mpc.bringup.graph import Process
from platoon_mpc.bringup.restart_policy import BAD_INPUT, ExitAction, RestartPolicy
from platoon_mpc.nodes.discovery_range import has_own_range, host_variables
from platoon_mpc.settings.namespace import absolute
from platoon_mpc.support.console import print_error, print_note
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.interrupts import INTERRUPTED, StopRequest

Child = tuple[Process, subprocess.Popen[bytes]]

_SECONDS_TO_END = 5.0
_PR_SET_PDEATHSIG = 1
_DOMAINS = range(1, 101)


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
    """Run until the process that ends the run does. Returns 0 only if the run was a success."""
    stop, environment = StopRequest(), _local_environment() if on_this_host else dict(os.environ)
    policy = RestartPolicy(graph)
    running: list[Child] = []

    def start(process: Process) -> None:
        variables = {**environment, **policy.variables(process)}
        running.append((process, _start(process, executables, variables)))

    try:
        following = ExitAction.GO_ON
        while not stop and following is not ExitAction.STOP_ALL:
            for process in policy.due():
                start(process)
            time.sleep(0.05)
            if ended := next((each for each in running if each[1].poll() is not None), None):
                running.remove(ended)
                following = policy.after_exit(ended[0], ended[1].returncode)
                if following is ExitAction.RESTART:
                    start(ended[0])
    finally:
        _end(running)
    for process, child in running:
        policy.after_exit(process, child.returncode, was_told=True)
    failure = policy.conclude()
    # A node that ends over bad input has already said why.
    if failure and policy.code != BAD_INPUT:
        print_error(failure)
    return policy.code if following is ExitAction.STOP_ALL else INTERRUPTED


def _local_environment() -> dict[str, str]:
    added = {} if has_own_range(os.environ) else host_variables(os.environ)
    if any(os.environ.get(name, value) != value for name, value in added.items()):
        print_note("the nodes stay on this host; --lan lets them reach others")
    if "ROS_DOMAIN_ID" not in os.environ:
        added = {"ROS_DOMAIN_ID": str(free_domain()), **added}
        words = " ".join(f"{name}={value}" for name, value in added.items())
        print(f"To watch from another terminal: export {words}", file=sys.stderr)
    return {**os.environ, **added}


def free_domain(among: range = _DOMAINS) -> int:
    """A DDS domain whose ports no process on this host has open, so that runs stay apart."""
    rows = Path("/proc/net/udp").read_text(encoding="ascii").splitlines()[1:]
    ports = [int(row.split()[1].rpartition(":")[2], 16) for row in rows]
    taken = {(port - 7400) // 250 for port in ports}
    free = [domain for domain in among if domain not in taken] or [0]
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
        f"__ns:={absolute(process.namespace)}",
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


def _end(children: list[Child]) -> None:
    for _, child in children:
        child.terminate()
    for process, child in children:
        try:
            child.wait(None if process.writes_files else _SECONDS_TO_END)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
