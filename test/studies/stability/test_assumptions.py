import dataclasses

import numpy as np
import pytest

from platoon_mpc.control.messages import Status
from platoon_mpc.leader.motion import leader_motion, sample_trace
from platoon_mpc.model.vehicle import Vehicle, resistance, safe_spacing
from platoon_mpc.readers.trace import Trace
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.schema import vehicle_lengths
from platoon_mpc.sim.simulation import simulate
from platoon_mpc.sim.world import World
from platoon_mpc.studies.stability.assumptions import check_assumptions


def breakers(settings):
    found = check_assumptions(settings, leader_motion(settings))
    return {name: [it.vehicle for it in breaches] for name, breaches in found.items() if breaches}


@pytest.mark.parametrize(
    ("config", "expected"),
    [
        ({"preset": "small"}, {}),
        ({"preset": "medium"}, {"A.2": [3, 7]}),
        ({"platoon": {"followers": [{}, {"id": 9, "max_accel": 0.3}]}}, {"A.2": [9]}),
        ({"preset": "small", "platoon": {"min_speed": 17}}, {"A.2": [0]}),
        ({"preset": "small", "platoon": {"max_speed": 24}}, {"A.2": [0]}),
        ({"preset": "small", "faults": {"cuts": [{"vehicle": 4}]}}, {"A.1": [4]}),
    ],
)
def test_the_vehicle_that_breaks_an_assumption_is_named(config, expected):
    assert breakers(load_settings(config)) == expected


def test_a_negative_weight_breaks_the_third():
    settings = load_settings(platoon="small", followers=3)
    weights = dataclasses.replace(settings.weights, speed=((1.0, -1.0, 1.0),))
    assert breakers(dataclasses.replace(settings, weights=weights)) == {"A.3": [2]}


def feasible_platoon(rng):
    """Settings within A.2 whose start is feasible, mostly on the edge, and a wild leader."""
    period, floor, limit = rng.uniform(0.2, 1.5), rng.uniform(0, 12), rng.uniform(20, 35)
    followers = []
    for own_id in (1, 2, 3):
        length, reaction = rng.uniform(4, 18), period * rng.choice([1.0, 1.5])
        car = Vehicle(own_id, length, reaction, rng.uniform(3, 9), 0, *rng.uniform(0, [6e-4, 0.02]))
        speed = np.clip(rng.uniform(floor - 3, limit + 3), floor + 1e-3, limit)
        ahead = followers[-1]["length"] if followers else length
        start = {
            "max_accel": resistance(car, limit) + rng.uniform(0.01, 2),
            "start_speed": speed,
            "start_spacing": safe_spacing(car, ahead, speed, floor) + rng.choice([1e-6, 3.0]),
        }
        followers.append({**dataclasses.asdict(car), **start})
    platoon = {"followers": followers, "min_speed": floor, "max_speed": limit, "spacing": 19}
    config = {"platoon": platoon, "control": {"period": period, "horizon": 1}}
    speeds = np.clip(rng.uniform(floor - 8, limit + 8, 11), floor + 1e-3, limit)
    return config, Trace(period * np.arange(11), speeds)


def assert_feasible(settings, spacing, speed):
    platoon = settings.platoon
    for car, ahead, own_spacing, own_speed in zip(
        platoon.followers, vehicle_lengths(platoon)[:-1], spacing, speed, strict=True
    ):
        assert platoon.min_speed - 1e-9 <= own_speed <= platoon.max_speed + 1e-9
        assert own_spacing >= safe_spacing(car, ahead, own_speed, platoon.min_speed) - 1e-9


@pytest.mark.parametrize("seed", range(40))
def test_sequential_feasibility(seed):
    """Proposition 3.1: from any feasible state, the braking of its proof keeps every constraint."""
    rng = np.random.default_rng(seed)
    config, trace = feasible_platoon(rng)
    settings = load_settings(config)
    motion, period = sample_trace(trace, settings), settings.control.period
    assert not any(check_assumptions(settings, motion).values())
    world, cars = World(settings, motion), settings.platoon.followers
    for _ in range(motion.last_step):
        commands = [
            max(-car.max_brake, (settings.platoon.min_speed - speed) / period)
            + resistance(car, speed)
            for car, speed in zip(cars, world.states()[1][1:], strict=True)
        ]
        assert all(
            -car.max_brake <= u <= car.max_accel for car, u in zip(cars, commands, strict=True)
        )
        for car, command in zip(world.lane.cars, commands, strict=True):
            car.command = command
        world.advance()
        position, speed = world.states()
        assert_feasible(settings, -np.diff(position), speed[1:])


@pytest.mark.parametrize("method", ["central", "scp-dr"])
@pytest.mark.parametrize("seed", range(6))
def test_a_platoon_that_presses_on_its_safety_distance_always_has_a_solution(seed, method):
    config, trace = feasible_platoon(np.random.default_rng(seed))
    settings = load_settings(config, method=method, horizon=1 + seed % 3)
    run = simulate(settings, sample_trace(trace, settings))
    assert run.effort["status"].max() < Status.TOO_CLOSE
