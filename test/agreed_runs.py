"""Platoons that agree on their braking, on LTE sidelink with noise, judged by the world's truth."""

from typing import NamedTuple

import numpy as np
from rides import LTE, NOISE

from platoon_mpc.leader.motion import sample_trace
from platoon_mpc.readers.trace import Trace
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.simulation import Simulation

CARS = {"platoon": "cars", "followers": 4, "headway": 0.36, "agreed_braking": 3.5}
TRUCKS = {"platoon": "trucks", "headway": 0.3, "agreed_braking": 3.5}
# Seconds in which the members have closed up.
CLOSED_UP = 35


class Ride(NamedTuple):
    """Arrays by [step, id], with NaN for a vehicle that is not in the lane.

    ``promised`` is the limit on its deceleration that a vehicle has sent and that still runs, with
    its drag, or infinity. ``counts_on`` is the one that it relies on, or 0.
    """

    time: np.ndarray
    gap: np.ndarray
    speed: np.ndarray
    acceleration: np.ndarray
    promised: np.ndarray
    counts_on: np.ndarray
    broken: np.ndarray
    outcomes: list[str]

    def between(self, start, end=np.inf):
        steps = (self.time >= start) & (self.time < end)
        return Ride(*(each[steps] for each in self[:-1]), self.outcomes)

    @property
    def jerk(self):
        return np.diff(self.acceleration, axis=0) / (self.time[1] - self.time[0])

    @property
    def keeps_promises(self):
        return not (-self.acceleration > self.promised + 1e-6).any()

    @property
    def is_comfortable(self):
        own, jerk = self.acceleration[:, 1:], self.jerk[:, 1:]
        return not ((own < -3.5).any() or (own > 2).any() or (np.abs(jerk) > 2.5).any())


def ride(leader, config=None, platoon=CARS, **options):
    """``leader`` is pairs of seconds and m/s."""
    settings = load_settings(config, **(platoon | LTE | NOISE | options))
    motion = sample_trace(Trace(*np.array(leader, dtype=float).T), settings)
    run, period = Simulation(settings, motion), settings.control.period
    shape = motion.last_step + 1, len(settings.platoon.followers) + len(settings.events) + 1
    gap, speed, acceleration = np.full((3, *shape), np.nan)
    promised, counts_on, broken = np.full(shape, np.inf), np.zeros(shape), np.zeros(shape, bool)
    drags = np.zeros(shape[1])
    while not run.done:
        step, lane = run.world.step, run.world.lane
        speed[step, 0], acceleration[step, 0] = lane.leader[1:3]
        for place, car in enumerate(lane.cars):
            gap[step, car.id] = lane.ahead_of(place).tail - car.plant.position
            speed[step, car.id], acceleration[step, car.id] = (
                car.plant.speed,
                car.plant.acceleration,
            )
        run.step()
        for own, word in run.solver.agreements.said.items():
            counts_on[step, own], broken[step, own] = word.counts_on, word.broken
            if word.to != own:
                running = promised[step : word.names + round(word.lasts / period), own]
                np.minimum(running, word.limit, out=running)
                drags[own] = word.drag
    # The plant holds the drag of a step's start throughout that step.
    promised += drags * np.nan_to_num(np.fmax(speed, np.roll(speed, 1, axis=0))) ** 2
    outcomes = [each.outcome for each in run.recording.manoeuvres]
    time = period * np.arange(shape[0])
    return Ride(time, gap, speed, acceleration, promised, counts_on, broken, outcomes)


def cruise(seconds, speed=25.0):
    return (0, speed), (seconds, speed)


def stop_at(time, braking=3.5, speed=25.0):
    return (0, speed), (time, speed), (time + speed / braking, 0), (time + speed / braking + 4, 0)


def waves(frequency, acceleration, seconds, speed=25.0):
    time, turning = np.arange(0, seconds + 0.05, 0.1), 2 * np.pi * frequency
    wave = acceleration / turning * np.sin(turning * np.maximum(time - CLOSED_UP, 0))
    return np.column_stack((time, speed + wave))


def cuts(start, vehicles=(1, 2, 3, 4), **more):
    return {"faults": {"cuts": [{"vehicle": own, "start": start, **more} for own in vehicles]}}
