"""Turn options into launch arguments, and tell at the end how the run went."""

import atexit
import difflib
import logging
import os
import posixpath
import sys
import traceback
from collections.abc import Callable, Collection, Mapping
from typing import Any

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from platoon_mpc.bringup.graph import Process
from platoon_mpc.bringup.inputs import (
    CONFIG_HELP,
    OUT_HELP,
    OVERWRITE_HELP,
    option_help,
    output_from,
    settings_from,
)
from platoon_mpc.bringup.launch_scope import Inclusion, OwnArgument, ParentsTable
from platoon_mpc.bringup.launched_run import LaunchedRun
from platoon_mpc.bringup.preparation import vehicle_graph, whole_graph
from platoon_mpc.settings.loading import OPTIONS
from platoon_mpc.support.console import print_note
from platoon_mpc.support.declaration import suggestion
from platoon_mpc.support.errors import InputError, RunError
from platoon_mpc.support.interrupts import INTERRUPTED
from platoon_mpc.support.text import listing

Given = Mapping[str, str | None]


class _ExitStatus:
    """A failure is the last line of the launcher's output, whatever else ends after the run."""

    def __init__(self, context: Any, is_top_level: bool) -> None:
        self._context, self._is_top_level = context, is_top_level
        self._code, self._line = 0, ""
        self.subject = "" if is_top_level else "platoon_mpc: "
        atexit.register(self._at_exit)

    def set(self, code: int, failure: str) -> None:
        # After Ctrl-C, the exit code is the launcher's own.
        self._code = 0 if self._context.is_shutdown else code
        self._line = failure and f"error: {self.subject}{failure}"
        if self._line and not self._is_top_level:
            print(self._line, file=sys.stderr, flush=True)

    def _at_exit(self) -> None:
        if self._line:
            sys.stdout.flush()
            print(self._line, file=sys.stderr, flush=True)
        if self._code and self._is_top_level:
            logging.shutdown()
            # launch has no other way to set its exit code.
            os._exit(self._code)


def launch_description(
    make_graph: Callable[[Given], list[Process]], extra_arguments: Mapping[str, str] | None = None
) -> LaunchDescription:
    """A launch file with every option of a run, and ``extra_arguments`` with their descriptions."""
    described = {
        **(extra_arguments or {}),
        "config": CONFIG_HELP,
        "out": OUT_HELP,
        "overwrite": OVERWRITE_HELP,
        **{name: option_help(option) for name, option in OPTIONS.items()},
    }
    parents_table = ParentsTable()

    def start(context: Any) -> list[Any]:
        inclusion = Inclusion(context)
        status = _ExitStatus(context, inclusion.is_top_level)
        try:
            given = _take_arguments(context, inclusion, described, parents_table)
            _refuse_typos(inclusion.passed(), described)
            graph = make_graph(given)
            if not inclusion.is_top_level:
                status.subject = f"{_full_namespace(context, graph)}: "
            return LaunchedRun(graph, context, status.set).start(context)
        except (InputError, RunError) as error:
            status.set(2 if isinstance(error, InputError) else 1, str(error))
        except KeyboardInterrupt:
            status.set(INTERRUPTED, "the run was stopped before it began")
        except Exception as error:
            # launch would end a parent's processes too.
            traceback.print_exc()
            status.set(1, f"the run could not start: {error!r}")
        return []

    arguments = [
        OwnArgument(name, default_value="", description=description)
        for name, description in described.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])


def whole_platoon(given: Given) -> list[Process]:
    """The graph that scripts/run starts."""
    return whole_graph(settings_from(given), *output_from(given))


def one_vehicle(given: Given) -> list[Process]:
    """The graph that scripts/run --vehicle starts."""
    return vehicle_graph(settings_from(given), given["vehicle"] or "", *output_from(given))


def _take_arguments(
    context: Any, inclusion: Inclusion, names: Collection[str], parents_table: ParentsTable
) -> Given:
    table, passed = context.launch_configurations, inclusion.passed()
    ours = passed | inclusion.handed_down()
    given = {name: (table.get(name) or None) if name in ours else None for name in names}
    if others := [name for name in names if name not in ours and table.get(name)]:
        print_note(
            f"the platoon does not read its parent's {listing(others)}; "
            "pass what it should have in the include's arguments"
        )
    parents_table.restore(context, passed.intersection(names))
    return given


def _refuse_typos(passed: set[str], names: Collection[str]) -> None:
    """launch ignores unknown arguments, and has some of its own: refuse only near misses."""
    for name in sorted(passed):
        if name not in names and difflib.get_close_matches(name, list(names), cutoff=0.85):
            raise InputError(f"{name} is not a launch argument{suggestion(name, list(names))}")


def _full_namespace(context: Any, graph: list[Process]) -> str:
    pushed = context.launch_configurations.get("ros_namespace") or "/"
    return posixpath.join(pushed, graph[-1].namespace)
