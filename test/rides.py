"""Drive behind a leader that is given as pairs of seconds and m/s, and judge it as a passenger."""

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
