"""How a run starts, and how its closed loop is run."""

from dataclasses import dataclass

from platoon_mpc.settings.registry import PLANTS
from platoon_mpc.support.declaration import setting


@dataclass(frozen=True)
class StartSettings:
    """The followers' state at time 0."""

    speed: float | None = setting(
        None,
        "Their speed; the leader's if left out",
        "m/s",
        least=0,
        most=100,
        option="start-speed",
    )
    spacing: float | None = setting(
        None,
        "Their spacing; the desired one if left out",
        "m",
        positive=True,
        most=10_000,
        option="start-spacing",
    )


@dataclass(frozen=True)
class RunSettings:
    """How the closed loop is run."""

    duration: float | None = setting(
        None, "Length of the run; the leader's if left out", "s", positive=True, option="duration"
    )
    lockstep: bool = setting(
        False, "Over ROS: advance when all have answered, not by the clock", option="lockstep"
    )
    plant: str = setting("model", "What moves the vehicles", choices=tuple(PLANTS), option="plant")
    nodes_per_process: int | None = setting(
        None,
        "Over ROS: nodes that share a process; 1 up to 12 followers if left out",
        least=1,
        most=1000,
        option="nodes-per-process",
    )
    check_optimality: bool = setting(
        False, "Report each step's distance from the central optimum", option="check-optimality"
    )
    namespace: str = setting(
        "platoon",
        "Over ROS: the platoon's namespace, relative to a parent launch's",
        option="namespace",
        metavar="NAME",
    )
