"""Drive behind a leader that is given as pairs of seconds and m/s, and judge it as a passenger."""

from typing import NamedTuple

import numpy as np

from platoon_mpc.leader.motion import sample_trace
from platoon_mpc.readers.trace import Trace
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.simulation import simulate

LTE = {"delay": 0.015, "jitter": 0.045, "loss": 0.05}
NOISE = {"range_noise": 0.2, "speed_noise": 0.1}
BRAKE = ((0, 25), (5, 25), (9, 17), (20, 17), (28, 25), (40, 25))
CRUISE = ((0, 25), (40, 25))
STOP = ((0, 25), (10, 25), (13.125, 0), (25, 0))


def drive(leader, config=None, **options):
    settings = load_settings(config, **{"platoon": "cars", **options})
    return simulate(settings, sample_trace(Trace(*np.array(leader, dtype=float).T), settings))


def accelerations(run):
    return np.diff(run.speed[:, 1:], axis=0) / run.settings.control.period


def jerks(run):
    return np.diff(accelerations(run), axis=0) / run.settings.control.period


def rms_jerk(run):
    return np.sqrt(np.mean(jerks(run) ** 2, axis=0)).max()


def is_comfortable(run):
    within = -3.5 <= accelerations(run).min() <= accelerations(run).max() <= 2
    return within and np.abs(jerks(run)).max() <= 2.5


class Size(NamedTuple):
    """A platoon, and the factors on a car's distances, speeds and so on that suit it.

    ``error`` is the factor on limits of the spacing error, and ``patience`` the added seconds that
    it gets to form up.
    """

    name: str
    preset: str
    body: dict
    rules: dict
    noise: dict
    distance: float = 1.0
    speed: float = 1.0
    time: float = 1.0
    acceleration: float = 1.0
    error: float = 1.0
    patience: float = 0.0

    @property
    def length(self):
        return self.body["length"]

    def gap(self, speed):
        return self.rules["standstill_gap"] + self.rules["headway"] * speed

    def config(self, followers):
        platoon = {"followers": [self.body] * followers, **self.rules}
        return {"preset": self.preset, "platoon": platoon}


SIZES = {
    size.name: size
    for size in (
        Size(
            "robots",
            "robots",
            {"length": 0.5},
            {"standstill_gap": 0.3, "headway": 0.5},
            {"range_noise": 0.01, "speed_noise": 0.01},
            distance=0.1,
            speed=0.1,
            time=0.4,
            acceleration=0.5,
            error=0.15,
        ),
        Size("cars", "cars", {"length": 5}, {"standstill_gap": 2.5, "headway": 0.8}, NOISE),
        Size(
            "trucks",
            "cars",
            {"length": 16.5, "max_brake": 6, "max_accel": 1.2, "drag": 1.1e-4, "dead_time": 0.1},
            {"standstill_gap": 3, "headway": 1.4, "max_speed": 27},
            NOISE,
            speed=0.8,
            time=1.6,
            acceleration=0.5,
        ),
    )
}
