import time

import pytest
from ros_support import ros_environment

pytestmark = pytest.mark.untimed


@pytest.mark.parametrize("step", [-3600.0, 2.0])
def test_a_step_of_the_system_clock_moves_neither_the_time_nor_a_sensors_age(monkeypatch, step):
    domain = int(ros_environment()["ROS_DOMAIN_ID"])
    import rclpy
    from rclpy.time import Time

    from platoon_mpc.nodes.adapters.stamps import OwnClock, Stamps

    context = rclpy.Context()
    rclpy.init(context=context, domain_id=domain)
    clock = OwnClock(rclpy.create_node("clock", context=context))
    clock.ignore_steps()
    context.shutdown()
    system, steady, before = time.time, time.monotonic(), clock.now()
    monkeypatch.setattr(time, "time", lambda: system() + step)
    stamp, now = Time(seconds=time.time() - 0.1).to_msg(), clock.now()
    passed = time.monotonic() - steady
    assert 0.0 <= now - before <= passed + 1e-3
    taken = Stamps(clock, "/odometry", 0.3).time_of(stamp, now)
    assert now - taken == pytest.approx(0.1, abs=passed + 0.01)
