import math

import numpy as np
import pytest
from rides import LTE, NOISE

from platoon_mpc.api import InputError, Simulation, load_settings, simulate

FIXED = {"preset": "cars", "platoon": {"size": 4}, "run": {"duration": 6}}
TRAFFIC = {
    **FIXED,
    "faults": {"crashes": [{"vehicle": 3, "start": 2, "end": 2.5}]},
    "events": [
        {"time": 1, "kind": "cut_in", "vehicle": 90, "ahead_of": 2, "gap": 8},
        {"time": 2, "kind": "cut_out", "vehicle": 90},
        {"time": 3, "kind": "join", "vehicle": 11, "gap": 40},
        {"time": 4, "kind": "leave", "vehicle": 1},
    ],
}
TOLD = []


def policy(seen):
    leader = seen.beacons.get(0)
    pace = leader.speed - seen.speed if leader else 0.0
    return 0.3 * (seen.gap - seen.desired_gap) + seen.ahead_speed - seen.speed + 0.2 * pace


class Policy:
    def __init__(self, vehicle):
        self.id = vehicle.id

    def command(self, seen):
        TOLD.append((self.id, seen))
        return policy(seen)


def drive(sim, seen, act=policy):
    """Returns the `seen` of each step."""
    history = []
    while not sim.done:
        history.append(seen)
        seen = sim.step({own: act(each) for own, each in seen.items()})
    assert seen == history[-1]
    return history


def same(first, second):
    return np.array_equal(first.position, second.position, equal_nan=True)


@pytest.mark.parametrize("config", [FIXED, TRAFFIC, {**FIXED, "preset": "highway"}])
def test_stepping_gives_the_whole_run_of_the_same_seed(config):
    sim = Simulation(load_settings(config, **NOISE))
    sim.step()
    steps = drive(sim, sim.reset(seed=5))
    whole = simulate(load_settings(config, seed=5, **NOISE))
    assert len(steps) == len(whole.time)
    assert same(sim.result(), whole)
    assert sim.result().summary == whole.summary


@pytest.mark.parametrize(
    ("config", "agents"),
    [(FIXED, [1, 2, 3, 4]), (TRAFFIC, [1, 2, 3, 4, 11])],
    ids=["fixed", "open"],
)
def test_an_agent_sees_and_drives_as_a_class_does(config, agents):
    TOLD.clear()
    by_class = simulate(load_settings(config, controller=Policy, seed=3, **LTE, **NOISE))
    sim = Simulation(load_settings(config, **LTE, **NOISE), agents)
    history = drive(sim, sim.reset(seed=3))
    assert [each for seen in history for each in seen.items()] == TOLD
    assert same(sim.result(), by_class)
    assert np.array_equal(sim.result().status, by_class.status)


def test_an_agent_that_is_crashed_or_absent_sees_nothing_and_needs_no_action():
    sim = Simulation(load_settings(TRAFFIC), agents=[1, 3, 11])
    seen = [sim.reset()] + [sim.step({1: 0, 3: 0, 11: 0}) for _ in range(60)]
    assert [set(seen[step]) for step in (0, 22, 35, 60)] == [{1, 3}, {1}, {1, 3, 11}, {3, 11}]


def test_an_agent_hears_everyone_within_300_m():
    sim = Simulation(load_settings(FIXED, followers=14), agents=[4, 14])
    assert sim.reset()[4].beacons == {}
    seen = sim.step({4: 0, 14: 0})
    position = sim.result().position[0]
    for own, each in seen.items():
        assert set(each.beacons) == set(np.flatnonzero(abs(position - position[own]) < 300)) - {own}
    assert (seen[4].beacons[0].age, seen[4].beacons[3]) == (0.1, seen[4].ahead)
    assert 0 not in seen[14].beacons


def test_the_guard_holds_a_reckless_agent_back_while_ours_drives_the_others():
    sim = Simulation(load_settings(FIXED, duration=60), agents=[2])
    drive(sim, sim.reset(), lambda seen: 1e9)
    run = sim.result()
    assert (-np.diff(run.position) > 5).all()
    assert (run.status[:, 2] == "guarded").mean() > 0.5
    assert abs(run.gap[-1, 1] - run.gap[0, 1]) > 1


def test_bad_input_changes_nothing_and_neither_does_a_result_in_mid_run():
    settings = load_settings(FIXED, **NOISE)
    sim, undisturbed = Simulation(settings, [2, 3]), Simulation(settings, [2, 3])
    with pytest.raises(InputError, match="before the first step"):
        sim.result()
    seen = sim.step({2: np.float32(0.5), np.int64(3): np.array([-0.5])})
    early = sim.result()
    for action in (math.nan, math.inf, "0.3", None, True, [1, 2], 1j, 10**400):
        with pytest.raises(InputError, match="action of agent 3"):
            sim.step({2: 1.0, 3: action})
    for actions, message in (
        ({2: 1}, "agent 3 has no action"),
        (None, "agent 2 has no action"),
        ({1: 1, 2: 1, 3: 1}, "action for 1"),
        ({"2": 1, 3: 1}, "action for '2'"),
        ([1, 1], "by id"),
    ):
        with pytest.raises(InputError, match=message):
            sim.step(actions)
    for seed in (-1, 0.5, "one", math.nan, True, 2**60):
        with pytest.raises(InputError, match="seed"):
            sim.reset(seed)
    drive(sim, seen)
    drive(undisturbed, undisturbed.step({2: 0.5, 3: -0.5}))
    assert same(sim.result(), undisturbed.result())
    assert (early.position.shape, early.summary["complete"]) == ((1, 5), False)
    with pytest.raises(InputError, match="reset"):
        sim.step({2: 0, 3: 0})


@pytest.mark.parametrize(
    ("config", "agents", "message"),
    [
        (TRAFFIC, [0], "not the id of a follower"),
        (TRAFFIC, [90], "not the id of a follower"),
        (FIXED, [True], "not the id of a follower"),
        (FIXED, 2, "list of ids"),
        ({"preset": "highway"}, [2], 'method="beacon"'),
    ],
)
def test_agents_that_cannot_drive_are_refused(config, agents, message):
    with pytest.raises(InputError, match=message):
        Simulation(load_settings(config), agents)
