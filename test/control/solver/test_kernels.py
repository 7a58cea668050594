"""The local problem's arithmetic, against finite differences and against DAQP."""

import daqp
import numpy as np
import pytest
from scipy.linalg import block_diag

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.controller import Controller
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.predecessor import expect_leader
from platoon_mpc.control.problem.prediction import QUANTITIES, predict_pair
from platoon_mpc.control.radio.messages import OPENING, Message
from platoon_mpc.control.records import new_records
from platoon_mpc.control.solver.convex_model import linearise
from platoon_mpc.control.solver.cost_to_go import nothing_behind
from platoon_mpc.control.solver.qp import solve_qp
from platoon_mpc.control.solver.response import LOCAL_ITERATIONS, respond
from platoon_mpc.settings.loading import load_settings

P = 4


def differences(function, point, step=1e-5):
    columns = [
        function(point + step * unit) - function(point - step * unit) for unit in np.eye(len(point))
    ]
    return np.stack(columns, axis=-1) / (2 * step)


def second_follower(platoon, spacing):
    """Its problem, opened by a predecessor that slows down."""
    settings = load_settings(platoon=platoon, horizon=P)
    controller = Controller(controller_configs(settings)[1])
    controller.begin(0, Measurement(24.0, spacing, 24.2))
    opening = np.array([0.0, 24.2, 4e-4, 0.1, 0.2, -0.3, -0.5, 0.1])
    controller.receive(Message(0, 1, 2, 0, 0, 0, False, OPENING, opening))
    return controller.problem


def pair_cost(problem, point):
    it, stages = problem.pair[0], problem.stages
    spacing, v, w, tau, cost = it["spacing"], it["speed"], it["ahead_speed"], it["period"], 0.0
    for stage, ahead, own in zip(stages, point[:P], point[P:], strict=True):
        a = own - it["drag"] * v * v - it["base_resistance"]
        b = ahead - it["ahead_drag"] * w * w - it["ahead_base_resistance"]
        spacing += tau * (w - v) + tau**2 * (b - a) / 2
        v, w = v + tau * a, w + tau * b
        cost += stage["alpha"] * (spacing - it["desired"] - it["headway"] * v) ** 2
        cost += stage["beta"] * (w - v) ** 2
        cost += stage["zeta"] * (tau * (b - a if it["net_effort"] else ahead - own)) ** 2
    return cost / 2


def test_the_roll_out_has_the_right_jacobian():
    model = {
        "speed": 20,
        "ahead_speed": 22,
        "drag": 2e-3,
        "ahead_drag": 1e-3,
        "base_resistance": 0.1,
    }
    (pair,) = new_records(Pair, acceleration=-1, **model)
    stages = new_records(Stage, P, duration=[0.1, 0.3, 0.7, 2], lag_left=[0.4, 0.3, 0.2, 0.1])

    def predicted(point):
        trajectories, jacobians = np.zeros((2, P, QUANTITIES)), np.zeros((2, P, QUANTITIES, P))
        predict_pair(
            pair, stages, point, trajectories[0], jacobians[0], trajectories[1], jacobians[1]
        )
        return trajectories, jacobians

    point = np.array([0.3, 0.0, -1.0, 2.0, 1.0, -3.0, 0.5, 0.2])
    expected = differences(lambda at: predicted(at)[0], point)
    ahead, own = predicted(point)[1]
    assert ahead == pytest.approx(expected[0, ..., :P], abs=1e-8)
    assert own == pytest.approx(expected[1, ..., P:], abs=1e-8)


@pytest.mark.parametrize(("platoon", "spacing"), [("medium", 58.0), ("highway", 26.0)])
def test_the_convex_model_has_the_slopes_of_cost_and_constraints(platoon, spacing):
    problem = second_follower(platoon, spacing)
    _, g, A, *_ = linearise(problem.pair, problem.stages, problem.point)
    assert g == pytest.approx(
        differences(lambda at: pair_cost(problem, at), problem.point), abs=1e-5
    )
    slopes = differences(lambda at: linearise(problem.pair, problem.stages, at)[3], problem.point)
    assert -slopes == pytest.approx(A, abs=1e-7)


