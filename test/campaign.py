"""Random platoons, leaders and faults, each from a seed. `scripts/benchmark safety` runs 1,000."""

import random
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from platoon_mpc.analysis.simulation import simulate
from platoon_mpc.control.messages import Status
from platoon_mpc.leader.motion import sample_trace
from platoon_mpc.leader.trace import Trace
from platoon_mpc.model.loading import load_settings
from platoon_mpc.model.settings import PRESETS

DURATION = 60
HARDEST_BRAKING = 8.0


def random_leader(draw):
    time, speed = [0.0], [draw.choice([0.0, draw.uniform(0, 30), 25.0])]
    while time[-1] < DURATION:
        acceleration = draw.choice([0.0, -HARDEST_BRAKING, draw.uniform(-5, 0), draw.uniform(0, 3)])
        seconds = draw.uniform(0.5, 12)
        reached = min(max(speed[-1] + seconds * acceleration, 0.0), 38.0)
        if reached != speed[-1]:
            seconds = (reached - speed[-1]) / acceleration
        time.append(time[-1] + seconds)
        speed.append(reached)
    return Trace(np.array(time), np.array(speed))


def random_vehicle(draw, speed, period, lag):
    length, brake = draw.uniform(4, 18), draw.uniform(4, 9)
    # No controller can save a vehicle that starts with too little room to stop in.
    room = speed * (period + lag) + max(speed**2 / (2 * (brake - 1)) - speed**2 / 20, 0)
    return {
        "length": length,
        "reaction": draw.uniform(0.1, 1.3),
        "max_brake": brake,
        "max_accel": draw.uniform(0.9, 3),
        "drag": draw.uniform(1e-4, 6e-4),
        "rolling": draw.uniform(0.005, 0.015),
        "start_spacing": length + 1 + room + draw.choice([0, 10, 100]) * draw.random(),
    }


def random_faults(draw, count):
    def sometimes(low, high, otherwise=0.0):
        return draw.uniform(low, high) if draw.random() < 0.4 else otherwise

    def outages():
        starts = [draw.uniform(0, DURATION) for _ in range(draw.choice([0, 0, 1, 2]))]
        return [
            {"vehicle": draw.randint(1, count), "start": start, "end": start + draw.uniform(1, 20)}
            for start in starts
        ]

    return {
        "seed": draw.randrange(10**6),
        "loss": draw.choice([0, 0.1, draw.random(), 1]),
        "burst": sometimes(1, 50, 1),
        "delay": sometimes(0, 0.5) ** 2,
        "jitter": sometimes(0, 0.1),
        "start": sometimes(0, DURATION),
        "cuts": outages(),
        "crashes": outages(),
        "range_noise": sometimes(0, 0.3),
        "speed_noise": sometimes(0, 0.15),
        "drag_factor": sometimes(0.5, 2, 1),
        "rolling_factor": sometimes(0.5, 2, 1),
        "grade": sometimes(-0.06, 0.06),
        "announce_delay": sometimes(0, 2),
        "announce_factor": sometimes(-1, 2, 1),
    }


def random_case(seed):
    draw = random.Random(seed)
    leader, count = random_leader(draw), draw.randint(1, 12)
    preset = draw.choice(PRESETS)
    period = draw.choice([0.1, 0.2] if preset == "highway" else [0.2, 0.5, 1.0, 1.0])
    lag = draw.choice([0.0, draw.uniform(0.1, 0.8)])
    followers = [random_vehicle(draw, leader.speed[0], period, lag) for _ in range(count)]
    config = {
        "preset": preset,
        "platoon": {
            "followers": followers,
            "spacing": max(car["length"] for car in followers)
            + draw.choice([draw.uniform(1, 5), draw.uniform(5, 55)]),
            "headway": draw.choice([0.0, draw.uniform(0.3, 1.5)]),
            "lag": lag,
        },
        "control": {
            "method": draw.choice(["scp-dr", "sweep"]),
            "period": period,
            "horizon": draw.randint(1, 6),
            "offset_free": draw.random() < 0.5,
        },
        "safety": {"distance": draw.choice(["paper", "relative"])},
        "faults": random_faults(draw, count),
        "run": {"duration": DURATION},
    }
    return load_settings(config), leader


def drive_case(seed):
    """The least bumper-to-bumper gap, and how often each status came up."""
    settings, leader = random_case(seed)
    run = simulate(settings, sample_trace(leader, settings))
    assert np.isfinite(run.command).all()
    assert (np.diff(run.position, axis=0) >= 0).all()
    gaps = run.least_spacing() - [car.length for car in settings.platoon.followers]
    return float(gaps.min()), Counter(Status(code).name for code in run.effort["status"].ravel())


def main(count=1000, first=0):
    drive_case(first)
    seeds = range(first, first + count)
    with ProcessPoolExecutor() as pool:
        gaps, statuses = zip(*pool.map(drive_case, seeds, chunksize=5), strict=True)
    collided = [seed for seed, gap in zip(seeds, gaps, strict=True) if gap < 0]
    total = sum(statuses, Counter())
    print(f"{count} cases, {total.total():,} commands; collisions in {collided or 'none'}")
    closest = sorted(zip(gaps, seeds, strict=True))[:5]
    print("least gaps:", ", ".join(f"{gap:.3f} m (seed {seed})" for gap, seed in closest))
    print("statuses:", ", ".join(f"{name.lower()} {n:,}" for name, n in total.most_common()))
    return int(bool(collided))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
