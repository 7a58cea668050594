"""Put together the parts that the settings name, and run them in this process."""

from collections.abc import Generator

from platoon_mpc.leader.motion import LeaderMotion, leader_motion
from platoon_mpc.model.packages import require_for_method, require_for_outputs
from platoon_mpc.model.settings import Settings
from platoon_mpc.sim.fleet import Fleet, ModelFleet
from platoon_mpc.sim.recording import Recording
from platoon_mpc.sim.runner import Solver, closed_loop


def make_solver(settings: Settings) -> Solver:
    """The controllers for ``settings.control.method``, compiled and ready."""
    require_for_method(settings)
    if settings.control.method == "central":
        from platoon_mpc.analysis.central import CentralSolver

        return CentralSolver(settings)
    from platoon_mpc.sim.network import Network

    return Network(settings)


def make_fleet(settings: Settings, motion: LeaderMotion) -> Fleet:
    """The vehicles for ``settings.run.plant``."""
    if settings.run.plant == "sumo":
        from platoon_mpc.sim.sumo_fleet import SumoFleet

        return SumoFleet(settings, motion)
    return ModelFleet(settings, motion)


def start(settings: Settings, motion: LeaderMotion) -> tuple[Recording, Generator[int, None, None]]:
    """An empty recording, and the steps that fill it."""
    require_for_outputs(settings)
    recording = Recording(settings, motion.last_step)
    return recording, closed_loop(
        motion, make_solver(settings), make_fleet(settings, motion), recording
    )


def simulate(settings: Settings, motion: LeaderMotion | None = None) -> Recording:
    """Run to the end, behind ``motion`` or else the settings' own leader."""
    recording, steps = start(settings, motion or leader_motion(settings))
    for _ in steps:
        pass
    return recording
