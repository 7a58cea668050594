"""The plant, the radio, and the search for the least spacing."""

import itertools
import math

import numpy as np
import pytest

from platoon_mpc.model.dynamics import travel
from platoon_mpc.results.spacing import least_spacing
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.channel import Channel
from platoon_mpc.sim.plant import Plant


def plant_at(speed, **options):
    settings = load_settings(platoon="small", **options)
    return Plant(settings.platoon.followers[0], settings, 0.0, speed)


def test_the_plant_takes_the_papers_step():
    plant, acceleration = plant_at(20.0), 1.0 - 2.5e-4 * 400 - 0.006 * 9.8
    plant.advance(1.0, 1.0)
    assert (plant.position, plant.speed) == pytest.approx(
        (20 + acceleration / 2, 20 + acceleration)
    )


def test_a_stopped_plant_does_not_roll_back():
    plant = plant_at(0.0, grade=0.1)
    plant.advance(-1.0, 1.0)
    assert (plant.position, plant.speed) == (0, 0)


def test_the_actuator_lags():
    plant = plant_at(20.0, lag=0.5, drag_factor=0, rolling_factor=0)
    plant.advance(-2.0, 0.5)
    assert plant.acceleration == pytest.approx(-2 * (1 - 1 / math.e))
    assert plant.speed == pytest.approx(20 - 1 / math.e)


@pytest.mark.parametrize(("burst", "mean_run"), [(1, 1.25), (8, 8)])
def test_the_radio_loses_the_share_and_the_runs_asked_for(burst, mean_run):
    channel = Channel(load_settings(loss=0.2, burst=burst))
    lost = [channel.delay(0, 1, 0.0) is None for _ in range(50_000)]
    runs = [len(list(run)) for is_lost, run in itertools.groupby(lost) if is_lost]
    assert np.mean(lost) == pytest.approx(0.2, abs=0.02)
    assert np.mean(runs) == pytest.approx(mean_run, rel=0.1)


def test_the_least_spacing_between_samples_is_found():
    draw = np.random.default_rng(0)
    for _ in range(100):
        motions = list(zip(draw.uniform(0, 8, 2), draw.uniform(-8, 3, 2), strict=True))
        fine = np.array([[travel(*each, t) for each in motions] for t in np.linspace(0, 1, 1001)])
        position, speed = fine[:, :, 0] + [10, 0], fine[:, :, 1]
        found = least_spacing(position[[0, -1]], speed[[0, -1]], 1.0)
        assert found == pytest.approx((position[:, 0] - position[:, 1]).min(), abs=1e-5)
