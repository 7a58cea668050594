"""A follower that always asks for full throttle, and is held back by its guard alone."""

import math
import random
from collections import deque

import pytest

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.safety.guard import Guard
from platoon_mpc.control.tracking.odometry import Track, sight
from platoon_mpc.model.centreline import Centreline, Pose
from platoon_mpc.model.dynamics import travel
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.vehicles_file import VehicleInterface, VehiclesFile
from platoon_mpc.sim.plant import Plant

STOP_AT, SPEED = 25.0, 25.0


def new_guard(config):
    return Guard(config, config.control.comfort)


def leader_at(time, spacing=150.0):
    distance, speed = travel(SPEED, -8.0, max(time - STOP_AT, 0.0))
    return spacing + SPEED * min(time, STOP_AT) + distance, speed


def tailgate(late_by=0, restart=math.inf, lost=(), timeout=None, car=None, **options):
    """The gap when the leader begins its full stop, and the least gap."""
    config = {"preset": "highway", "platoon": {"followers": [car or {}]}}
    settings = load_settings(config, **options)
    (config,) = controller_configs(settings)
    period, guard, brake = config.control.period, new_guard(config), -config.vehicle.max_brake
    plant, seen, gaps = Plant(config.vehicle, settings, 0.0, SPEED), deque(maxlen=late_by + 1), []
    road = Centreline(())
    own, ahead = (
        Track(VehiclesFile(timeout=timeout or 0.3), VehicleInterface(1), road) for _ in range(2)
    )
    for step in range(round(40 / period)):
        time = step * period
        position, speed = leader_at(time)
        gaps.append(position - plant.position - config.length_ahead)
        seen.append(plant.measure(position, speed))
        sensed, age = seen[0], (len(seen) - 1) * period
        if timeout:
            own.add(time, Pose(plant.position, 0, 0), plant.speed)
            if time <= STOP_AT:
                ahead.add(time, Pose(position, 0, 0), speed)
            sensed, age = sight(own, ahead, time)
        if restart <= time < restart + 0.5:
            guard, command = new_guard(config), brake
        else:
            blind = timeout and not ahead.is_fresh(time)
            command = brake if blind else guard.check(step, sensed, age)
            guard.apply(step, command)
        if step in lost:
            guard.overridden(step)
            command = brake
        plant.advance(command, period)
    return gaps[round(STOP_AT / period)], min(gaps)


def test_it_gives_away_little_room():
    cruising, least = tailgate()
    assert cruising < 18.0
    assert 0.5 <= least < 1.5


@pytest.mark.parametrize("late_by", [1, 2, 3])
def test_late_measurements(late_by):
    assert tailgate(late_by)[1] >= 0.5


@pytest.mark.parametrize("timeout", [0.3, 0.7, 1, 2])
@pytest.mark.parametrize("max_brake", [6, 8])
def test_the_leaders_odometry_goes_silent_as_it_brakes(timeout, max_brake):
    assert tailgate(timeout=timeout, car={"max_brake": max_brake})[1] >= 0.5


@pytest.mark.parametrize("restart", [22, 23.5, 24, 24.4, 25, 26])
@pytest.mark.parametrize("grade", [0, -0.15])
def test_a_restart_around_the_stop(restart, grade):
    assert tailgate(restart=restart, grade=grade, car={"max_brake": 6})[1] >= 0.5


def test_braking_for_lost_commands_is_not_taken_for_an_uphill():
    lost = range(150, 250, 8)
    assert tailgate(lost=lost, grade=-0.12, car={"max_brake": 6})[1] >= 0.5


@pytest.mark.parametrize("seed", range(40))
def test_random_roads_vehicles_and_sensors(seed):
    draw = random.Random(seed)
    noise = draw.choice([0, draw.uniform(0, 0.5)])
    _, least = tailgate(
        car={"max_brake": draw.uniform(5, 9), "drag": draw.uniform(0, 6e-4)},
        period=draw.choice([0.05, 0.1, 0.5, 1]),
        lag=draw.choice([0, draw.uniform(0, 0.8)]),
        grade=draw.uniform(-0.15, 0.1),
        drag_factor=draw.uniform(0, 5),
        rolling_factor=draw.uniform(0, 3),
        range_noise=noise,
        speed_noise=noise / 2,
        seed=seed,
    )
    assert least >= (0.0 if noise else 0.5)


def test_noise_does_not_make_it_step_in_during_a_cruise():
    settings = load_settings(platoon="highway", followers=1, range_noise=0.2, speed_noise=0.1)
    (config,) = controller_configs(settings)
    guard, plant = new_guard(config), Plant(config.vehicle, settings, 0.0, SPEED)
    holding = plant.holding_command()
    for step in range(600):
        assert guard.check(step, plant.measure(27.5, SPEED)) > holding
        guard.apply(step, holding)


def test_a_restarted_guard_assumes_the_worst():
    (config,) = controller_configs(load_settings(platoon="highway", followers=1))
    cruising = Measurement(SPEED, 27.5, SPEED)
    assert new_guard(config).check(0, cruising) == 2.5
    assert new_guard(config).check(50, cruising) == -8.0


def test_pressing_on_after_a_start_inside_the_safe_gap_gains_no_room():
    settings = load_settings(platoon="cars", followers=1)
    (config,) = controller_configs(settings)
    guard, plant = new_guard(config), Plant(config.vehicle, settings, 0.0, SPEED)
    for step in range(250):
        sensed = plant.measure(20.0 + 0.1 * step * SPEED, SPEED)
        assert sensed.spacing > 19.0
        command = guard.check(step, sensed)
        guard.apply(step, command)
        plant.advance(command, 0.1)
