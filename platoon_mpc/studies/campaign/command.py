"""The command line of ``scripts/benchmark safety``."""

import argparse
import multiprocessing
import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

from platoon_mpc.studies.campaign.case import MARGIN
from platoon_mpc.studies.campaign.driving import drive
from platoon_mpc.studies.campaign.search import INSIDE_MARGIN, Tally, draw, drawn, reduced, search
from platoon_mpc.studies.campaign.space import TROUBLES, Choices, Space, spelled_out
from platoon_mpc.studies.campaign.world import TICK, ticks

_SEEDS_PER_JOB = 100


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the campaign, or replay one case. Returns 1 if anything collided or broke."""
    parser = _parser()
    options = parser.parse_args(arguments)
    try:
        space = Space(options.only, options.set + (options.replay or []))
    except ValueError as error:
        parser.error(str(error))
    if options.replay is not None:
        return _replay(space.fixed)
    # Workers are forked after this run, so they share its compiled kernels.
    Tally().run(drawn(space, options.first))
    seeds = range(options.first, options.first + options.count)
    batches = [seeds[at : at + _SEEDS_PER_JOB] for at in range(0, len(seeds), _SEEDS_PER_JOB)]
    searches = range(options.first, options.first + options.searches)
    failed = _part("draws", partial(draw, space), batches, options.jobs)
    failed |= _part("search", partial(search, space, runs=options.runs), searches, options.jobs)
    return int(failed)


def _whole(text: str, least: int = 0) -> int:
    if not (text.isdecimal() and least <= int(text) <= 10**9):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} to 10⁹")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="scripts/benchmark safety",
        description="Look for collisions in short runs that line faults up against a full stop.",
    )
    add, positive = parser.add_argument, partial(_whole, least=1)
    add("count", nargs="?", type=_whole, default=1000, help="random draws (default 1000)")
    add("first", nargs="?", type=_whole, default=0, help="the first seed (default 0)")
    add("--searches", type=_whole, default=0, metavar="N", help="searches for the least gap")
    add("--runs", type=positive, default=1000, metavar="N", help="in each search (default 1000)")
    add("--jobs", type=positive, default=os.cpu_count(), metavar="N", help="processes to use")
    add("--only", nargs="*", choices=TROUBLES, default=TROUBLES, help="the faults to draw")
    add(
        "--set",
        nargs="+",
        default=[],
        metavar="NAME=VALUE",
        help="fix a choice, or give it a range as in drag_factor=3..5",
    )
    add("--replay", nargs="*", metavar="NAME=VALUE", help="print one case step by step")
    return parser


def _part(title: str, work: Callable[[Any], Tally], jobs: Sequence[Any], processes: int) -> bool:
    if not jobs:
        return False
    total, began = Tally(), time.monotonic()
    with ProcessPoolExecutor(
        min(processes, len(jobs)), multiprocessing.get_context("fork")
    ) as pool:
        for tally in pool.map(work, jobs):
            total.add(tally)
    counts = total.counts
    print(
        f"{title}: {counts['runs']:,} runs in {time.monotonic() - began:.0f} s; "
        f"{counts['collisions']:,} collided, {counts['errors']:,} broke, "
        f"{counts['inside_margin']:,} came inside the margin of {MARGIN} m; "
        f"{counts['at_limit']:,} were at the guard's limit when the stop came"
    )
    statuses = ", ".join(f"{name} {count:,}" for name, count in total.statuses.most_common())
    print(f"  {total.statuses.total():,} commands: {statuses}")
    for error, choices in total.errors:
        print(f"  {error}: --replay {spelled_out(choices)}")
    for gap, choices in total.closest:
        print(f"  least gap {gap:.3f} m: --replay {spelled_out(choices)}", flush=True)
    if counts["inside_margin"]:
        simplest = reduced(total.closest[0][1], 0.0 if counts["collisions"] else INSIDE_MARGIN)
        print(
            f"  the first, reduced, {drive(simplest).gap:.3f} m: --replay {spelled_out(simplest)}"
        )
    return bool(counts["collisions"] or counts["errors"])


def _replay(choices: Choices) -> int:
    outcome, period = drive(choices), ticks(choices["period"])
    world = outcome.world
    print("time, leader's speed | each follower's spacing, speed, last acting command, status")
    for step, statuses in enumerate(outcome.statuses):
        tick = step * period
        position, speed = world.position[:, tick], world.speed[:, tick]
        followers = (
            f"{position[place - 1] - position[place]:7.2f} {speed[place]:6.2f} "
            f"{world.command[place, tick + period - 1]:6.2f} {status:14}"
            for place, status in enumerate(statuses, 1)
        )
        print(f"{tick * TICK:6.2f} {speed[0]:6.2f}", *followers, sep=" | ")
    print(
        f"least gap {outcome.gap:.3f} m, ahead of follower {outcome.place} at {outcome.time:.2f} s"
    )
    return int(outcome.gap < 0.0)
