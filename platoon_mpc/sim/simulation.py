"""Put together the parts that the settings name, and run them in this process."""

from collections.abc import Generator, Sequence
from dataclasses import replace

from platoon_mpc.control.messages import Decision, Measurement
from platoon_mpc.leader.motion import LeaderMotion, leader_motion
from platoon_mpc.results.recording import Recording
from platoon_mpc.settings.faults import Outage
from platoon_mpc.settings.registry import METHODS, PLANTS
from platoon_mpc.settings.requirements import require_for_method, require_for_outputs
from platoon_mpc.settings.schema import Settings, has_traffic
from platoon_mpc.sim.broadcast import Broadcast
from platoon_mpc.sim.fleet import Fleet
from platoon_mpc.sim.network import Network
from platoon_mpc.sim.runner import Solver, closed_loop
from platoon_mpc.sim.world import World
from platoon_mpc.support.packages import require_packages


def make_solver(settings: Settings) -> Solver:
    """The controllers for ``settings.control.method``, compiled and ready."""
    require_for_method(settings)
    method = METHODS[settings.control.method]
    if method.broadcasts:
        return Broadcast(settings)
    solver: Solver = Network(settings) if method.distributed else method.load()(settings)
    return solver


def make_fleet(settings: Settings, motion: LeaderMotion) -> Fleet:
    """The vehicles for ``settings.run.plant``."""
    plant = PLANTS[settings.run.plant]
    require_packages(f"--plant {settings.run.plant}", *plant.needs)
    fleet: Fleet = plant.load()(settings, motion)
    return fleet


class _InTraffic:
    """The controllers of those in a world that have a radio. The world drives the others."""

    def __init__(self, settings: Settings, world: World) -> None:
        followers = settings.platoon.followers
        # To a method that converses, a driver is a neighbour whose controller never answers.
        silent = [Outage(car.id) for car in followers if not car.has_radio]
        faults = replace(settings.faults, crashes=(*settings.faults.crashes, *silent))
        broadcasts = METHODS[settings.control.method].broadcasts
        self._solver = make_solver(settings if broadcasts else replace(settings, faults=faults))
        self._world, self._ids = world, [car.id for car in followers]

    def decide(
        self, step: int, measurements: Sequence[Measurement], announced: float
    ) -> list[Decision]:
        world, solver = self._world, self._solver
        if isinstance(solver, Broadcast):
            return world.answer(
                solver.exchange(step, world.views, world.leader_beacon(0), world.vehicles)
            )
        decisions = zip(self._ids, solver.decide(step, measurements, announced), strict=True)
        return world.answer({own: (decision, None) for own, decision in decisions})


def start(settings: Settings, motion: LeaderMotion) -> tuple[Recording, Generator[int, None, None]]:
    """An empty recording, and the steps that fill it."""
    require_for_outputs(settings)
    recording = Recording(settings, motion.last_step)
    if has_traffic(settings):
        world = World(settings, motion)
        return recording, closed_loop(motion, _InTraffic(settings, world), world, recording)
    return recording, closed_loop(
        motion, make_solver(settings), make_fleet(settings, motion), recording
    )


def simulate(settings: Settings, motion: LeaderMotion | None = None) -> Recording:
    """Run to the end, behind ``motion`` or else the settings' own leader."""
    recording, steps = start(settings, motion or leader_motion(settings))
    for _ in steps:
        pass
    return recording
