from types import SimpleNamespace

from platoon_mpc.control.setpoints import Setpoint
from platoon_mpc.nodes.adapters.outputs import fill, steering_of


def test_ackermann_steering_is_passed_on_even_at_a_stop():
    users = SimpleNamespace(steering_angle=0.1, steering_angle_velocity=0.4, speed=9.0)
    sent = SimpleNamespace()
    fill("ackermann", sent, Setpoint(0, -8), steering_of("ackermann", users))
    assert vars(sent) == {**vars(users), "speed": 0, "acceleration": -8}


def test_a_stopped_robot_is_not_told_to_turn():
    sent = SimpleNamespace(linear=SimpleNamespace(), angular=SimpleNamespace())
    fill("twist", sent, Setpoint(2, 0), (0.3, 0))
    assert (sent.linear.x, sent.angular.z) == (2, 0.3)
    fill("twist", sent, Setpoint(0, -8), (0.3, 0))
    assert (sent.linear.x, sent.angular.z) == (0, 0)
