"""The figures that the closed loop is meant to reach."""

import numpy as np
import pytest
from reference import shared_file

from platoon_mpc.api import load_settings, simulate
from platoon_mpc.leader.motion import sample_trace
from platoon_mpc.readers.trace import Trace
from platoon_mpc.sim import simulation

# From IPOPT on the whole problem: the steady error, and the largest in `brake` and `oscillate`.
OPTIMUM = {
    ("small", 1): (0.0572, 0.481, 0.202),
    ("small", 5): (0.0374, 0.328, 0.150),
    ("medium", 1): (0.0941, 0.450, 0.237),
    ("medium", 5): (0.0615, 0.308, 0.193),
    ("large", 1): (0.1139, 0.433, 0.300),
    ("large", 5): (0.1122, 0.426, 0.284),
}


def summary(config=None, **options):
    return simulate(load_settings(config, **options)).summary


@pytest.mark.parametrize("method", ["scp-dr", "sweep"])
@pytest.mark.parametrize(("platoon", "horizon"), OPTIMUM)
def test_the_papers_scenarios_match_the_central_optimum(platoon, horizon, method):
    steady, *largest = OPTIMUM[platoon, horizon]
    for leader, expected in zip(("brake", "oscillate"), largest, strict=True):
        found = summary(platoon=platoon, horizon=horizon, leader=leader, method=method)
        assert found["final_spacing_error_m"] == pytest.approx(steady, abs=1e-4)
        assert found["max_spacing_error_m"] == pytest.approx(expected, abs=1e-3)
        assert found["statuses"]["optimal"] == found["vehicle_steps"]
        assert found["messages_per_vehicle_step"]["median"] <= 12


def test_real_traffic_below_the_papers_floor_is_followed_closely():
    found = summary(leader=shared_file("data/i80_vehicle1.csv"), max_accel=1.8)
    assert found["duration_s"] == 88
    assert found["max_spacing_error_m"] == pytest.approx(0.24, abs=0.01)


@pytest.mark.parametrize(
    "world",
    [
        {},
        {"drag_factor": 1.5, "rolling_factor": 0.5},
        {"grade": 0.02},
        # With more lag than this, the guard keeps over 60 m on such a downhill.
        {"grade": -0.05, "lag": 0.3},
    ],
)
def test_offset_free_leaves_no_steady_error(world):
    assert summary(offset_free=True, duration=200, **world)["final_spacing_error_m"] < 1e-3


def test_headway_adds_to_the_spacing():
    run = simulate(load_settings(headway=0.5, offset_free=True))
    assert -np.diff(run.position[-1]) == pytest.approx(60 + 0.5 * 25, abs=1e-3)


@pytest.mark.parametrize("leader", ["brake", "oscillate"])
def test_shorter_periods_do_at_least_as_well(leader):
    slow = summary(platoon="small", leader=leader)
    for period in (0.5, 0.1, 0.05):
        fast = summary(platoon="small", leader=leader, period=period, method="sweep")
        assert fast["max_spacing_error_m"] <= slow["max_spacing_error_m"]
        assert fast["final_spacing_error_m"] <= slow["final_spacing_error_m"]


@pytest.mark.parametrize("platoon", ["small", "medium", "large", "highway"])
def test_a_tenth_of_the_messages_lost_keeps_the_error_under_a_metre(platoon):
    found = summary(platoon=platoon, loss=0.1, seed=3)
    assert found["dropped_messages"] > 0
    assert found["max_spacing_error_m"] < 1


def test_faults_follow_the_seed():
    first, again, other = (
        simulate(load_settings(loss=0.6, range_noise=0.1, duration=20, seed=seed)).position
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_behind_a_cut_link_one_vehicle_opens_its_gap_and_the_rest_cooperate():
    settings = load_settings({"faults": {"cuts": [{"vehicle": 4, "start": 2}]}}, duration=200)
    run = simulation.simulate(settings)
    assert run.effort["alone"][-1].tolist() == [place == 3 for place in range(10)]
    assert run.spacing_error[-1, 3] == pytest.approx(1.5 * 25, abs=0.5)
    assert np.abs(np.delete(run.spacing_error, 3, axis=1)).max() < 0.5


@pytest.mark.parametrize("frequency", [0.02, 0.05, 0.1, 0.2, 0.5])
def test_the_highway_platoon_is_close_and_damps_the_leaders_swing(frequency):
    settings, time = load_settings(platoon="highway"), np.arange(0, max(2 / frequency, 30), 0.1)
    leader = Trace(time, 25 + 0.5 * np.sin(2 * np.pi * frequency * time))
    run = simulation.simulate(settings, sample_trace(leader, settings))
    assert run.spacing[0].max() <= 28
    swing = np.ptp(run.speed, axis=0)
    assert (swing[1:] < swing[0]).all()


def test_a_cruising_platoon_of_a_hundred_needs_one_sweep():
    run = simulation.simulate(load_settings(followers=100, horizon=5, method="sweep", duration=20))
    assert run.effort["rounds"][0].max() == 2
    assert run.effort["rounds"][-1].max() == 1
