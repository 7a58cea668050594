"""Seeded drives with lies, radar faults or neither, on an LTE sidelink with noisy sensors."""

import random
from typing import NamedTuple

from rides import LTE, NOISE, drive


class Fleet(NamedTuple):
    """A preset, its leader's top speed and hardest rates, and factors on a car's sizes."""

    preset: str
    top: float
    brake: float
    accel: float
    noise: dict
    distance: float = 1.0
    time: float = 1.0


FLEETS = {
    fleet.preset: fleet
    for fleet in (
        Fleet("cars", 30.0, 8.0, 2.5, NOISE),
        Fleet("trucks", 24.0, 6.0, 0.4, NOISE),
        Fleet("robots", 3.0, 4.0, 2.0, {"range_noise": 0.02, "speed_noise": 0.02}, 0.1, 0.4),
    )
}
FOLLOWERS = 3


def cruise(fleet, seconds):
    return [(0.0, 0.8 * fleet.top), (seconds, 0.8 * fleet.top)]


def stop_and_go(fleet, seconds, draw, hard_stops=True):
    """A leader that changes its speed, dabs its brakes, and now and then stops at its hardest."""
    points = [(0.0, 0.8 * fleet.top), (3.0, 0.8 * fleet.top)]
    while points[-1][0] < seconds:
        (time, speed), kind = points[-1], draw.random()
        target = draw.choice([0.0, *(draw.uniform(0.0, fleet.top) for _ in range(3))])
        rate = draw.uniform(0.3, 1.0) * (fleet.accel if target > speed else fleet.brake / 3)
        if hard_stops and kind < 0.35:
            rate = fleet.brake
            target = max(speed - rate * draw.uniform(0.1, 1.0), 0.0) if kind < 0.15 else 0.0
        time += abs(target - speed) / rate + 1e-3
        points += [(time, target), (time + fleet.time * draw.uniform(0.1, 8.0), target)]
    return points


def run(fleet, leader, seconds, seed, faults=None, events=(), **options):
    config = {"faults": faults or {}, "events": list(events)}
    options = {"followers": FOLLOWERS, "duration": seconds, **LTE, **fleet.noise, **options}
    return drive(leader, config, platoon=fleet.preset, seed=seed, **options)


def spells(run):
    return run.distrust.spells(run.steps)


def cut_ins(fleet, seconds, draw):
    """A stranger cuts in every 40 s, and leaves again."""
    events, length = [], 4.5 * fleet.distance
    for number, time in enumerate(range(10, int(seconds) - 30, 40)):
        stranger = {"vehicle": 100 + number}
        place = {"ahead_of": draw.randint(1, FOLLOWERS), "length": length}
        gap = draw.uniform(4.0, 10.0) * fleet.distance
        events.append({"time": time, "kind": "cut_in", "gap": gap, **stranger, **place})
        events.append({"time": time + draw.uniform(2.0, 20.0), "kind": "cut_out", **stranger})
    return events


def honest(fleet, seconds, seed, among_strangers=False):
    """The actuators and the road differ from the model by as much as the guarantee allows."""
    draw = random.Random(f"honest {seed}")
    leader = stop_and_go(fleet, seconds, draw)
    events = cut_ins(fleet, seconds, draw) if among_strangers else ()
    unlike = {"lag_factor": draw.uniform(0.8, 1.2), "grade": draw.uniform(-0.02, 0.0)}
    return run(fleet, leader, seconds, seed, events=events, **unlike)


def seconds_to_notice(fleet, seed, in_waves, size=2.0):
    """Of a false acceleration of either sign by any sender. It is infinite if nobody notices."""
    draw = random.Random(f"lie {seed}")
    start, liar = round(draw.uniform(5.0, 25.0), 1), draw.randrange(FOLLOWERS)
    lie = {"vehicle": liar, "start": start, "acceleration": draw.choice([-size, size])}
    leader = stop_and_go(fleet, 30.0, draw, False) if in_waves else cruise(fleet, 30.0)
    found = spells(run(fleet, leader, start + 4.0, seed, {"lies": [lie]}))
    assert all(each["distrusts"] == liar and each["from_s"] > start for each in found), found
    return found[0]["from_s"] - start if found else float("inf")


def stop_under_faults(fleet, seed):
    """Every vehicle lies and has a dropout, each timed near a hardest stop of the leader's."""
    draw = random.Random(f"stop {seed}")
    speed, stop = draw.uniform(0.3, 1.0) * fleet.top, draw.uniform(4.0, 10.0)
    end = stop + speed / fleet.brake
    lies, radar = [], []
    for own in range(FOLLOWERS + 1):
        amounts = {
            "acceleration": draw.choice([0.5, 1.0, 3.0, 10.0, 100.0, -3.0]),
            "speed": draw.choice([0.0, 1.0, 20.0, -20.0]),
            "position": draw.choice([0.0, 1.0, 30.0, -30.0]) * fleet.distance,
        }
        lies.append({"vehicle": own, "start": max(stop + draw.uniform(-6.0, 1.0), 0.0), **amounts})
        start = stop + draw.uniform(-1.0, 2.0)
        radar.append({"vehicle": own, "start": start, "end": start + draw.uniform(0.05, 1.5)})
    # A split at the very end makes the beacons carry positions from the start.
    seconds = end + 6.0 * fleet.time
    events = [{"time": seconds, "kind": "split", "vehicle": FOLLOWERS}] * (seed % 2)
    faults = {"lies": lies, "radar": radar[1:] if draw.random() < 0.5 else []}
    leader = [(0.0, speed), (stop, speed), (end, 0.0), (seconds, 0.0)]
    return run(fleet, leader, seconds, seed, faults, events)
