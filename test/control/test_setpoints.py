import math

import pytest

from platoon_mpc.control.setpoints import SpeedPreview, SpeedRamp
from platoon_mpc.model.vehicle import Vehicle

CAR = Vehicle(1, length=5, reaction=0.2, max_brake=8, max_accel=2, drag=0, rolling=0)


@pytest.mark.parametrize("lag", [0, 0.5])
@pytest.mark.parametrize("acceleration", [1.5, -6])
def test_a_speed_loop_reaches_the_acceleration_with_its_own_lag(lag, acceleration):
    ramp, speed = SpeedRamp(CAR, lag, 0.01), 20.0
    share = 1 - math.exp(-0.01 / lag) if lag else 1
    for k in range(200):
        speed += share * (ramp.setpoint(0.01 * k, acceleration, speed).speed - speed)
    delay = lag * (1 - math.exp(-2 / lag)) if lag else 0
    assert speed == pytest.approx(20 + acceleration * (2 - delay), abs=0.04)


def test_the_target_does_not_run_away_from_a_vehicle_that_cannot_follow():
    ramp = SpeedRamp(CAR, 0, 0.05)
    assert max(ramp.setpoint(0.05 * k, 2, 10).speed for k in range(400)) < 11


@pytest.mark.parametrize("shaper", [SpeedRamp, SpeedPreview])
def test_with_no_odometry_the_target_ramps_to_zero_and_stays(shaper):
    shaping = shaper(CAR, 0, 0.05)
    shaping.setpoint(0, -7, 15)
    assert shaping.setpoint(1, -7, None).speed == pytest.approx(8, abs=1)
    assert shaping.setpoint(9, -7, None) == (0, -7)
    assert shaping.setpoint(9.05, 1, 0).speed > 0


def test_full_braking_asks_for_a_stop_and_nothing_less_does():
    preview = SpeedPreview(CAR, 0.5, 0.05)
    assert preview.setpoint(0, -7.9, 25).speed > 20
    assert preview.setpoint(0.05, -8, 25) == (0, -8)


def test_gentle_braking_asks_for_zero_only_at_a_standstill():
    preview = SpeedPreview(CAR, 0.5, 0.05)
    assert 0 < preview.setpoint(0, -1, 0.3).speed < 0.3
    assert preview.setpoint(0.25, -1, 0.05).speed == 0


@pytest.mark.parametrize("shaper", [SpeedRamp, SpeedPreview])
@pytest.mark.parametrize("speed", [3.0, 3.5, 5.0])
def test_no_target_exceeds_the_speed_limit(shaper, speed):
    shaping = shaper(CAR, 0.15, 0.05, max_speed=3.5)
    setpoints = [shaping.setpoint(0.05 * k, 2, speed) for k in range(100)]
    assert 3.2 < max(each.speed for each in setpoints) <= 3.5
    assert speed < 3.5 or setpoints[-1].acceleration == 0
