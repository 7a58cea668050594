"""Inputs that the first release got wrong."""

from pathlib import Path

import numpy as np
import pytest

from platoon_mpc.api import InputError, load_settings, simulate
from platoon_mpc.leader.motion import leader_motion, sample_trace
from platoon_mpc.readers.trace import Trace
from platoon_mpc.sim import simulation

CASES = Path(__file__).parents[1] / "cases"


@pytest.mark.parametrize("method", ["sweep", "scp-dr"])
def test_a_car_stops_behind_a_trucks_tail(method):
    run = simulate(load_settings(CASES / "car_behind_truck.yaml", method=method))
    assert (run.position[:, 1] - run.position[:, 2]).min() >= 17


def test_a_spacing_that_leaves_no_gap_names_the_pair():
    platoon = {"spacing": 12, "followers": [{}, {"length": 16.5}, {}]}
    with pytest.raises(InputError, match=r"vehicle 3 no gap behind vehicle 2.*16\.5 m"):
        load_settings({"preset": "highway", "platoon": platoon})
    with pytest.raises(InputError, match="vehicle 1 no gap behind the leader"):
        load_settings(platoon="highway", leader_length=16.5)


def test_a_truck_at_the_tail_needs_no_more_spacing():
    settings = load_settings(
        {"preset": "highway", "platoon": {"followers": [{}, {"length": 16.5}]}},
        leader=CASES / "stop.csv",
    )
    assert simulate(settings).summary["min_gap_m"] > 2


@pytest.mark.parametrize(
    ("name", "seed"),
    [
        ("restart_downhill", 0),
        ("restart_braking", 0),
        ("hidden_downhill", 0),
        *(("noisy_downhill", seed) for seed in range(20, 30)),
    ],
)
def test_no_collision(name, seed):
    assert simulate(load_settings(CASES / f"{name}.yaml", seed=seed)).summary["min_gap_m"] >= 0.5


@pytest.mark.parametrize(("leader", "slowest"), [("waves.csv", 17), ("cruise.csv", 21)])
@pytest.mark.parametrize("followers", [10, 60])
def test_alone_but_calm(leader, slowest, followers):
    run = simulate(load_settings(leader=CASES / leader, loss=1, followers=followers))
    assert run.speed.min() > slowest
    assert run.command[:, 1:].min() > -2


@pytest.mark.parametrize("preset", ["small", "medium", "large", "highway"])
@pytest.mark.parametrize("fault", [{"loss": 1}, {"delay": 0.5}])
@pytest.mark.parametrize("seconds", [10, 20, 60])
def test_the_fallback_is_string_stable(preset, fault, seconds):
    settings, time = load_settings(platoon=preset, **fault), np.arange(0, 120.1, 0.1)
    leader = Trace(time, 23.5 + 1.5 * np.sin(2 * np.pi * time / seconds))
    run = simulation.simulate(settings, sample_trace(leader, settings))
    assert run.speed.min() > 17
    assert run.command[:, 1:].min() > -2
    late = run.time > 60
    swing = np.abs(np.exp(2j * np.pi * run.time[late] / seconds) @ run.speed[late])
    assert swing[-1] < swing[0]


def test_an_announcement_is_late_by_a_fraction_of_a_period():
    motion = leader_motion(load_settings(announce_delay=1.25))
    assert motion.announced[51:57] == pytest.approx([0, -1.5, -2, -2, -2, -0.5])
    assert simulate(load_settings(followers=3, announce_delay=0.01)).command[:, 1:].min() > -2.2
