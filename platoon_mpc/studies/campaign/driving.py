"""Drive one case: the real controllers, in the campaign's world."""

import math
from collections import Counter
from typing import NamedTuple

from platoon_mpc.studies.campaign import product
from platoon_mpc.studies.campaign.case import Case
from platoon_mpc.studies.campaign.drivetrain import Drivetrain
from platoon_mpc.studies.campaign.sensing import Feed, Odometry, Radar
from platoon_mpc.studies.campaign.space import Choices
from platoon_mpc.studies.campaign.world import TICK, World, ticks

_STANDING = 0.05


class Outcome(NamedTuple):
    """The least gap in metres, the follower that had it and when, and each follower's statuses.

    ``at_limit`` says that the guard cut a command in the step of the leader's stop, or the next.
    """

    gap: float
    place: int
    time: float
    at_limit: bool
    statuses: list[list[str]]
    world: World

    def status_counts(self) -> Counter[str]:
        """How often each status came up."""
        return Counter(status for step in self.statuses for status in step)


def drive(choices: Choices) -> Outcome:
    """Run until all vehicles have stood for a while, or have had the time to."""
    case, period = Case(choices), ticks(choices["period"])
    platoon = product.Platoon(case.settings(), by_the_clock=choices["timing"] != "process")
    world = case.world(platoon.assumed_brake, platoon.latency)
    sensor = Odometry if choices["timing"] == "adapter" else Radar
    feeds = [Feed(case, sensor(case, world, own), own, platoon.patience) for own in case.places]
    drivetrains = [Drivetrain(case, world, own, platoon.latency) for own in case.places]
    crashes = [range(*map(ticks, case.spell("crash", own))) for own in case.places]
    statuses, moved_at = [], ticks(case.leader_done)
    for step in range((world.command.shape[1] - 1) // period):
        now = world.now
        decisions = platoon.decide(
            step,
            [feed.newest(now) for feed in feeds],
            [now in crash for crash in crashes],
            _announced(choices, world),
        )
        for index, (command, status) in enumerate(decisions):
            if not math.isfinite(command):
                raise ArithmeticError(f"follower {index + 1} commands {command} in step {step}")
            if status != "silent":
                drivetrains[index].send(step, command)
            if drivetrains[index].act(step, halted=feeds[index].sensor.stale):
                platoon.overridden(index, step)
        statuses.append([status for _, status in decisions])
        world.advance(now + period)
        if max(world.speed[:, world.now].tolist()) > _STANDING:
            moved_at = max(moved_at, world.now)
        elif (world.now - moved_at) * TICK > choices["linger"] + choices["period"]:
            break
    stop = ticks(choices["stop_at"]) // period
    at_limit = any("guarded" in step for step in statuses[stop : stop + 2])
    return Outcome(*world.least_gap(), at_limit, statuses, world)


def _announced(choices: Choices, world: World) -> float:
    tick = world.now - ticks(choices["announce_delay"])
    if tick < 0:
        return 0.0
    acceleration = max(world.command.item(0, tick), -world.speed.item(0, tick) / choices["period"])
    return float(choices["announce_factor"] * acceleration)
