import math

import numpy as np
import pytest
from steered_cars import bends

from platoon_mpc.api import load_settings, simulate
from platoon_mpc.control.steering.bends import road_along
from platoon_mpc.model.centreline import Centreline
from platoon_mpc.model.road import SPEED_LIMIT


@pytest.mark.parametrize(("step", "noise"), [(0.5, 0.0), (8.0, 0.0), (1.0, 0.02)])
def test_a_bend_has_its_limit_from_end_to_end_however_it_was_surveyed(step, noise):
    points = np.array(bends((200, 0), (80, 50), (200, 0), (200, -200), (100, 0), step=step))
    points += np.random.default_rng(1).normal(0, noise, points.shape)
    road = road_along(Centreline(points.tolist()), 5.0, 2.0)
    assert road.along(SPEED_LIMIT, np.linspace(200, 280, 50)) == pytest.approx(10, rel=0.07)
    assert road.along(SPEED_LIMIT, np.linspace(480, 680, 50)) == pytest.approx(20, rel=0.15)
    assert road.along(SPEED_LIMIT, np.array([50, 170, 310, 400])).min() > 33


def test_a_small_circuit_has_its_limit_in_every_lap():
    oval = Centreline(bends(*[(6, 0), (1.5 * math.pi, 1.5)] * 2, step=0.05))
    road = road_along(oval, 0.5, 1.5)
    laps = oval.lap * np.arange(3)
    assert road.along(SPEED_LIMIT, laps + 8) == pytest.approx(1.5, rel=0.01)
    assert road.along(SPEED_LIMIT, laps + 3).min() > 3.5


def test_a_follower_keeps_its_gap_behind_a_leader_that_speeds_up_towards_a_limit(tmp_path):
    (tmp_path / "road.csv").write_text(
        "distance_m,grade,speed_limit_mps\n0,0,30\n12,0,6.6\n500,0,6.6\n"
    )
    (tmp_path / "leader.csv").write_text("time_s,speed_mps\n0,0\n1,0\n6.6,6.4\n12,6.4\n")
    files = {name: str(tmp_path / f"{name}.csv") for name in ("road", "leader")}
    run = simulate(load_settings(platoon="cars", followers=1, lag=0, **files))
    assert run.summary["max_spacing_error_m"] < 0.1
