import numpy as np
import pytest
from paper_support import opened_problem
from scipy.optimize import minimize

from platoon_mpc.control.methods.paper.approximation import Approximation
from platoon_mpc.control.methods.paper.feasible_start import inner_constraints
from platoon_mpc.control.methods.paper.proximal import ProximalStep, Qcqp
from platoon_mpc.control.methods.paper.published import tolerances
from platoon_mpc.control.methods.paper.subproblems import Subproblems
from platoon_mpc.control.methods.paper.warm_up import iterate_in_box

P = 3
# From û, which is the own plan and then the copies, to the predecessor's plan and the own.
PAIR = np.r_[P : 2 * P, :P]


def solved_by_scipy(problem, cost, constraints, target):
    box = [(-problem.config.vehicle.max_brake, most) for most in problem.stages["max_command"]]
    result = minimize(
        lambda y: (cost(y) + np.sum((y - target) ** 2) / (2 * 0.1)) / 1e3,
        np.zeros(3 * P),
        method="SLSQP",
        bounds=box + [(None, None)] * 2 * P,
        constraints={"type": "ineq", "fun": lambda y: -constraints(y)},
        options={"ftol": 1e-14, "maxiter": 500},
    )
    assert constraints(result.x).max() == pytest.approx(0, abs=1e-6), "none is active"
    return result.x


@pytest.fixture
def problem():
    """So close, and with so short a desired spacing, that the safety distance is active."""
    problem = opened_problem(spacing=43.0, horizon=P)
    problem.pair["desired"] = 35.0
    return problem


def test_the_start_is_the_linear_problem_over_the_inner_sets(problem):
    model, linear = (Approximation(problem.pair, problem.stages, it) for it in (False, True))
    centre, target = np.random.default_rng(0).normal(size=(2, 3 * P))
    expected = solved_by_scipy(
        problem,
        lambda y: linear.cost(y[PAIR]).value,
        lambda y: inner_constraints(model, y[PAIR]).value,
        target,
    )
    step = Subproblems(problem, 2, True).convex_start(centre)
    assert step(target) == pytest.approx(expected, abs=2e-3)


def test_the_scp_model_has_the_papers_majorants(problem):
    model, centre = Approximation(problem.pair, problem.stages), np.full(3 * P, -0.3)
    cost, speed, shortfall = (it(centre[PAIR]) for it in (model.cost, model.speed, model.shortfall))

    def majorant(function, y, scale, sign=1):
        norm = np.linalg.norm(function.hessian, 2, axis=(-2, -1))
        tangent = function.value + function.gradient @ (y - centre)[PAIR]
        return sign * tangent + scale * norm / 2 * np.sum((y - centre) ** 2)

    def constraints(y):
        floor, limit = 10 + majorant(speed, y, 0.9, -1), majorant(speed, y, 0) - 27.78
        return np.concatenate((floor, limit, majorant(shortfall, y, 0.9)))

    target = np.random.default_rng(1).normal(size=3 * P)
    expected = solved_by_scipy(problem, lambda y: majorant(cost, y, 0.8), constraints, target)
    _, step = Subproblems(problem, 2, True).majorant(centre)
    assert step(target) == pytest.approx(expected, abs=2e-3)


def test_an_empty_set_gives_the_least_violation():
    rows, room = np.array([[1.0], [-1.0]]), np.array([1.0, -3.0])
    empty = Qcqp(np.zeros(1), np.zeros(1), [np.eye(1)], rows, np.zeros((2, 1)), room)
    assert ProximalStep(empty, 1.0)(np.zeros(1)) == pytest.approx([2.0], abs=1e-4)


def test_the_warm_up_runs_the_papers_iteration_to_the_optimum_in_the_box():
    rng = np.random.default_rng(2)
    curvature, wanted = rng.uniform(100, 800, (3, 1)), rng.uniform(-2, 2, (3, 4))
    share = 1 / (1 + 0.1 * curvature)
    steps, z = np.hstack(((1 - share) * wanted, share)), np.zeros((3, 4))
    rounds = iterate_in_box(z, steps, -0.5, np.full(4, 0.2), 0.9, 1e-7, 100_000)
    plain = np.zeros((3, 4))
    for _ in range(rounds):
        w = plain.mean(axis=0)
        y = steps[:, :4] + share * (2 * w - plain)
        y[0] = np.clip(y[0], -0.5, 0.2)
        plain += 2 * 0.9 * (y - w)
    assert z == pytest.approx(plain, abs=1e-9)
    optimum = np.clip((curvature * wanted).sum(axis=0) / curvature.sum(), -0.5, 0.2)
    assert z.mean(axis=0) == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize(("horizon", "met"), [(1, False), (3, True), (4, False), (9, False)])
def test_only_horizons_two_and_three_may_stop_on_the_relative_change(horizon, met):
    assert tolerances(horizon).outer.is_met(0.05**2, 10.0**2) is met
