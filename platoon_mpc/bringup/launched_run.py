"""A run's processes as launch actions. They end together, and leave a parent's processes alone."""

import os
from collections.abc import Callable
from typing import Any

from launch.actions import (
    EmitEvent,
    ExecuteProcess,
    OpaqueFunction,
    PopLaunchConfigurations,
    PushLaunchConfigurations,
    TimerAction,
)
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from platoon_mpc.bringup.graph import Process
from platoon_mpc.bringup.restart_policy import ExitAction, RestartPolicy

_SECONDS_TO_WRITE = "120"
_POLL_INTERVAL = 0.1


class LaunchedRun:
    """Calls ``on_end`` with an exit code and the failure, if any, when its last process ends."""

    def __init__(
        self, graph: list[Process], context: Any, on_end: Callable[[int, str], None]
    ) -> None:
        self._policy, self._on_end = RestartPolicy(graph), on_end
        # Most processes start later, when a parent's group has taken back its pushed namespace,
        # parameters, remappings and variables.
        self._scope = {
            name: list(value) if isinstance(value, list) else value
            for name, value in context.launch_configurations.items()
        }
        self._environment = dict(os.environ)
        self._running: list[Any] = []
        self._stopping = False

    def start(self, context: Any) -> list[Any]:
        """The actions that start what is due, and then come back for the rest."""
        if self._stopping or context.is_shutdown:
            return []
        actions = self._starting(self._policy.due())
        if self._policy.is_starting:
            again = OpaqueFunction(function=self.start)
            actions.append(TimerAction(period=_POLL_INTERVAL, actions=[again]))
        return actions

    def _starting(self, processes: list[Process]) -> list[Any]:
        def enter_scope(context: Any) -> None:
            context.launch_configurations.clear()
            context.launch_configurations.update(self._scope)

        actions = [self._action(process) for process in processes]
        self._running += actions
        enter = PushLaunchConfigurations(), OpaqueFunction(function=enter_scope)
        return [*enter, *actions, PopLaunchConfigurations()]

    def _after_exit(self, process: Process, event: Any, context: Any) -> list[Any]:
        self._running.remove(event.action)
        was_told = self._stopping or context.is_shutdown
        following = self._policy.after_exit(process, event.returncode, was_told)
        if following is ExitAction.RESTART:
            return self._starting([process])
        if not self._running:
            self._stopping = True
            failure = self._policy.conclude()
            self._on_end(self._policy.code, failure)
        if was_told or following is ExitAction.GO_ON:
            return []
        self._stopping = True
        return [
            EmitEvent(event=ShutdownProcess(process_matcher=matches_action(action)))
            for action in self._running
        ]

    def _action(self, process: Process) -> Any:
        common: dict[str, Any] = {
            "output": "screen",
            "on_exit": lambda event, context: self._after_exit(process, event, context),
            "env": {**self._environment, **self._policy.variables(process)},
        }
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
            namespace=process.namespace,
            name=process.name if process.is_one_node else None,
            exec_name=process.name,
            arguments=list(process.arguments),
            parameters=[parameters],
            **common,
        )
