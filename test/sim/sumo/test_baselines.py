from types import SimpleNamespace

import numpy as np
import pytest

from platoon_mpc.leader.motion import sample_trace
from platoon_mpc.readers.trace import Trace
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.sumo.baselines import BASELINES, run_baseline, typical_speed

ACC, CACC, PATH, PLOEG = BASELINES
each_baseline = pytest.mark.parametrize("baseline", BASELINES)


def run(baseline, points, config=None, **options):
    fixed = {"platoon": "highway", "followers": 3, "spacing": 7.5, "headway": 0.8, "lag": 0.5}
    settings = load_settings(config, **{**fixed, **options})
    motion = sample_trace(Trace(*np.array(points, dtype=float).T), settings)
    log = run_baseline(baseline, settings, motion)
    position, speed, error = (
        log.grid(log.rows[name]) for name in ("position", "speed", "spacing_error")
    )
    result = SimpleNamespace(
        position=position, speed=speed, spacing_error=error[:, 1:], collisions=len(log.collided)
    )
    return result, motion


@each_baseline
@pytest.mark.parametrize("speed", [5, 13, 30])
def test_each_holds_our_spacing_at_a_steady_speed(baseline, speed):
    mixed = {"platoon": {"followers": [{"length": 4}, {"length": 9}], "leader_length": 8}}
    result, _ = run(baseline, [(0, speed), (20, speed)], mixed, spacing=12, headway=1.1)
    assert -np.diff(result.position, axis=1) == pytest.approx(12 + 1.1 * speed, abs=1e-6)
    assert result.spacing_error == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("baseline", "spacing"),
    [
        (ACC, 7.5 + 0.8 * 8 + 2),
        (CACC, 7.5 + 0.8 * 8),
        (PATH, 7.5 + 0.8 * 20),
        (PLOEG, 7.5 + 0.8 * 8),
    ],
)
def test_each_settles_at_the_spacing_that_its_error_is_measured_from(baseline, spacing):
    result, motion = run(baseline, [(0, 20), (150, 20), (170, 8), (290, 8)], followers=1)
    assert result.speed[:, 0] == pytest.approx(motion.speed)
    assert -np.diff(result.position[-1]) == pytest.approx(spacing, abs=0.05)
    assert result.spacing_error[-1] == pytest.approx(0, abs=0.05)


def test_ploeg_cannot_stand_closer_than_two_metres():
    result, _ = run(PLOEG, [(0, 10), (10, 10)], spacing=6)
    assert -np.diff(result.position, axis=1) == pytest.approx(5 + 2 + 0.8 * 10)


@pytest.mark.parametrize("lag", [0, 0.3, 0.9])
def test_plexes_engine_and_the_leaders_command_share_our_lag(lag):
    result, _ = run(PATH, [(0, 20), (1, 20), (4, 19.4)], lag=lag)
    first = np.diff(result.speed, axis=0)[10] / 0.1
    # Follower 1 obeys the leader's command in full. The others first hear only C1 = 0.5 of it.
    assert first == pytest.approx([-0.2, -0.2, -0.1, -0.1], abs=1e-6)


def test_ploeg_damps_a_wave_as_its_transfer_function_says():
    time = np.arange(0, 100, 0.1)
    result, _ = run(PLOEG, np.column_stack([time, 20 + np.sin(0.5 * time)]))
    swing = np.ptp(result.speed[600:], axis=0)
    assert swing[2:] / swing[1:-1] == pytest.approx(1 / np.hypot(1, 0.8 * 0.5), abs=0.02)


def test_cacc_is_cooperative_from_the_first_follower_on():
    points = [(0, 20), (2, 20), (6, 16), (15, 16)]
    (cacc, _), (acc, _) = run(CACC, points), run(ACC, points)
    assert np.abs(cacc.spacing_error[:, 0]).max() < 0.5 < np.abs(acc.spacing_error[:, 0]).max()


def test_plexe_is_not_sent_commands_that_noise_makes_impossible():
    # These accelerations are within the limits, but the commands behind them are far outside.
    speeds = 10 + np.random.default_rng(1).normal(0, 0.05, 400)
    result, _ = run(PATH, np.column_stack([np.arange(400) / 10, speeds]))
    assert np.abs(result.spacing_error).max() < 1.0


@each_baseline
def test_none_brakes_harder_than_ours_and_a_collision_is_counted(baseline):
    result, _ = run(baseline, [(0, 30), (1, 30), (1.1, 0), (8, 0)], followers=1)
    assert np.diff(result.speed[:, 1]).min() / 0.1 == pytest.approx(-8.2838, abs=1e-3)
    assert result.collisions == 1


@each_baseline
def test_each_stops_behind_the_tail_of_a_long_leader(baseline):
    points = [(0, 10), (20, 10), (40, 0), (50, 0)]
    cars, _ = run(baseline, points, followers=1)
    truck, _ = run(baseline, points, followers=1, leader_length=18, spacing=20.5)
    assert -np.diff(truck.position) - 18 == pytest.approx(-np.diff(cars.position) - 5, abs=1e-6)
    assert truck.collisions == 0


def test_the_typical_speed_leaves_out_standing_still():
    settings = load_settings(platoon="highway")
    trace = Trace(np.array([0.0, 10, 12, 60]), np.array([20.0, 20, 0, 0]))
    assert typical_speed(sample_trace(trace, settings)) == 20
    assert typical_speed(sample_trace(Trace(trace.time, 0 * trace.speed), settings)) == 0
