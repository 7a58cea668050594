"""Two workers of a batch against one, and its memory against the number of runs."""

import os
import statistics
import tempfile
import threading
import time
from functools import partial
from pathlib import Path

import psutil

from platoon_mpc.api import run_batch
from platoon_mpc.studies.batch.job import Run, TraceCache, product_digest
from platoon_mpc.studies.batch.reading import read_study
from platoon_mpc.studies.batch.workers import Workers

TARGET_RATIO, MOST_GROWTH = 1.7, 1.1
ROUNDS, SECONDS_PER_TURN = 3, 3.0
FEW, MANY = 100, 800
STUDY = {"settings": {"preset": "cars", "platoon": {"size": 6}}, "vary": {"loss": [0.1]}}
TINY = {"preset": "cars", "platoon": {"size": 1}, "run": {"duration": 1}}


def rate(pool, run, count):
    began = time.perf_counter()
    for finished in filter(None, pool.run((number, run) for number in range(count))):
        assert not finished.failure, finished.failure
    return count / (time.perf_counter() - began)


def compare_workers():
    """Workers that have started take turns, so that a busy host slows both sides alike."""
    settings = read_study(STUDY).settings_of((0,))
    run = Run(settings, TraceCache().motion(settings), None, product_digest())
    run()
    with Workers(1).started(MANY) as one, Workers(2).started(MANY) as two:
        while two.size < 2:
            rate(two, partial(abs, 0), 10)
        rate(two, run, 6)
        rate(one, run, 1)
        count = max(round(SECONDS_PER_TURN * rate(one, run, 2)), 4)
        turns = [(rate(one, run, count), rate(two, run, 2 * count)) for _ in range(ROUNDS)]
    alone, together = map(statistics.median, zip(*turns, strict=True))
    print(
        f"Runs a second, of six cars for 150 s: {alone:.2f} on one worker, {together:.2f} on two; "
        f"ratio {together / alone:.2f}, target {TARGET_RATIO} "
        f"({'met' if together / alone >= TARGET_RATIO else 'MISSED'})"
    )


def peak_memory(runs):
    """Megabytes of this process and its workers together, through a whole batch."""
    peak, ended = 0, threading.Event()

    def watch():
        nonlocal peak
        while not ended.wait(0.1):
            try:
                family = [psutil.Process(), *psutil.Process().children()]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            except psutil.Error:
                continue

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        with tempfile.TemporaryDirectory() as out:
            run_batch({"settings": TINY, "vary": {"seed": range(runs)}}, Path(out), workers=2)
    finally:
        ended.set()
        watcher.join()
    return peak / 1e6


def compare_memory():
    # Drawing comes after the workers have gone, so the first batch would not count matplotlib.
    peak_memory(1)
    few, many = peak_memory(FEW), peak_memory(MANY)
    print(
        f"Peak memory with two workers: {few:.0f} MB for {FEW} short runs, {many:.0f} MB for "
        f"{MANY}; ratio {many / few:.2f}, target {MOST_GROWTH} "
        f"({'met' if many / few <= MOST_GROWTH else 'MISSED'})"
    )


if __name__ == "__main__":
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    compare_workers()
    compare_memory()
