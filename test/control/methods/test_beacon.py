"""The method `beacon` and the preset `cars`, on an LTE sidelink unless a test says otherwise."""

import random

import numpy as np
import pytest
from rides import BRAKE, CRUISE, LTE, NOISE, STOP, accelerations, drive, is_comfortable, rms_jerk

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.controller import Controller
from platoon_mpc.control.messages import Measurement, Status
from platoon_mpc.control.radio.beacon import Beacon, beacon_size, leader_beacon
from platoon_mpc.settings.horizon import USUAL_STAGES
from platoon_mpc.settings.loading import load_settings

CRUISING = Measurement(25.0, 27.5, 25.0)


@pytest.mark.parametrize(("followers", "lag_factor"), [(10, 0.8), (10, 1.2), (60, 1)])
def test_it_holds_the_spacing_with_one_message_a_step(followers, lag_factor):
    run = drive(BRAKE, followers=followers, lag_factor=lag_factor, **LTE)
    assert np.abs(run.spacing_error).max() <= 0.3
    assert run.effort["alone"].mean() < 0.01
    assert (run.effort["messages"] == 1).all()
    assert is_comfortable(run)


@pytest.mark.parametrize("frequency", [0.02, 0.08, 0.2, 0.5])
@pytest.mark.parametrize("lag_factor", [0.8, 1.2])
def test_no_pair_amplifies_a_sinusoid(frequency, lag_factor):
    cycles = max(1 / frequency, 10)
    time = np.arange(0, cycles + 15.05, 0.1)
    leader = np.column_stack((time, 25 + 0.5 * np.sin(2 * np.pi * frequency * time)))
    run = drive(leader, followers=4, lag_factor=lag_factor, **LTE)
    late = slice(-round(10 * cycles), None)
    swing = np.abs(np.exp(2j * np.pi * frequency * run.time[late]) @ (run.speed[late] - 25))
    assert (swing[1:] < swing[:-1]).all()


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_noise_does_not_shake_a_cruise(seed):
    run = drive(CRUISE, seed=seed, **LTE, **NOISE)
    assert rms_jerk(run) <= 0.3
    assert (run.effort["status"] == Status.GUARDED).mean() < 0.01


@pytest.mark.parametrize(
    "radio", [LTE, {"loss": 1, "faults_from": 10}, {"announce_factor": -1}], ids=str
)
@pytest.mark.parametrize("lag_factor", [1, 1.2])
def test_a_full_stop_with_noise(radio, lag_factor):
    run = drive(STOP, lag_factor=lag_factor, **radio, **NOISE)
    assert run.least_gap().min() > 0.5


def test_a_radio_that_fails_and_returns_fades_with_no_jump():
    slowing = ((0, 25), (5, 25), (25, 15), (70, 15))
    run = drive(slowing, followers=4, loss=1, faults_from=10, faults_until=20)
    assert run.effort["alone"][110:200].all()
    assert np.abs(np.diff(accelerations(run)[90:240], axis=0)).max() < 0.1
    assert np.abs(run.spacing_error[-1]).max() < 0.05


def test_a_follower_with_a_weak_engine_holds_back_those_ahead():
    speeding_up = ((0, 10), (2, 10), (10, 22), (12, 22))
    alone, ahead_of_weak = (
        drive(speeding_up, {"platoon": {"followers": followers}}, comfort=False).position[-1, 1]
        for followers in ([{}], [{}, {"max_accel": 0.8}])
    )
    assert ahead_of_weak < alone - 0.05


def test_each_follower_has_its_own_lag_and_dead_time():
    followers = [{"lag": 0.2}, {"dead_time": 0.2}, {"lag": 0.7}, {"lag": 0, "dead_time": 0.15}, {}]
    config = {"platoon": {"followers": followers, "headway": 1.2}}
    assert np.abs(drive(BRAKE, config, **LTE).spacing_error).max() < 0.3
    assert drive(STOP, config, **LTE).least_gap().min() > 0.5


@pytest.mark.parametrize("dead_time", [0.1, 0.2, 0.3])
def test_a_dead_time_does_not_make_the_estimate_ring(dead_time):
    platoon = {"followers": [{"dead_time": dead_time}] * 3, "headway": 1 + dead_time}
    assert is_comfortable(drive(BRAKE, {"platoon": platoon}, **LTE))


@pytest.mark.parametrize("preset", ["small", "medium", "large"])
def test_it_does_not_amplify_braking_at_a_constant_spacing(preset):
    run = drive(BRAKE, platoon=preset, method="beacon")
    assert accelerations(run).min() > -2.2


def test_a_long_standstill_is_quiet():
    run = drive(((0, 10), (5, 0), (100, 0)), followers=3, **LTE)
    assert (run.effort["status"] == Status.OPTIMAL).all()
    assert np.ptp(run.command[300:], axis=0).max() < 0.01


def second_of_three():
    controller = Controller(controller_configs(load_settings(platoon="cars", followers=3))[1], 7)
    controller.begin(0, CRUISING)
    return controller


@pytest.mark.parametrize(
    ("reason", "change"),
    [
        ("foreign", {"run": 8}),
        ("foreign", {"step": 10**6}),
        ("malformed", {"data": np.zeros(9, np.float32)}),
        ("non-finite", {"data": np.full(beacon_size(USUAL_STAGES), np.nan, np.float32)}),
    ],
)
def test_a_bad_beacon_is_dropped_and_counted(reason, change):
    controller = second_of_three()
    controller.receive(leader_beacon(7, 0, 25.0, -8.0)._replace(sender=1, **change))
    _, decision = controller.begin(1, CRUISING)
    assert controller.radio.dropped == {reason: 1}
    assert decision.command == pytest.approx(0.215, abs=0.01)


def test_no_beacon_can_raise_a_command_above_the_guards_limit_or_leave_a_mark():
    draw, controller = random.Random(0), second_of_three()
    for step in range(300):
        for sender in (1, 3):
            scale = 10.0 ** draw.choice([0, 1, 8, 14, 30])
            data = np.float32(
                [scale * draw.uniform(-1, 1) for _ in range(beacon_size(USUAL_STAGES))]
            )
            data[2:4] = draw.random()
            controller.receive(Beacon(7, sender, step, 2, data))
        _, decision = controller.begin(step + 1, CRUISING)
        assert -8 <= decision.command <= controller.problem.pair[0].safe_command
    pair = controller.problem.pair[0]
    unlimited = {"specific_power", "speed_limit", "lowest_speed_limit"}
    assert {name for name in pair.dtype.names if not np.isfinite(pair[name])} <= unlimited


def test_a_step_in_one_call_is_the_step_in_its_parts(monkeypatch):
    """A user's controller takes the parts, and must find the same problem and the same guard."""
    options = {"followers": 3, "seed": 2, **LTE, **NOISE, "loss": 0.5, "burst": 8}
    whole = drive(STOP, **options)
    monkeypatch.setattr("platoon_mpc.sim.simulation.can_compile", lambda _: False)
    monkeypatch.setattr("platoon_mpc.control.methods.beacon.Beacons.takes_whole_step", False)
    in_parts = drive(STOP, **options)
    assert in_parts.command == pytest.approx(whole.command, abs=1e-9)
    assert (in_parts.effort["status"] == whole.effort["status"]).all()
    assert whole.effort["alone"].any()
