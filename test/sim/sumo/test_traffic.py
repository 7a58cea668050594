import contextlib

import numpy as np
import pytest
from rides import LTE, NOISE

from platoon_mpc.results.summary import summarise
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.sumo.road import Departure, SumoRoad
from platoon_mpc.sim.sumo.traffic import simulate_in_traffic


def test_cars_let_sumos_drivers_cut_in_and_out_without_a_collision():
    run = simulate_in_traffic(load_settings(platoon="cars", seed=4, **LTE, **NOISE), 300)
    changes = np.diff(np.isfinite(run.position).astype(int), axis=0)
    assert (changes > 0).sum() >= 2
    assert (changes < 0).sum() >= 1
    assert summarise(run)["collisions"] == 0
    assert run.least_gap()[:10].min() > 2
    assert np.diff(run.speed[:, 1:11], axis=0).min() > -0.35


def test_a_collision_in_traffic_is_reported():
    class Reckless:
        def command(self, seen):
            return 2.0

    settings = load_settings(platoon="cars", followers=1, controller=Reckless, guard=False)
    assert simulate_in_traffic(settings, 10).reported_collisions == {1}


def test_a_motorways_limit_binds_its_drivers_and_not_our_vehicles():
    cars = [Departure(0.0, 30.0, 4.5, lane=0), Departure(500.0, 30.0, 4.5, lane=1)]
    with contextlib.closing(SumoRoad(cars, 0.1, 10.0, ballistic=True)) as road:
        road.take_control("0")
        for _ in range(100):
            road.vehicles.setSpeed("0", 45.0)
            road.step()
        assert road.speeds() == pytest.approx([45.0, 130.0 / 3.6], abs=0.5)
