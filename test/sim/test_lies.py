"""False beacons and faulty radars. Safety is judged by the simulated vehicles' true gaps."""

import re

import numpy as np
import pytest
from faulty_runs import FLEETS, cruise, honest, run, seconds_to_notice, spells, stop_under_faults
from rides import CRUISE, STOP, accelerations, drive, is_comfortable

from platoon_mpc.api import InputError, Simulation, load_settings
from platoon_mpc.control.messages import Status
from platoon_mpc.results.summary import describe, summarise
from platoon_mpc.settings.loading import settings_values
from platoon_mpc.sim.guarantee import voiding_choices

CARS = FLEETS["cars"]
OPEN_LANE = [{"time": 1000, "kind": "split", "vehicle": 3}]
each_fleet = pytest.mark.parametrize("fleet", FLEETS.values(), ids=FLEETS)


def radar(fault, leader=CRUISE, **options):
    config = {"faults": {"radar": [{"vehicle": 1, "start": 10, **fault}]}}
    return drive(leader, config, followers=2, **options)


@each_fleet
@pytest.mark.parametrize("in_waves", [False, True])
def test_a_lie_of_2_mps2_is_noticed_within_2_s(fleet, in_waves):
    assert max(seconds_to_notice(fleet, seed, in_waves) for seed in range(4)) <= 2.0


@each_fleet
@pytest.mark.parametrize("among_strangers", [False, True])
def test_nobody_honest_is_distrusted(fleet, among_strangers):
    assert not spells(honest(fleet, 90.0, 1, among_strangers))


@each_fleet
def test_no_lie_and_no_dropout_causes_a_collision(fleet):
    assert min(stop_under_faults(fleet, seed).least_gap().min() for seed in range(10)) > 0.0


@pytest.mark.parametrize("liar", [0, 2])
@pytest.mark.parametrize("lie", [{"acceleration": 3}, {"speed": -3}, {"position": 10}], ids=str)
def test_the_follower_names_the_liar_drops_back_and_trusts_again(liar, lie):
    faults = {"lies": [{"vehicle": liar, "start": 5, "end": 20, **lie}]}
    done = run(CARS, cruise(CARS, 32), 32, 1, faults, OPEN_LANE if "position" in lie else ())
    summary = summarise(done)
    [spell] = summary["distrust"]
    assert (spell["vehicle"], spell["distrusts"]) == (liar + 1, liar)
    assert 5 < spell["from_s"] <= 7
    assert 25 <= spell["until_s"] <= 28
    assert f"vehicle {liar + 1} distrusted {liar}" in describe(summary)
    assert done.effort["alone"][70:250, liar].all()
    assert not done.effort["alone"][290:].any()
    assert done.gap[250, liar] > done.gap[49, liar] + 2.0


def test_what_a_distrusted_vehicle_says_changes_no_command():
    def commands(later):
        lies = [{"vehicle": 0, "start": 2, "acceleration": 3}, {"vehicle": 0, "start": 6, **later}]
        return run(CARS, cruise(CARS, 12), 12, 1, {"lies": lies}).command

    np.testing.assert_array_equal(commands({"acceleration": 20}), commands({"speed": 9}))


def test_an_agent_gets_a_liars_beacons_and_the_summary_names_the_liar():
    config = {"faults": {"lies": [{"vehicle": 1, "start": 1, "acceleration": -3}]}}
    sim = Simulation(load_settings(config, platoon="cars", followers=2, duration=4), agents=[2])
    sim.reset()
    told = [sim.step({2: 0.0})[2] for _ in range(30)]
    assert told[-1].ahead.acceleration == pytest.approx(-3, abs=0.3)
    assert [spell["distrusts"] for spell in sim.result().summary["distrust"]] == [1]


@pytest.mark.parametrize("method", ["beacon", "sweep"])
def test_a_short_dropout_is_not_felt_where_the_guard_has_room(method):
    done = radar({"end": 10.4}, headway=1.4, method=method, duration=14)
    assert is_comfortable(done)
    assert np.abs(accelerations(done)).max() < 0.1
    assert not spells(done)


def test_a_dropout_that_hides_a_stop_is_safe_and_blames_nobody():
    done = radar({"end": 10.9}, STOP)
    assert done.least_gap().min() > 0.5
    assert not spells(done)


def test_after_a_second_without_an_echo_the_follower_brakes_fully():
    blind = radar({"end": 12}, headway=3, duration=14).effort["status"][:, 0]
    assert np.flatnonzero(blind == Status.NO_MEASUREMENT).tolist() == list(range(110, 120))


@pytest.mark.parametrize("bias", [-3.0, 3.0])
def test_a_bias_shifts_the_true_gap_and_voids_the_guarantee_if_it_reads_too_far(bias):
    done = radar({"kind": "bias", "range": bias}, headway=1.4)
    assert done.gap[-1, 0] - done.gap[0, 0] == pytest.approx(-bias, abs=0.1)
    assert bool(voiding_choices(done.settings, None)) == (bias > 0)


@pytest.mark.parametrize("gap", [0.0, 5.0, 15.0])
def test_a_ghost_makes_the_follower_drop_back_and_does_not_hide_a_stop(gap):
    ghost = {"kind": "ghost", "range": gap, "end": 12}
    assert radar(ghost, duration=14).gap[130, 0] > 22.7
    assert radar({**ghost, "start": 9.5}, STOP).least_gap().min() > 0.5


@pytest.mark.parametrize(
    ("faults", "words"),
    [
        ({"lies": [{"vehicle": 77, "speed": 1}]}, "faults.lies[0].vehicle is 77"),
        ({"lies": [{"vehicle": 1}]}, "faults.lies[0] needs an acceleration"),
        ({"lies": [{"vehicle": 1, "speed": float("nan")}]}, "faults.lies[0].speed"),
        ({"lies": [{"vehicle": 1, "speed": 1, "start": 5, "end": 4}]}, "faults.lies[0].end"),
        ({"radar": [{"vehicle": 0}]}, "faults.radar[0].vehicle"),
        ({"radar": [{"vehicle": 1, "kind": "fog"}]}, "faults.radar[0].kind"),
        ({"radar": [{"vehicle": 1, "kind": "ghost"}]}, "faults.radar[0].range is missing"),
        ({"radar": [{"vehicle": 1, "kind": "ghost", "range": -1}]}, "at least 0"),
        ({"radar": [{"vehicle": 1, "range": 1}]}, "is not for a dropout"),
    ],
)
def test_a_fault_that_cannot_be_is_refused(faults, words):
    with pytest.raises(InputError, match=re.escape(words)):
        load_settings({"faults": faults}, platoon="cars")


def test_saved_settings_keep_the_faults():
    faults = {"lies": [{"vehicle": 0, "speed": 1}], "radar": [{"vehicle": 1, "end": 2}]}
    settings = load_settings({"faults": faults}, platoon="cars")
    assert load_settings(settings_values(settings)) == settings
