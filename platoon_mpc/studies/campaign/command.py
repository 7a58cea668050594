"""Run the campaign on a batch's workers and print what it found, or replay one case."""

import argparse
import math
import time
from collections import Counter
from collections.abc import Iterable
from functools import partial

from platoon_mpc.studies.batch.workers import Job, Pool, Workers
from platoon_mpc.studies.campaign.driving import OURS, Subject, drive
from platoon_mpc.studies.campaign.search import INSIDE_MARGIN, Tally, draw, drawn, reduced, search
from platoon_mpc.studies.campaign.space import Choices, Space, in_effect, spelled_out
from platoon_mpc.studies.campaign.world import TICK, ticks
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.interrupts import INTERRUPTED, StopRequest
from platoon_mpc.support.progress import ProgressBar

_SEEDS_PER_JOB = 50


def execute(options: argparse.Namespace, preload: tuple[str, ...] = ()) -> int:
    """Returns 1 if anything collided or broke. Local workers first run the files in ``preload``."""
    subject = _subject(options)
    try:
        rules = spelled_out(subject.plain).split()
        # A user's controller may have been written for cars alone.
        rules += ["size=car"] if subject.controller else []
        space = Space(options.only, rules + options.set + (options.replay or []))
    except ValueError as error:
        raise InputError(str(error)) from None
    if options.replay is not None:
        return _replay(space.fixed, subject)
    workers = Workers(options.workers, options.scheduler, preload)
    if options.scheduler is None:
        # Otherwise every worker would compile the same kernels at the same time.
        Tally(subject).run(drawn(space, options.first))
    seeds = range(options.first, options.first + options.count)
    shares = (seeds[at : at + _SEEDS_PER_JOB] for at in range(0, len(seeds), _SEEDS_PER_JOB))
    draws = ((len(share), partial(draw, space, share, subject)) for share in shares)
    starts = range(options.first, options.first + options.searches)
    searches = ((1, partial(search, space, seed, options.runs, subject)) for seed in starts)
    stop, failed = StopRequest(), False
    with workers.started(max(math.ceil(len(seeds) / _SEEDS_PER_JOB), len(starts))) as pool:
        for title, count, jobs in (
            ("draws", len(seeds), draws),
            ("searches", len(starts), searches),
        ):
            if count and not stop:
                began = time.monotonic()
                total = _gather(pool, jobs, ProgressBar(count, title), stop)
                print(f"{title}: {total.counts['runs']:,} runs in {time.monotonic() - began:.0f} s")
                _report(total, subject, reduce=not stop)
                failed = failed or bool(total.counts["collisions"] or total.counts["errors"])
    return INTERRUPTED if stop else int(failed)


def _subject(options: argparse.Namespace) -> Subject:
    if options.controller is None:
        if options.no_guard:
            raise InputError("--no-guard is for a controller of your own; add --controller")
        return OURS
    from platoon_mpc.studies.batch.code_bundle import bundle_of

    return Subject(bundle_of(options.controller), not options.no_guard)


def _gather(
    pool: Pool, jobs: Iterable[tuple[int, Job]], progress: ProgressBar, stop: object
) -> Tally:
    total, done = Tally(), 0
    try:
        for finished in pool.run(jobs):
            if stop:
                break
            if finished and finished.failure:
                total.add(Tally(counts=Counter(errors=finished.label)))
                print(f"  a share of the runs broke: {finished.failure}")
            elif finished:
                total.add(finished.value)
            done += finished.label if finished else 0
            progress.update(done, f"{total.counts['collisions']} collided")
    finally:
        progress.close()
    return total


def _report(total: Tally, subject: Subject, reduce: bool) -> None:
    counts = total.counts

    def listed(counter: Counter[str]) -> str:
        return ", ".join(f"{name} {count:,}" for name, count in sorted(counter.items()))

    def replay(choices: Choices) -> str:
        return f"--replay {spelled_out(choices, subject.plain)}"

    def gap_of(choices: Choices) -> str:
        return f"{drive(choices, subject).gap:.3f} m: {replay(choices)}"

    print(
        f"  {counts['collisions']:,} collided, {counts['errors']:,} broke, "
        f"{counts['inside_margin']:,} came inside the margin; "
        f"{counts['at_limit']:,} were at the guard's limit when the stop came\n"
        f"  {total.statuses.total():,} commands: {listed(total.statuses)}"
    )
    if total.events:
        print(f"  traffic: {listed(total.events)}")
    for error, choices in total.errors:
        print(f"  {error}: {replay(choices)}")
    for _, choices in total.closest:
        print(f"  least gap {gap_of(choices)}", flush=True)
    if counts["inside_margin"] and reduce:
        below = 0.0 if counts["collisions"] else INSIDE_MARGIN
        print(f"  the first, reduced, {gap_of(reduced(total.closest[0][1], below, subject))}")


def _replay(choices: Choices, subject: Subject) -> int:
    verdict, period = drive(choices, subject), ticks(in_effect(choices)["period"])
    world = verdict.world
    print("time, leader's speed | each follower's gap, speed, last acting command, status")
    for step, statuses in enumerate(verdict.statuses):
        tick = step * period
        followers = (
            f"{world.gap_at(own, tick):8.3f} {world.speed[own, tick]:6.2f} "
            f"{world.command[own, tick + period - 1]:6.2f} {status:14}"
            for own, status in statuses.items()
        )
        print(f"{tick * TICK:6.2f} {world.speed[0, tick]:6.2f}", *followers, sep=" | ")
    if verdict.events:
        print(f"traffic: {', '.join(verdict.events)}")
    print(
        f"least gap {verdict.gap:.3f} m, ahead of follower {verdict.place} at {verdict.time:.2f} s"
    )
    return int(verdict.gap < 0.0)
