"""Large errors and noise, as a passenger feels them."""

from pathlib import Path

import numpy as np
import pytest
from rides import CRUISE, LTE, NOISE, STOP, accelerations, drive, is_comfortable

from platoon_mpc.api import InputError, load_settings

TOO_CLOSE = Path(__file__).parents[1] / "cases" / "too_close.yaml"
PARKED, LONG_CRUISE = ((0, 0), (90, 0)), ((0, 25), (90, 25))
CLOSE_FOLLOWING = pytest.mark.parametrize(
    "how",
    [
        {"platoon": "cars", **LTE},
        {"platoon": "cars", "method": "sweep"},
        {"platoon": "highway", "comfort": True},
        {"platoon": "highway", "comfort": True, "method": "scp-dr"},
    ],
    ids=["cars", "cars by sweep", "highway", "highway by scp-dr"],
)


def has_settled(run, within=0.1):
    return np.abs(run.spacing_error[-1]).max() < within and np.ptp(run.speed[-1]) < 0.1


@CLOSE_FOLLOWING
@pytest.mark.parametrize(("speed", "spacing"), [(15, 200), (0, 250), (25, 250), (36, 300)])
def test_it_rolls_up_to_a_parked_car(how, speed, spacing):
    run = drive(PARKED, followers=1, start_speed=speed, start_spacing=spacing, **how)
    assert is_comfortable(run)
    assert has_settled(run)
    assert run.speed.max() < max(speed, 12) + 0.1


@CLOSE_FOLLOWING
@pytest.mark.parametrize("spacing", [20, 17.5, 10])
def test_it_opens_gaps_that_are_too_short(how, spacing):
    run = drive(((0, 25), (60, 25)), followers=5, start_spacing=spacing, **how)
    assert is_comfortable(run)
    assert has_settled(run)


@CLOSE_FOLLOWING
def test_one_follower_that_is_too_close(how):
    run = drive(CRUISE, TOO_CLOSE, **how)
    assert is_comfortable(run)
    assert has_settled(run)


@CLOSE_FOLLOWING
def test_it_catches_up_at_a_bounded_rate(how):
    run = drive(LONG_CRUISE, followers=3, start_spacing=127.5, **how)
    assert is_comfortable(run)
    assert has_settled(run)
    assert run.speed.max() < 31


@CLOSE_FOLLOWING
def test_commands_stay_near_the_one_that_holds_the_speed(how):
    run = drive(CRUISE, followers=5, range_noise=0.1, speed_noise=0.05, **how)
    assert np.std(run.command[:, 1:]) < 0.2
    assert np.abs(run.command[:, 1:] - 0.215).max() < 1


@CLOSE_FOLLOWING
def test_safety_overrides_comfort(how):
    run = drive(STOP, followers=4, **how)
    assert accelerations(run).min() < -7
    assert run.least_gap().min() > 1


@pytest.mark.parametrize("begins", [0.1, 1, 3])
def test_a_start_inside_the_safe_gap_still_answers_a_full_stop(begins):
    leader = ((0, 25), (begins, 25), (begins + 3.125, 0), (12, 0))
    assert drive(leader, followers=1, start_spacing=21, **LTE).least_gap().min() > 0


def test_it_rolls_up_gently_with_noisy_sensors():
    run = drive(PARKED, followers=2, start_speed=25, start_spacing=250, **LTE, **NOISE)
    assert is_comfortable(run)
    assert has_settled(run, within=0.6)


@pytest.mark.parametrize("seed", [1, 2])
def test_at_rest_it_moves_up_when_those_ahead_leave_despite_noise(seed):
    leaving = {"events": [{"time": 20, "kind": "leave", "vehicle": own} for own in (1, 2, 3)]}
    leader = ((0, 10), (5, 10), (10, 0), (90, 0))
    run = drive(leader, leaving, followers=5, range_noise=0.1, seed=seed)
    assert -np.diff(run.position[-1, [0, 4, 5]]) == pytest.approx(7.5, abs=1)


@pytest.mark.parametrize("seed", [0, 1])
def test_noise_does_not_make_the_guard_jolt_a_platoon_that_speeds_up(seed):
    leader = ((0, 20), (10, 20), (20, 30), (50, 30))
    assert is_comfortable(drive(leader, followers=8, seed=seed, **LTE, **NOISE))


@pytest.mark.parametrize("preset", ["small", "medium", "large"])
@pytest.mark.parametrize("method", ["scp-dr", "sweep"])
@pytest.mark.parametrize("spacing", [25, 90])
def test_the_papers_platoons(preset, method, spacing):
    how = {"platoon": preset, "method": method, "comfort": True, "start_spacing": spacing}
    run = drive(((0, 25), (220, 25)), **how)
    assert is_comfortable(run)
    assert has_settled(run, within=0.3)


def test_the_papers_method_has_no_comfort():
    with pytest.raises(InputError, match="--method is paper, which has no comfort limits"):
        load_settings(method="paper", comfort=True)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_it_catches_up_gently_with_noisy_sensors(seed):
    run = drive(LONG_CRUISE, followers=2, start_spacing=127.5, seed=seed, **LTE, **NOISE)
    assert is_comfortable(run)
    assert has_settled(run, within=1)
