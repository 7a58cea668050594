"""Only another vehicle is taken for a cut-in, since the guard concedes room to one."""

import random
from pathlib import Path

import pytest
from rides import drive

from platoon_mpc.api import load_settings, simulate
from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.controller import Controller
from platoon_mpc.control.messages import Measurement

CASES = Path(__file__).parents[2] / "cases"


def test_declared_hard_braking_does_not_collide():
    assert simulate(load_settings(CASES / "declared_braking.yaml")).summary["min_gap_m"] >= 0.5


@pytest.mark.parametrize("seed", range(24))
def test_any_declared_braking_is_survived(seed):
    draw = random.Random(seed)
    brake, size = draw.uniform(15, 20), draw.choice([0.1, 1, 3])
    speed, noise = min(30 * size, 30), draw.choice([0, 0, 0.02 * size])
    run = drive(
        ((0, speed), (10, speed), (10 + speed / brake, 0), (22, 0)),
        {"platoon": {"followers": [{"length": 5 * size, "max_brake": draw.uniform(5, 9)}]}},
        assumed_brake=brake,
        period=draw.choice([0.1, 0.2, 0.5, 1]),
        spacing=5 * size + 2,
        headway=2,
        range_noise=noise,
        speed_noise=noise / 2,
        seed=seed,
    )
    assert run.least_gap().min() > 0.4


def targets_after(missed, spacing, ahead_speed, **options):
    """How many vehicles it has seen ahead, after a cruise at 30 m/s and then this measurement."""
    (config,) = controller_configs(load_settings(platoon="cars", followers=1, **options))
    controller = Controller(config)
    for step in range(20):
        controller.begin(step, Measurement(30.0, 45.0, 30.0))
    for step in range(20, 20 + missed):
        controller.begin(step, None)
    controller.begin(20 + missed, Measurement(30.0, spacing, ahead_speed))
    return controller.guard.status().targets


@pytest.mark.parametrize("missed", [0, 1, 4, 12])
def test_braking_while_measurements_are_missed_is_no_new_vehicle(missed):
    time = 0.1 * (missed + 1)
    assert targets_after(missed, 45 - 10 * time**2, 30 - 20 * time, assumed_brake=20) == 1


def test_a_cut_in_is_still_noticed():
    assert targets_after(0, 38.0, 30.0, assumed_brake=20) == 2
