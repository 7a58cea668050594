import numpy as np
import pytest

from platoon_mpc.leader.motion import leader_motion, sample_trace
from platoon_mpc.leader.speed_control import SpeedControl, external_last_step
from platoon_mpc.readers.trace import Trace
from platoon_mpc.settings.loading import load_settings


@pytest.mark.parametrize("period", [0.1, 1, 4])
@pytest.mark.parametrize("speed", [0, 25, 27])
def test_a_weak_vehicle_runs_up_and_then_follows_the_scenario(period, speed):
    settings = load_settings(period=period)
    motion = leader_motion(settings)
    speed_control, speeds = SpeedControl(settings, motion, speed), []
    assert (speed_control.run_up_steps == 0) == (speed == 25)
    for step in range(speed_control.last_step + 1):
        speeds.append(speed)
        speed += 0.95 * period * speed_control.command(step, speed)[0]
    # It falls short by 5% of a change of 8 m/s at most, and the feedback then makes that up.
    assert speeds[speed_control.run_up_steps :] == pytest.approx(motion.speed, abs=0.05 * 8)
    assert speeds[-1] == pytest.approx(25, abs=0.001)
    assert np.diff(speeds[: speed_control.run_up_steps + 1]).max(initial=0) / period < 0.7


def test_a_standing_leader_holds_its_brakes_and_announces_no_motion():
    settings = load_settings()
    motion = sample_trace(Trace(np.array([0.0, 5.0]), np.zeros(2)), settings)
    assert SpeedControl(settings, motion, 0).command(1, 0) == (-1, 0)


def test_a_duration_is_that_of_the_whole_run():
    settings = load_settings(duration=20)
    assert SpeedControl(settings, leader_motion(settings), 0).last_step == 20
    assert external_last_step(settings) == 20
    assert external_last_step(load_settings()) == 3600


def test_feedback_never_brakes_beyond_what_the_followers_assume():
    settings = load_settings(platoon="small", assumed_brake=9)
    motion = sample_trace(Trace(np.array([0.0, 2.0]), np.array([20, 2.2])), settings)
    assert SpeedControl(settings, motion, 20).command(0, 25)[0] == pytest.approx(-9)
