"""The processes of a run, as plain data. scripts/run and the launch files start the same ones."""

import math
import os
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from pathlib import Path

from platoon_mpc.nodes.viewers import windows
from platoon_mpc.settings.namespace import DEFAULT_NAMESPACE
from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.schema import Settings, all_vehicles

Parameters = dict[str, str | int | float | bool]

# By default DDS finds about 32 processes on a host; this leaves room for the leader and viewers.
_MOST_FOLLOWER_PROCESSES = 24
_FEWEST_PER_ROLE = 3
_STANDARD_ERROR = 2


class OnExit(Enum):
    """What follows when a process ends before it is told to.

    A clean exit ends the run only for END, or if the process was the only one.
    """

    END = auto()
    FAIL = auto()
    RESTART = auto()
    IGNORE = auto()


@dataclass(frozen=True)
class Process:
    """One process. With another ``package``, ``executable`` is a command that is run as it is.

    One that ``leads`` starts first, to lock its part.
    Should it be refused, the files ``prepared`` are of no use.
    """

    name: str
    executable: str
    parameters: Parameters = field(default_factory=dict)
    arguments: tuple[str, ...] = ()
    on_exit: OnExit = OnExit.FAIL
    writes_files: bool = False
    package: str = "platoon_mpc"
    namespace: str = DEFAULT_NAMESPACE
    leads: bool = False
    prepared: tuple[Path, ...] = ()

    @property
    def is_one_node(self) -> bool:
        """Whether ``name`` is also the name of its node."""
        return self.executable != "group"


def platoon_graph(settings: Settings, settings_file: Path) -> list[Process]:
    """Every process of a run on one host. Results go to the folder of ``settings_file``."""
    ids = [vehicle.id for vehicle in all_vehicles(settings) if vehicle.has_radio]
    graph = [*leader_graph(settings, settings_file), *viewer_graph(settings, settings_file)]
    for group in grouped(ids, nodes_per_process(settings)):
        graph.append(role_process("controller", group, settings_file))
    return for_run(graph, settings)


def for_run(graph: list[Process], settings: Settings) -> list[Process]:
    """The same processes, with the run's namespace and any controller of the user's."""
    controller, namespace = settings.control.controller, settings.run.namespace
    own: Parameters = {"controller": str(controller)} if controller else {}
    return [
        replace(process, namespace=namespace, parameters={**process.parameters, **own})
        for process in graph
    ]


def nodes_per_process(settings: Settings, other_processes: int = 0, roles: int = 1) -> int:
    """How many nodes share a process, if a follower has nodes in so many ``roles``.

    A simulator may have ``other_processes`` on the same host.
    """
    per_role = max((_MOST_FOLLOWER_PROCESSES - other_processes) // roles, _FEWEST_PER_ROLE)
    followers = max(sum(car.has_radio for car in all_vehicles(settings)), 1)
    if followers > per_role and METHODS[settings.control.method].broadcasts:
        # These nodes all wake at the same instant, and switching between them is most of the work.
        per_role = min(per_role, max(2 * (os.cpu_count() or 1), _FEWEST_PER_ROLE))
    return settings.run.nodes_per_process or math.ceil(followers / per_role)


def grouped(ids: list[int], size: int) -> list[list[int]]:
    """Neighbours together, ``size`` at most."""
    return [ids[first : first + size] for first in range(0, len(ids), size)]


def leader_graph(settings: Settings, settings_file: Path) -> list[Process]:
    """The monitor, and the node `leader`, which simulates every vehicle."""
    # Whoever prepared the folder has made sure that nothing in it is overwritten unasked.
    output: dict[str, str | bool] = {"out": str(settings_file.parent), "overwrite": True}
    if os.isatty(_STANDARD_ERROR) and hasattr(os, "ttyname"):
        output["terminal"] = os.ttyname(_STANDARD_ERROR)
    return [
        Process(
            "monitor",
            "monitor",
            {"settings": str(settings_file), **output},
            on_exit=OnExit.END,
            writes_files=True,
        ),
        Process("leader", "road", {"settings": str(settings_file)}, leads=True),
    ]


def viewer_graph(settings: Settings, settings_file: Path) -> list[Process]:
    """What opens the windows that the settings ask for, as far as this host can show them."""
    wanted = windows.wanted_programs(settings.view)
    opens = {option: not windows.obstacle(name) for option, name in wanted.items()}
    if not any(opens.values()):
        return []
    parameters: Parameters = {"settings": str(settings_file), **opens}
    return [Process("viewer", "viewer", parameters, on_exit=OnExit.IGNORE)]


def role_process(role: str, ids: list[int], settings_file: Path) -> Process:
    """The process of these followers' nodes of one role."""
    on_exit = OnExit.RESTART if role == "controller" else OnExit.FAIL
    if len(ids) == 1:
        parameters: Parameters = {"settings": str(settings_file), "vehicle": ids[0]}
        return Process(f"{role}_{ids[0]}", role, parameters, on_exit=on_exit)
    name, arguments = f"{role}s_{ids[0]}_to_{ids[-1]}", (role, *map(str, ids))
    return Process(name, "group", {"settings": str(settings_file)}, arguments, on_exit)
