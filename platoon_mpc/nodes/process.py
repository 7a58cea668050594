"""The life of a node's process: start, spin, and end without a traceback."""

import gc
import importlib
import os
from typing import Any

from platoon_mpc.nodes import reports
from platoon_mpc.nodes.dds_profile import choose_dds_profile
from platoon_mpc.nodes.exit_timeout import exit_within
from platoon_mpc.support.console import print_error
from platoon_mpc.support.errors import InputError, RunError
from platoon_mpc.support.interrupts import StopRequest
from platoon_mpc.support.threads import use_one_thread

_SECONDS_TO_LEAVE = 10
_FOLDERS = {
    "adapter": "adapters.",
    "leader_adapter": "adapters.",
    "controller": "onboard.",
    "onboard": "onboard.",
    "leader": "simulated.",
    "plant": "simulated.",
    "road": "simulated.",
    "viewer": "viewers.",
}


def main(role: str, arguments: list[str]) -> int:
    """Run the node of this role. The role `group` takes a role and vehicle ids as its arguments."""
    # First of all, since importing ROS takes long enough for a Ctrl-C to land in it.
    stop = StopRequest()
    use_one_thread()
    choose_dds_profile()
    gc.disable()
    import rclpy
    from rclpy.signals import SignalHandlerOptions
    from rclpy.utilities import remove_ros_args

    # rclpy's own handler would close the context before a node's last words could go out.
    rclpy.init(args=[role, *arguments], signal_handler_options=SignalHandlerOptions.NO)
    code, nodes, executor = 1, [], _executor()
    try:
        nodes = _make_nodes(role, remove_ros_args([role, *arguments])[1:])
        code = _spin(nodes, executor, stop)
    except (InputError, RunError) as error:
        print_error(error)
        reports.report(reports.FAILURE, str(error))
        code = 2 if isinstance(error, InputError) else 1
    finally:
        stop.ignore_from_now()
        exit_within(_SECONDS_TO_LEAVE + len(nodes), code)
        executor.shutdown()
        for node in nodes:
            node.destroy_node()
        rclpy.shutdown()
    return code


def _make_nodes(role: str, arguments: list[str]) -> list[Any]:
    if role != "group":
        return [_node_class(role)(role)]
    if (
        len(arguments) < 2
        or arguments[0] not in ("controller", "plant", "adapter")
        or not all(map(str.isdecimal, arguments[1:]))
    ):
        raise InputError("group takes `controller`, `plant` or `adapter`, then vehicle ids")
    role = arguments[0]
    node = _node_class(role)
    return [node(f"{role}_{vehicle}", int(vehicle)) for vehicle in arguments[1:]]


def _node_class(role: str) -> Any:
    return importlib.import_module(f"platoon_mpc.nodes.{_FOLDERS.get(role, '')}{role}").NODE


def _executor() -> Any:
    from rclpy.executors import SingleThreadedExecutor

    if os.environ.get("PLATOON_MPC_EXECUTOR") == "classic":
        return SingleThreadedExecutor()
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    return EventsExecutor()


def _spin(nodes: list[Any], executor: Any, stop: StopRequest) -> int:
    for node in nodes:
        executor.add_node(node)
    # A full collection of everything imported so far would take a good part of a short period.
    gc.freeze()
    gc.enable()
    while not stop and not all(node.done for node in nodes):
        executor.spin_once(timeout_sec=0.1)
    if early := [node.get_name() for node in nodes if not node.has_seen_the_end]:
        reports.report(reports.FAILURE, f"{early[0]} was stopped before the run's end")
    while sum(node.is_braking_to_exit() for node in nodes):
        executor.spin_once(timeout_sec=0.1)
    code = max(int(node.finish()) for node in nodes)
    # `ros2 launch` would report any other code as a node that has died.
    return 0 if stop.by_ctrl_c else code
