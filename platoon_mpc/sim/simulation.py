"""The closed loop in one process: a world, its controllers, and the recording of both."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

from platoon_mpc.control.messages import Decision, Measurement
from platoon_mpc.control.radio.beacon import leader_beacon
from platoon_mpc.leader.motion import LeaderMotion, leader_motion
from platoon_mpc.results.recording import Recording
from platoon_mpc.settings.faults import Outage
from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.requirements import require_for_method, require_for_outputs
from platoon_mpc.settings.schema import Settings
from platoon_mpc.sim.broadcast import Answer, Broadcast
from platoon_mpc.sim.guarantee import voiding_choices
from platoon_mpc.sim.network import Network
from platoon_mpc.sim.world import BackendFactory, World
from platoon_mpc.support.errors import OutOfMemoryError

_UNSENSED = Measurement(0.0, 0.0, 0.0)


class Solver(Protocol):
    """Whatever turns a step's measurements into commands."""

    def decide(
        self, step: int, measurements: Sequence[Measurement], announced: float
    ) -> list[Decision]:
        """Every follower's decision, front to back, given the leader's announced acceleration."""


def make_solver(settings: Settings) -> Solver:
    """The controllers for ``settings.control.method``, compiled and ready."""
    require_for_method(settings)
    method, faults = METHODS[settings.control.method], settings.faults
    if method.broadcasts:
        return Broadcast(settings)
    # To a method that converses, a human driver is a neighbour whose controller never answers.
    silent = [Outage(car.id) for car in settings.platoon.followers if not car.has_radio]
    settings = replace(settings, faults=replace(faults, crashes=(*faults.crashes, *silent)))
    solver: Solver = Network(settings) if method.distributed else method.load()(settings)
    return solver


class Simulation:
    """One run at a time. It starts at step 0, and is ``done`` once the last step is recorded.

    The leader's ``motion``, the ``solver`` and the ``backend`` are the settings' own if left out.
    """

    def __init__(
        self,
        settings: Settings,
        motion: LeaderMotion | None = None,
        solver: Callable[[Settings], Solver] = make_solver,
        backend: BackendFactory | None = None,
    ) -> None:
        require_for_outputs(settings)
        self.settings, self.motion = settings, motion or leader_motion(settings)
        self._make_solver, self._backend = solver, backend
        self.done = True
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        """Start again, with this seed of the faults or else the last one."""
        self.close()
        if seed is not None:
            self.settings = replace(self.settings, faults=replace(self.settings.faults, seed=seed))
        self.solver = self._make_solver(self.settings)
        self.world = world = World(self.settings, self.motion, backend=self._backend)
        self.recording = run = Recording(self.settings, self.motion.last_step)
        run.manoeuvres, run.skipped_events = world.events.manoeuvres, world.events.skipped
        run.reported_collisions, self.done = world.backend.collided, False
        run.guarantee_void = voiding_choices(self.settings, self.motion.speed)
        world.sense()

    def step(self) -> None:
        """Decide and record the present step, and move on to the next."""
        world, run = self.world, self.recording
        try:
            decisions = world.answer(self._answers())
            leader = world.lane.leader.acceleration
            run.append(*world.states(), leader, decisions, world.occupants())
            if run.complete:
                self.close()
            else:
                world.advance()
                world.sense()
        except MemoryError:
            self.close()
            raise OutOfMemoryError(world.time) from None

    def run(self) -> Recording:
        """Step to the end."""
        with contextlib.closing(self):
            while not self.done:
                self.step()
        return self.recording

    def close(self) -> None:
        """End the run here. Its recording stays."""
        if not self.done:
            self.done = True
            self.world.backend.close()

    def _answers(self) -> dict[int, Answer]:
        world, solver, views = self.world, self.solver, self.world.views
        announced = world.lane.leader.announced
        if isinstance(solver, Broadcast):
            if world.lane.is_open:
                return solver.exchange(world.step, views, world.leader_beacon(0))
            # Follower 1's radar gives the leader's speed, as in the methods that converse.
            speed = next(iter(views.values())).sensed.ahead_speed
            return solver.exchange(
                world.step, views, leader_beacon(0, world.step, speed, announced)
            )
        ids = [car.id for car in world.lane.cars]
        sensed = [views[own].sensed if own in views else _UNSENSED for own in ids]
        decisions = solver.decide(world.step, sensed, announced)
        return {own: (decision, None) for own, decision in zip(ids, decisions, strict=True)}


def simulate(settings: Settings, motion: LeaderMotion | None = None) -> Recording:
    """Run to the end, behind ``motion`` or else the settings' own leader."""
    return Simulation(settings, motion).run()
