"""Turn options into launch arguments, and the node graph into launch_ros actions."""

import difflib
import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from platoon_mpc.cli.options import (
    CONFIG_HELP,
    OUT_HELP,
    OVERWRITE_HELP,
    option_help,
    settings_from,
)
from platoon_mpc.model.errors import InputError, RunError
from platoon_mpc.model.interrupts import INTERRUPTED
from platoon_mpc.model.loading import OPTIONS
from platoon_mpc.model.schema import check_flag, suggestion
from platoon_mpc.model.settings import Settings
from platoon_mpc.model.threads import use_one_thread
from platoon_mpc.nodes.graph import NAMESPACE, OnExit, Process, platoon_graph

Given = Mapping[str, str | None]

_SECONDS_TO_WRITE = "120"


def launch_description(
    make_graph: Callable[[Given], list[Process]], extra_arguments: Mapping[str, str] | None = None
) -> LaunchDescription:
    """A launch file with every option of a run, and ``extra_arguments`` with their descriptions."""
    use_one_thread()
    described = {
        **(extra_arguments or {}),
        "config": CONFIG_HELP,
        "out": OUT_HELP,
        "overwrite": OVERWRITE_HELP,
        **{name: option_help(option) for name, option in OPTIONS.items()},
    }

    def start(context: Any) -> list[Any]:
        given = {name: context.launch_configurations[name] or None for name in described}
        try:
            _refuse_typos(context.argv, described)
            return [_action(process) for process in make_graph(given)]
        except (InputError, RunError) as error:
            print(f"error: {error}", file=sys.stderr, flush=True)
            code = 2 if isinstance(error, InputError) else 1
        except KeyboardInterrupt:
            code = INTERRUPTED
        # No process has started yet, and launch has no other way to set its exit code.
        os._exit(code)

    arguments = [
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, description in described.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])


def prepared(given: Given, settings: Settings, reads_leader: bool = True) -> Path:
    """:func:`prepare_run` for launch arguments."""
    # --show-args need not wait for the compiler.
    from platoon_mpc.cli.preparation import prepare_run

    return prepare_run(settings, *_output(given), reads_leader)


def whole_platoon(given: Given) -> list[Process]:
    """The graph that scripts/run starts."""
    settings = settings_from(given)
    return platoon_graph(settings, prepared(given, settings))


def one_vehicle(given: Given) -> list[Process]:
    """The graph that scripts/run --vehicle starts."""
    from platoon_mpc.cli.preparation import vehicle_graph

    return vehicle_graph(settings_from(given), given["vehicle"] or "", *_output(given))


def _output(given: Given) -> tuple[Path | None, bool]:
    out = Path(given["out"]).expanduser() if given["out"] else None
    return out, check_flag(given["overwrite"] or False, "overwrite")


def _refuse_typos(words: list[str], described: Mapping[str, str]) -> None:
    """launch ignores unknown arguments. An including file may own some: refuse near misses."""
    for name in (word.partition(":=")[0] for word in words if ":=" in word):
        if name not in described and difflib.get_close_matches(name, described, cutoff=0.85):
            raise InputError(f"{name} is not a launch argument{suggestion(name, described)}")


def _action(process: Process) -> Any:
    def after_exit(event: Any, context: Any) -> Any:
        if context.is_shutdown or (event.returncode == 0 and process.on_exit is not OnExit.END):
            return None
        if process.on_exit is OnExit.RESTART:
            return _action(process) if event.returncode < 0 else Shutdown(reason=process.name)
        return (
            None if process.on_exit is OnExit.IGNORE else Shutdown(reason=f"{process.name} ended")
        )

    common = {"output": "screen", "on_exit": after_exit}
    if process.writes_files:
        common.update(sigterm_timeout=_SECONDS_TO_WRITE, sigkill_timeout=_SECONDS_TO_WRITE)
    if process.package != "platoon_mpc":
        return ExecuteProcess(cmd=[process.executable, *process.arguments], **common)
    parameters = {
        name: ParameterValue(value, value_type=type(value))
        for name, value in process.parameters.items()
    }
    return Node(
        package=process.package,
        executable=process.executable,
        namespace=NAMESPACE,
        name=process.name if process.is_one_node else None,
        exec_name=process.name,
        arguments=list(process.arguments),
        parameters=[parameters],
        **common,
    )
