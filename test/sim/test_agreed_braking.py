"""Agreed braking in the closed loop."""

import re

import numpy as np
import pytest
from agreed_runs import CARS, CLOSED_UP, TRUCKS, cruise, cuts, ride, stop_at, waves
from rides import NOISE

from platoon_mpc.api import Simulation, load_settings
from platoon_mpc.sim.advice import run_warnings
from platoon_mpc.sim.compiled_line import can_compile
from platoon_mpc.support.errors import InputError

MARGIN = 0.5


def assert_safe(run):
    assert np.nanmin(run.gap) > MARGIN
    assert run.keeps_promises
    assert not run.broken.any()


def test_cars_close_up_in_comfort_on_rising_limits_and_survive_the_leaders_hardest_stop():
    run = ride(stop_at(45))
    close = run.between(CLOSED_UP, 45)
    assert close.gap[:, 1:].mean(axis=0).max() < 12
    assert close.counts_on[0, 1] == 3.5
    assert (np.diff(close.counts_on[:, 1:]) > 0.5).all()
    assert run.between(0, 45).is_comfortable
    assert_safe(run)


def test_trucks_follow_at_about_half_their_usual_gap():
    run = ride(stop_at(60, speed=22.22), platoon=TRUCKS)
    assert run.between(50, 60).gap[:, 1:].mean(axis=0).max() < 11
    assert_safe(run)


def test_a_wave_does_not_grow_much_toward_the_tail():
    peaks = np.abs(ride(waves(0.1, 1.0, 80)).between(55).acceleration).max(axis=0)
    assert peaks[-1] < 1.15 * peaks[0]


@pytest.mark.parametrize("lost", [(1, 2, 3, 4), (1,), (3,)])
def test_after_a_radio_failure_each_is_back_in_comfort_before_its_lease_ends(lost):
    run = ride(cruise(80), cuts(40, lost))
    assert run.is_comfortable
    for own in range(lost[0], 5):
        last = np.flatnonzero(run.counts_on[:, own])[-1]
        assert 65 < run.time[last] < 70
        assert run.gap[last, own] > 21
    assert (run.gap[-1, 1 : lost[0]] < 13).all()
    assert_safe(run)


@pytest.mark.parametrize("end", [40.1, 41.5, None])
def test_a_vehicle_keeps_its_promise_while_its_controller_is_down_and_after_it(end):
    run = ride(stop_at(41), {"faults": {"crashes": [{"vehicle": 2, "start": 40, "end": end}]}})
    assert np.isfinite(run.between(40).promised[:, 2]).all()
    assert run.acceleration[:, 2].min() < -2
    assert_safe(run)


def test_the_follower_of_one_that_leaves_goes_on_counting_on_a_promise():
    run = ride(stop_at(80), {"events": [{"time": 38, "kind": "leave", "vehicle": 2}]})
    assert run.outcomes == ["completed"]
    assert run.between(CLOSED_UP).counts_on[:, 3].all()
    assert run.between(0, 80).is_comfortable
    assert run.between(78, 80).gap[:, 3].max() < 13
    assert_safe(run)


def test_a_joiner_enters_only_once_its_host_is_free_and_then_agrees_too():
    run = ride(cruise(130), {"events": [{"time": 25, "kind": "join", "vehicle": 5, "ahead_of": 2}]})
    entry = np.flatnonzero(np.isfinite(run.gap[:, 5]))[0]
    assert np.isfinite(run.promised[250, 2])
    assert np.isinf(run.promised[entry, 2])
    assert run.outcomes == ["completed"]
    assert run.counts_on[-1, 1:].all()
    assert run.is_comfortable
    assert_safe(run)


def test_a_split_keeps_every_promise():
    run = ride(stop_at(60), {"events": [{"time": 30, "kind": "split", "vehicle": 3}]})
    assert run.gap[600, 3] > 2 * run.gap[600, 4]
    assert_safe(run)


def test_a_member_breaks_its_promise_only_to_avoid_a_collision_and_says_so():
    slightly, badly = ride(stop_at(40, braking=3.7)), ride(stop_at(40, braking=5.5))
    assert slightly.broken[400, 0]
    assert not slightly.broken[:, 1:].any()
    told = np.flatnonzero(badly.broken[:, 1])[0]
    assert told < 405
    assert (-badly.acceleration[: told + 1, 1] < badly.promised[: told + 1, 1]).all()
    assert not badly.counts_on[told + 3, 2]
    assert min(np.nanmin(run.gap) for run in (slightly, badly)) > 0


def test_a_follower_that_distrusts_its_predecessor_stops_counting_on_its_promise():
    run = ride(cruise(48), {"faults": {"lies": [{"vehicle": 1, "start": 40, "acceleration": 3}]}})
    assert run.between(39, 40).counts_on[:, 2].all()
    assert not run.between(42).counts_on[:, 2].any()
    assert run.gap[-1, 2] > 23
    assert_safe(run)


def test_a_headway_that_cannot_be_held_gets_one_that_can():
    speeds = np.full(100, 25.0)
    [warning] = run_warnings(load_settings(**CARS | NOISE | {"headway": 0.1}), speeds, False)
    headway = float(re.search(r"--headway ([\d.]+)", warning)[1])
    assert 2.5 + 25 * headway <= 12
    assert not run_warnings(load_settings(**CARS | NOISE | {"headway": headway}), speeds, False)
    gaps = ride(cruise(55), headway=headway).between(40).gap[:, 1:].mean(axis=0)
    assert gaps == pytest.approx(2.5 + 25 * headway, abs=0.3)


def test_what_would_break_a_promise_gets_a_value_that_allows_for_it():
    speeds = np.array([25.0, 25.0, 24.58])
    [warning] = run_warnings(load_settings(**CARS | {"headway": 0.8}), speeds, False)
    assert "--agreed-braking 4.2 would" in warning
    uphill = CARS | {"headway": 0.8, "grade": 0.02, "assumed_brake": 9}
    [warning] = run_warnings(load_settings(**uphill), speeds[:2], False)
    assert "safety.extra_resistance: 0.2 would" in warning
    allowed = load_settings({"safety": {"extra_resistance": 0.2}}, **uphill)
    assert not run_warnings(allowed, speeds[:2], False)


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"method": "sweep"}, "--method beacon"),
        ({"comfort": False}, "--comfort"),
        ({"safety_distance": "paper"}, "relative"),
        ({"controller": type("Mine", (), {"command": lambda self, seen: 0.0})}, "our own"),
        ({"agreed_braking": 0}, "agreed.braking"),
    ],
)
def test_what_cannot_keep_a_promise_is_refused(options, cure):
    with pytest.raises(InputError, match=cure):
        load_settings(**CARS | options)


def test_agents_are_refused_and_the_compiled_line_is_not_used():
    assert not can_compile(load_settings(**CARS))
    with pytest.raises(InputError, match="agents"):
        Simulation(load_settings(**CARS), agents=[2])
