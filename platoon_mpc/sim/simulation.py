"""The closed loop in one process: a world, its controllers, and the recording of both."""

import contextlib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Protocol

from platoon_mpc.control.messages import Decision, Measurement
from platoon_mpc.control.methods.custom.seen import Seen
from platoon_mpc.control.radio.beacon import Beacon, leader_beacon
from platoon_mpc.leader.motion import LeaderMotion, leader_motion
from platoon_mpc.results.recording import Recording
from platoon_mpc.settings.faults import Outage
from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.requirements import require_for_method, require_for_outputs
from platoon_mpc.settings.schema import Settings
from platoon_mpc.sim.agreements import AgreeingBroadcast
from platoon_mpc.sim.broadcast import Answer, Broadcast
from platoon_mpc.sim.compiled_line import CompiledLine, can_compile
from platoon_mpc.sim.convoy import ConvoyRelay
from platoon_mpc.sim.guarantee import voiding_choices
from platoon_mpc.sim.network import Network
from platoon_mpc.sim.world import BackendFactory, World
from platoon_mpc.support.errors import InputError, OutOfMemoryError

_UNSENSED = Measurement(0.0, 0.0, 0.0)
_NO_ACTIONS: Mapping[int, float] = {}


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
        return (AgreeingBroadcast if settings.safety.agreed_braking else Broadcast)(settings)
    # To a method that converses, a human driver is a neighbour whose controller never answers.
    silent = [Outage(car.id) for car in settings.platoon.followers if not car.has_radio]
    settings = replace(settings, faults=replace(faults, crashes=(*faults.crashes, *silent)))
    solver: Solver = Network(settings) if method.distributed else method.load()(settings)
    return solver


class Simulation:
    """One run at a time. It starts at step 0, and is ``done`` once the last step is recorded.

    The leader's ``motion``, the ``solver`` and the ``backend`` are the settings' own if left out.
    Each step takes an action for each of the ``agents`` that is in ``seen``.
    """

    def __init__(
        self,
        settings: Settings,
        motion: LeaderMotion | None = None,
        solver: Callable[[Settings], Solver] | None = None,
        backend: BackendFactory | None = None,
        agents: Collection[int] = (),
    ) -> None:
        require_for_outputs(settings)
        if agents and settings.safety.agreed_braking:
            raise InputError(
                "agreed_braking is for our own controller; agents can make no promises"
            )
        self.settings, self.motion = settings, motion or leader_motion(settings)
        self._make_solver, self._backend = solver, backend
        self._agents = agents
        self.seen: dict[int, Seen] = {}
        self.done = True
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        """Start again, with this seed of the faults or else the last one."""
        self.close()
        if seed is not None:
            self.settings = replace(self.settings, faults=replace(self.settings.faults, seed=seed))
        settings, agents = self.settings, self._agents
        self.world = world = World(settings, self.motion, backend=self._backend)
        usual = CompiledLine if can_compile(settings) and not world.lane.is_open else make_solver
        solver = self._make_solver or usual
        self.solver: Solver = Broadcast(settings, agents) if agents else solver(settings)
        if isinstance(self.solver, AgreeingBroadcast):
            self.solver.lane = world.lane
        self.recording = run = Recording(self.settings, self.motion.last_step)
        run.manoeuvres, run.skipped_events = world.events.manoeuvres, world.events.skipped
        run.reported_collisions, self.done = world.backend.collided, False
        run.guarantee_void = voiding_choices(self.settings, self.motion.speed)
        self._relay = ConvoyRelay(settings) if self.motion.drives else None
        world.hearing_all.update(agents)
        self._begin_step()

    def step(self, actions: Mapping[int, float] = _NO_ACTIONS) -> None:
        """Decide and record the present step, and move on to the next."""
        world, run = self.world, self.recording
        try:
            decisions = world.answer(self._answers(actions))
            leader = world.lane.leader.acceleration
            run.append(*world.states(), leader, decisions, world.occupants())
            if self._relay:
                run.last_step = self._relay.serve(world, self.solver)
            if run.complete:
                self.close()
            else:
                world.advance()
                self._begin_step()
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

    def _begin_step(self) -> None:
        """Sense. With agents, the controllers must also go as far as they can without actions."""
        world, solver = self.world, self.solver
        world.sense()
        if self._agents and isinstance(solver, Broadcast):
            self.seen = solver.begin(world.step, world.views, self._leader_beacon())

    def _leader_beacon(self) -> Beacon:
        world = self.world
        if world.lane.is_open:
            return world.leader_beacon(0)
        # Follower 1's radar gives the leader's speed, as in the methods that converse.
        speed = next(iter(world.views.values())).sensed.ahead_speed
        return leader_beacon(0, world.step, speed, world.lane.leader.announced)

    def _answers(self, actions: Mapping[int, float]) -> dict[int, Answer]:
        world, solver, views = self.world, self.solver, self.world.views
        if isinstance(solver, Broadcast):
            if not self._agents:
                solver.begin(world.step, views, self._leader_beacon())
            return solver.finish(world.step, views, actions)
        ids = [car.id for car in world.lane.cars]
        sensed = [views[own].sensed if own in views else _UNSENSED for own in ids]
        decisions = solver.decide(world.step, sensed, world.lane.leader.announced)
        return {own: (decision, None) for own, decision in zip(ids, decisions, strict=True)}


def simulate(settings: Settings, motion: LeaderMotion | None = None) -> Recording:
    """Run to the end, behind ``motion`` or else the settings' own leader."""
    return Simulation(settings, motion).run()
