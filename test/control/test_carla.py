"""The shipped CARLA settings, against a model of the bridge's pedal loop."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import yaml
from carla_model import CYCLE, DEFAULT_GAINS, HARDEST_TARGET, Car, PedalLoop, Physics

from platoon_mpc.control.messages import Measurement, Status
from platoon_mpc.control.setpoints import Setpoint, SpeedPreview
from platoon_mpc.model.dynamics import actuate, travel
from platoon_mpc.model.vehicle import resistance
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.schema import assumed_brake
from platoon_mpc.sim.simulation import make_solver

CARLA = Path(__file__).parents[2] / "config" / "carla"
GAINS = yaml.safe_load((CARLA / "pedals.yaml").read_text())["/**"]["ros__parameters"]
SETTINGS = load_settings(CARLA / "platoon.yaml")

WEAK = Physics(throttle=4.0, brake=6.0, engine_drag=0.0, frame_rate=20)
# Near the pedal maps of CARLA's Model 3 in Robotics010/carla_autoware_bridge.
MODEL_3 = Physics(throttle=8.0, brake=6.0, engine_drag=0.3, frame_rate=30)
STRONG = Physics(throttle=10.0, brake=10.0, engine_drag=0.3, frame_rate=60)
CARS = [WEAK, MODEL_3, STRONG, Physics(4.0, 10.0, 0.0, 20)]


class Drive(NamedTuple):
    gaps: np.ndarray
    speeds: np.ndarray
    statuses: list
    stop_step: int


def full_stop(settings, gains, following, speed, cruise):
    """Run up to ``speed``. ``cruise`` seconds later a strong leader stops, and tells nobody."""
    platoon, period, run_up = settings.platoon, settings.control.period, 1.5
    vehicle, network = platoon.followers[0], make_solver(settings)
    leader = Car(gains, STRONG)
    cars = [leader, *(Car(gains, following, -platoon.spacing * place) for place in (1, 2, 3))]
    shapers = [SpeedPreview(vehicle, platoon.lag, CYCLE) for _ in cars]
    stop_step = round((speed / run_up + cruise) / period)
    gaps, speeds, statuses = [], [], []
    for step in range(stop_step + round(25.0 / period)):
        time = step * period
        spacings = -np.diff([car.position for car in cars])
        announced = run_up if time < speed / run_up else 0.0
        sensed = [
            Measurement(car.speed, spacing, ahead.speed)
            for ahead, car, spacing in zip(cars, cars[1:], spacings.tolist(), strict=False)
        ]
        decisions = network.decide(step, sensed, announced)
        wanted = [announced if step < stop_step else -HARDEST_TARGET] + [
            decision.command - resistance(vehicle, car.speed)
            for decision, car in zip(decisions, cars[1:], strict=True)
        ]
        gaps.append(spacings - vehicle.length)
        speeds.append([car.speed for car in cars])
        statuses.append([decision.status for decision in decisions])
        for car, shaper, acceleration in zip(cars, shapers, wanted, strict=True):
            for _ in range(round(period * car.physics.frame_rate)):
                car.setpoint = shaper.setpoint(time, acceleration, car.speed)
                car.frame()
    return Drive(np.array(gaps), np.array(speeds), statuses, stop_step)


def braking(gains, physics, speed, cruise, setpoint):
    """Position, speed and acceleration in each frame from a setpoint's start to the standstill."""
    car = Car(gains, physics)
    car.setpoint = Setpoint(speed, 2.5)
    while car.speed < speed:
        car.frame()
    car.setpoint = Setpoint(speed, 0.0)
    for _ in range(round(cruise * physics.frame_rate)):
        car.frame()
    car.setpoint, frames = setpoint, [(car.position, car.speed, car.acceleration)]
    while car.speed > 0.0:
        car.frame()
        frames.append((car.position, car.speed, car.acceleration))
    return np.array(frames)


def overrun(frames, brake):
    """Metres by which a car stops beyond one with the lag and brakes of the settings."""
    position, speed, acceleration = frames[0]
    while speed > 0.0:
        mean, acceleration = actuate(acceleration, -brake, SETTINGS.platoon.lag, 0.01)
        distance, speed = travel(speed, mean, 0.01)
        position += distance
    return frames[-1, 0] - position


def test_the_brake_pedal_tops_out_near_four_fifths_and_the_full_stop_is_never_sent():
    loop, stop = PedalLoop(GAINS, 30.0), Setpoint(0.0, -8.0)
    *_, pedals = (loop.pedals(CYCLE * cycle, 30.0, stop) for cycle in range(40))
    assert pedals == pytest.approx((0.0, 0.8085), abs=1e-4)
    assert loop.pedals(2.0, 0.05, stop) is None


def test_the_bridges_own_gains_are_too_slow_for_the_settings():
    frames = braking(DEFAULT_GAINS, MODEL_3, 25.0, 4.0, Setpoint(1.0, -5.0))
    assert overrun(frames, 5.0) > 10.0


@pytest.mark.parametrize("physics", CARS)
@pytest.mark.parametrize("cruise", [0.0, 4.0])
@pytest.mark.parametrize("speed", [2.0, 12.0, 25.0, 36.0])
def test_full_braking_is_what_the_guard_counts_on_behind_and_ahead(physics, speed, cruise):
    vehicle = SETTINGS.platoon.followers[0]
    shaper = SpeedPreview(vehicle, SETTINGS.platoon.lag, CYCLE)
    frames = braking(GAINS, physics, speed, cruise, shaper.setpoint(0, -vehicle.max_brake, speed))
    assert overrun(frames, vehicle.max_brake) < 0.0
    expected_stop = frames[:, 0] + frames[:, 1] ** 2 / (2 * assumed_brake(SETTINGS))
    assert frames[-1, 0] > expected_stop.max() - SETTINGS.safety.margin


@pytest.mark.parametrize("physics", CARS)
def test_a_full_stop_with_the_shipped_settings(physics):
    drive = full_stop(SETTINGS, GAINS, physics, 25.0, cruise=10.0)
    assert drive.speeds[drive.stop_step, 0] == pytest.approx(25.0, abs=1.0)
    assert all(set(step) == {Status.OPTIMAL} for step in drive.statuses[: drive.stop_step])
    assert drive.gaps.min() > 2.0
    assert drive.speeds[-1].max() < 0.5


@pytest.mark.parametrize("physics", CARS)
@pytest.mark.parametrize(("speed", "cruise"), [(8.0, 0.0), (30.0, 3.0)])
def test_a_full_stop_at_a_headway_too_short_to_be_safe(physics, speed, cruise):
    settings = load_settings(CARLA / "platoon.yaml", headway=0.3)
    drive = full_stop(settings, GAINS, physics, speed, cruise)
    assert any(Status.GUARDED in statuses for statuses in drive.statuses[: drive.stop_step])
    assert drive.gaps.min() > 0.0
    assert drive.speeds[-1].max() < 0.5


@pytest.mark.parametrize("physics", CARS)
def test_a_full_stop_with_the_preset_cars(physics):
    settings = load_settings(CARLA / "platoon.yaml", platoon="cars")
    drive = full_stop(settings, GAINS, physics, 25.0, cruise=10.0)
    assert all(set(step) == {Status.OPTIMAL} for step in drive.statuses[: drive.stop_step])
    assert drive.gaps.min() > settings.safety.margin
    assert drive.speeds[-1].max() < 0.5
