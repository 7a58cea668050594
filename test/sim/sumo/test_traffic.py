import numpy as np
from rides import LTE, NOISE

from platoon_mpc.results.summary import summarise
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.sumo.traffic import simulate_in_traffic


def test_cars_let_sumos_drivers_cut_in_and_out_without_a_collision():
    run = simulate_in_traffic(load_settings(platoon="cars", seed=4, **LTE, **NOISE), 300)
    changes = np.diff(run.lane.present.astype(int), axis=0)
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
