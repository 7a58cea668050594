"""Drive one case: the real controllers, in the campaign's world."""

import math
from collections import Counter
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from platoon_mpc.studies.campaign import product
from platoon_mpc.studies.campaign.case import Case
from platoon_mpc.studies.campaign.drivetrain import Drivetrain
from platoon_mpc.studies.campaign.promises import PromiseKeeping
from platoon_mpc.studies.campaign.sensing import MeasurementLink, Odometry, Radar
from platoon_mpc.studies.campaign.space import PLAIN, RULES_OF_CARS, Choices
from platoon_mpc.studies.campaign.traffic import Traffic
from platoon_mpc.studies.campaign.world import TICK, TrueWorld, ticks

if TYPE_CHECKING:
    from platoon_mpc.studies.batch.code_bundle import CodeBundle

_STANDING = 0.05


class Subject(NamedTuple):
    """Who drives the followers: a user's ``controller``, with or without the guard, or ours."""

    controller: "CodeBundle | None" = None
    guard: bool = True

    @property
    def plain(self) -> Choices:
        """The case with nothing special about it."""
        return PLAIN | RULES_OF_CARS if self.controller else PLAIN

    def options(self) -> dict[str, Any]:
        """What ``load_settings`` needs to know."""
        return (
            {"controller": self.controller.load(), "guard": self.guard} if self.controller else {}
        )


OURS = Subject()


class Verdict(NamedTuple):
    """The least gap in metres, the follower that had it and when, and each step's statuses by id.

    ``waived`` is the part of the margin that is not promised, as after a cut-in. ``at_limit`` says
    that the guard cut a command in the step of the leader's stop, or the next.
    """

    gap: float
    place: int
    time: float
    waived: float
    at_limit: bool
    statuses: list[dict[int, str]]
    events: list[str]
    world: TrueWorld

    def status_counts(self) -> Counter[str]:
        """How often each status came up."""
        return Counter(status for step in self.statuses for status in step.values())


class _Follower:
    """All that lies between a vehicle and its controller."""

    def __init__(self, case: Case, world: TrueWorld, own: int, platoon: "product.Platoon") -> None:
        sensor = Odometry if case.choices["timing"] == "adapter" else Radar
        self._world, self._own, self._open = world, own, case.event != "none"
        self._link = MeasurementLink(case, sensor(case, world, own), own, platoon.patience)
        limiter = partial(platoon.limited, own) if case.choices["agreed_braking"] else None
        self._drivetrain = Drivetrain(case, world, own, platoon.latency, limiter)
        self._unattended = own == case.newcomer and not product.brakes_silent_joiner()
        self._period, self._behind = case.choices["period"], list[tuple[float, float]]()
        self._crash = range(*map(ticks, case.fault_window("crash", own)))

    def inputs(self) -> "product.Inputs":
        world, own = self._world, self._own
        delivery, down = self._link.newest(world.now), world.now in self._crash
        if not self._open:
            return product.Inputs(delivery, down)
        if own not in world.lane:
            # The side sensor's reading travels with the radar's.
            self._behind.append(self._link.sensor.look_back())
        late = round(delivery[1] / self._period) if delivery else 0
        behind = None if own in world.lane else self._behind[-1 - late]
        return product.Inputs(delivery, down, world.position.item(own, world.now), behind)

    def obey(self, step: int, command: float, status: str) -> bool:
        """True if the vehicle brakes by itself in this step."""
        if not math.isfinite(command):
            raise ArithmeticError(f"follower {self._own} commands {command} in step {step}")
        if status != "silent":
            self._unattended = False
            self._drivetrain.send(step, command)
        elif self._unattended:
            return False
        return self._drivetrain.act(step, halted=self._link.sensor.stale)


def drive(choices: Choices, subject: Subject = OURS) -> Verdict:
    """Run until all vehicles have stood for a while, or have had the time to."""
    # A user's controller makes no promises.
    case = Case(choices | {"agreed_braking": 0.0} if subject.controller else choices)
    choices, period = case.choices, ticks(case.choices["period"])
    platoon = product.Platoon(case.settings(), choices["timing"] != "process", **subject.options())
    start, end = case.fault_window("lie")
    amounts = [choices[f"lie_{name}"] for name in ("acceleration", "speed", "position")]
    platoon.lies = [(own, start, end, *amounts) for own in range(len(case.bodies)) if end]
    if case.road.map is not None:
        platoon.give_map(*case.road.map.T)
    spacings = platoon.first_spacings(choices["speed"]) if choices["placed_by"] == "product" else ()
    world = case.world(platoon.assumed_brake, platoon.latency, spacings)
    traffic, is_open = Traffic(case, world, platoon), case.event != "none"
    standing = _STANDING * case.size.speed
    keeping = PromiseKeeping(case, world) if choices["agreed_braking"] else None
    followers: dict[int, _Follower] = {}
    statuses, moved_at = [], 0 if is_open else ticks(case.leader_done)
    for step in range((world.command.shape[1] - 1) // period):
        if is_open and not traffic.step():
            break
        for own in traffic.driven:
            if own not in followers:
                followers[own] = _Follower(case, world, own, platoon)
        inputs = {own: followers[own].inputs() for own in traffic.driven}
        hardest = keeping.hold_leader(world.now + period) if keeping else 0.0
        answers = dict(zip(inputs, platoon.decide(step, inputs, _leader(case, world)), strict=True))
        if keeping:
            keeping.note(platoon.promise(step, hardest, choices["command_loss"]))
        for own, answer in answers.items():
            if followers[own].obey(step, *answer):
                platoon.overridden(own, step)
        statuses.append({own: status for own, (_, status) in answers.items()})
        world.advance(world.now + period)
        speeds = world.speed[:, world.now].tolist()
        if world.now <= traffic.stop or max(speeds[own] for own in world.lane) > standing:
            moved_at = max(moved_at, world.now)
        elif (world.now - moved_at) * TICK > choices["linger"] + choices["period"]:
            break
    if keeping and world.least_gap()[0] >= 0.0:
        keeping.check()
    stop = traffic.stop // period
    at_limit = any("guarded" in step.values() for step in statuses[stop : stop + 2])
    waived = case.margin if {"cut_in", "r157"}.intersection(traffic.happened) else 0.0
    events = [*traffic.happened, *(f"{case.event} {outcome}" for outcome in platoon.outcomes)]
    events += ["agreed braking"] * bool(keeping)
    return Verdict(*world.least_gap(), waived, at_limit, statuses, events, world)


def _leader(case: Case, world: TrueWorld) -> tuple[float, float, float | None]:
    """The speed, acceleration and tail that it announces."""
    choices, said = case.choices, 0.0
    if (tick := world.now - ticks(choices["announce_delay"])) >= 0:
        said = max(world.command.item(0, tick), -world.speed.item(0, tick) / choices["period"])
    tail = world.position.item(0, world.now) - case.bodies[0].length
    speed = world.speed.item(0, world.now)
    return speed, choices["announce_factor"] * said, None if case.event == "none" else tail
