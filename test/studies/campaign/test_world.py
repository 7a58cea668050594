import numpy as np
import pytest
from scipy.integrate import solve_ivp

from platoon_mpc.studies.campaign.world import GRAVITY, TICK, Hill, TrueBody, TrueWorld


def test_follower_moves_as_an_ode_solver_says():
    body, hill = TrueBody(5.0, 0.4, 1e-3, 0.02, GRAVITY), Hill(0.02, -0.06, 10.0, 40.0)

    def resistance(position, speed):
        slope = np.arctan(np.interp(position, [10, 50], [0.02, -0.06]))
        return 1e-3 * speed**2 + GRAVITY * (0.02 * np.cos(slope) + np.sin(slope))

    def rates(_, state):
        position, speed, output = state
        return speed, output - resistance(position, speed), (-5.0 - output) / 0.4

    world = TrueWorld([body], hill, [(0.0, 30.0)], 400)
    world.command[0] = -5.0
    world.advance(400)
    exact = solve_ivp(rates, (0, 4), [0, 30, resistance(0, 30)], rtol=1e-10, atol=1e-10).y[:2, -1]
    assert (world.position[0, -1], world.speed[0, -1]) == pytest.approx(exact, abs=1e-3)


def test_vehicle_stops_inside_a_tick_and_does_not_roll_back():
    world = TrueWorld([TrueBody(5.0, gravity=GRAVITY)], Hill(0.1, 0.1), [(0.0, 10.0)], 300)
    world.command[0] = -6.0
    world.advance(300)
    deceleration = 6.0 + GRAVITY * np.sin(np.arctan(0.1))
    assert world.position[0, -1] == pytest.approx(100 / (2 * deceleration))
    assert world.speed[0, -1] == 0.0


def test_gap_runs_to_the_tail_of_the_vehicle_ahead():
    world = TrueWorld(
        [TrueBody(4.0), TrueBody(16.5), TrueBody(4.5)], Hill(), [(30, 0), (10, 0), (0, 0)], 1
    )
    world.advance(1)
    assert world.least_gap()[:2] == (-6.5, 2)


def test_a_vehicle_is_judged_only_while_it_is_in_the_lane():
    world = TrueWorld([TrueBody(5.0)] * 3, Hill(), [(50, 10), (0, 10), (1, 10)], 30)
    world.change_lane(2)
    world.advance(10)
    assert world.least_gap()[0] == pytest.approx(45.0)
    world.put(2, 1.0 + 5.0 + 3.0, 10.0)
    world.change_lane(2)
    world.advance(20)
    world.change_lane(2)
    world.advance(21)
    world.put(2, 0.0, 0.0)
    world.advance(30)
    assert world.least_gap()[:2] == (pytest.approx(3.0), 1)


def test_touch_between_two_ticks_is_a_collision():
    closing = 4.0 * TICK
    dip = closing**2 / (2 * 8.0)
    world = TrueWorld(
        [TrueBody(5.0), TrueBody(5.0)], Hill(), [(5.0 + dip / 2, 10.0), (0.0, 10 + closing)], 2
    )
    world.command[1] = -8.0
    world.advance(2)
    assert (world.position[0] - world.position[1] > 5.0).all()
    assert world.least_gap()[0] == pytest.approx(-dip / 2)