@pytest.mark.parametrize("spacing", [60.0, 64.0], ids=["free", "at full power"])
def test_the_cost_to_go_has_the_slope_of_the_best_response(spacing):
    problem = second_follower("medium", spacing)
    model = np.empty(len(nothing_behind(P)))

    def best_cost(ahead_plan):
        point = np.concatenate((ahead_plan, problem.plan))
        for _ in range(3):
            respond(
                problem.pair,
                problem.stages,
                point,
                nothing_behind(P),
                problem.plan,
                model,
                LOCAL_ITERATIONS,
            )
        return pair_cost(problem, point)

    expected = differences(best_cost, problem.ahead_plan, 1e-4)
    best_cost(problem.ahead_plan)
    assert model[:P] == pytest.approx(expected, abs=1e-4)


def test_random_programs_have_the_solution_that_daqp_finds():
    draw = np.random.default_rng(1)
    for _ in range(300):
        size, rows = draw.integers(1, 12), draw.integers(1, 40)
        root = draw.normal(size=(size + 2, size)) * 10 ** draw.uniform(-1, 1, size)
        H, g, A = root.T @ root, 10 * draw.normal(size=size), draw.normal(size=(rows, size))
        b = A @ draw.normal(size=size) + draw.exponential(size=rows)
        expected, _, flag, _ = daqp.solve(H, g, A, b, np.full(rows, -1e30), primal_tol=1e-10)
        step, multipliers, met = solve_qp(H, g, A, b, np.zeros(len(b)), 0)
        assert (flag, met) == (1, True)
        assert step == pytest.approx(expected, abs=1e-6)
        assert H @ step + g + A.T @ multipliers == pytest.approx(0, abs=1e-5)


def test_soft_rows_are_solved_as_daqp_solves_them_with_slack_variables():
    draw = np.random.default_rng(2)
    for _ in range(300):
        size = draw.integers(1, 10)
        rows = draw.integers(1, 4 * size + 1)
        root = draw.normal(size=(size + 2, size))
        H, g, A = root.T @ root, 10 * draw.normal(size=size), draw.normal(size=(rows, size))
        softness = 10 ** draw.uniform(-4, 1, rows) * (draw.random(rows) < 0.7)
        b = A @ draw.normal(size=size) + np.where(softness, draw.normal(size=rows), 0.1)
        expected, _, flag, _ = daqp.solve(
            block_diag(H, np.eye(rows)),
            np.pad(g, (0, rows)),
            np.hstack([A, -np.diag(np.sqrt(softness))]),
            b,
            np.full(rows, -1e30),
            primal_tol=1e-10,
        )
        step, _, met = solve_qp(H, g, A, b, softness, 0)
        assert (flag, met) == (1, True)
        assert step == pytest.approx(expected[:size], abs=1e-6)


def test_contradicting_rows_are_reported():
    A, b = np.array([[1.0], [-1.0]]), np.array([-1.0, -1.0])
    step, _, met = solve_qp(np.eye(1), np.zeros(1), A, b, np.zeros(len(b)), 0)
    assert not met
    assert abs(step[0]) == pytest.approx(1)


def leader_forecast(speed, acceleration, floor, max_speed, period, horizon):
    values = {"brake_to": floor, "max_speed": max_speed, "period": period, "speed_limit": np.inf}
    pair, plan = new_records(Pair, sensed_ahead_speed=speed, **values), np.empty(horizon)
    stages = new_records(Stage, horizon, duration=period, discount=1, speed_limit=np.inf)
    expect_leader(pair[0], stages, plan, float(acceleration))
    return plan.tolist()


def test_the_leader_forecast_levels_off_at_the_limits():
    assert leader_forecast(20, -4, 10, 28, 1, 4) == [-4, -4, -2, 0]
    assert leader_forecast(25, 2, 10, 28, 1, 3) == [2, 1, 0]
    assert leader_forecast(3, -8, 0, 28, 1, 2) == [-3, 0]
