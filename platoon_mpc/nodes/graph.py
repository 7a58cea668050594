"""The processes of a run, as plain data. scripts/run and the launch files start the same ones."""

import math
import os
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path

from platoon_mpc.model.settings import Settings
from platoon_mpc.nodes import windows

NAMESPACE = "/platoon"

# Fast DDS on localhost looks for 32 processes; this leaves room for the monitor and for viewers.
_MOST_PROCESSES_PER_ROLE = 12
_STANDARD_ERROR = 2


class OnExit(Enum):
    """What follows when a process ends before it is told to. A clean exit only matters for END."""

    END = auto()
    FAIL = auto()
    RESTART = auto()
    IGNORE = auto()


@dataclass(frozen=True)
class Process:
    """One process. With another ``package``, ``executable`` is a command that is run as it is."""

    name: str
    executable: str
    parameters: dict[str, str | int | float | bool] = field(default_factory=dict)
    arguments: tuple[str, ...] = ()
    on_exit: OnExit = OnExit.FAIL
    writes_files: bool = False
    package: str = "platoon_mpc"

    @property
    def is_one_node(self) -> bool:
        """Whether ``name`` is also the name of its node."""
        return self.executable != "group"


def platoon_graph(settings: Settings, settings_file: Path) -> list[Process]:
    """Every process of a run on one host. Results go to the folder of ``settings_file``."""
    ids = [vehicle.id for vehicle in settings.platoon.followers]
    sharing = settings.run.nodes_per_process or math.ceil(len(ids) / _MOST_PROCESSES_PER_ROLE)
    groups = [ids[first : first + sharing] for first in range(0, len(ids), sharing)]
    return [
        *leader_graph(settings_file),
        *viewer_graph(settings, settings_file),
        *(process for group in groups for process in follower_graph(group, settings_file)),
    ]


def leader_graph(settings_file: Path) -> list[Process]:
    """The leader and the monitor."""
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
        Process("leader", "leader", {"settings": str(settings_file)}),
    ]


def viewer_graph(settings: Settings, settings_file: Path) -> list[Process]:
    """What opens the windows that the settings ask for, as far as this host can show them."""
    wanted = windows.wanted_programs(settings.view)
    opens = {option: not windows.obstacle(name) for option, name in wanted.items()}
    if not any(opens.values()):
        return []
    parameters: dict[str, str | int | float | bool] = {"settings": str(settings_file), **opens}
    return [Process("viewer", "viewer", parameters, on_exit=OnExit.IGNORE)]


def follower_graph(ids: list[int], settings_file: Path) -> list[Process]:
    """A process for these followers' plants, and one for their controllers."""
    processes = []
    for role, on_exit in (("plant", OnExit.FAIL), ("controller", OnExit.RESTART)):
        if len(ids) == 1:
            processes.append(
                Process(
                    f"{role}_{ids[0]}",
                    role,
                    {"settings": str(settings_file), "vehicle": ids[0]},
                    on_exit=on_exit,
                )
            )
        else:
            processes.append(
                Process(
                    f"{role}s_{ids[0]}_to_{ids[-1]}",
                    "group",
                    {"settings": str(settings_file)},
                    (role, *map(str, ids)),
                    on_exit,
                )
            )
    return processes
