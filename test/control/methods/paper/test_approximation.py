import numpy as np
import pytest
from derivatives import finite_differences
from paper_support import VARIANTS, opened_problem

from platoon_mpc.control.methods.paper.approximation import Approximation
from platoon_mpc.control.methods.paper.feasible_start import inner_constraints
from platoon_mpc.control.problem.registry import CONSTRAINTS
from platoon_mpc.control.solver.convex_model import linearise

SAFETY = CONSTRAINTS.index("constraints.safety_distance:safety_distance")

FUNCTIONS = {
    "cost": Approximation.cost,
    "speed": Approximation.speed,
    "shortfall": Approximation.shortfall,
    "inner sets": inner_constraints,
}


@pytest.fixture(params=VARIANTS.values(), ids=list(VARIANTS))
def model(request):
    problem = opened_problem(**request.param)
    return Approximation(problem.pair, problem.stages)


def random_point(model, rng):
    return rng.uniform(-1.5, 1.0, 2 * len(model.stages))


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_gradients_and_hessians_match_finite_differences(model, function):
    point = random_point(model, np.random.default_rng(0))
    _, gradient, hessian = function(model, point)
    expected = finite_differences(lambda it: function(model, it).value, point)
    assert gradient == pytest.approx(expected, rel=1e-7, abs=1e-6)
    expected = finite_differences(lambda it: function(model, it).gradient, point)
    assert hessian == pytest.approx(expected, rel=1e-7, abs=1e-7)


def test_the_jacobian_of_the_accelerations_matches_finite_differences(model):
    point = random_point(model, np.random.default_rng(1))
    expected = finite_differences(lambda it: model.acceleration(it)[0], point)
    assert model.acceleration(point)[1] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("options", VARIANTS.values(), ids=VARIANTS)
def test_it_is_the_exact_problem_up_to_second_order_in_drag(options):
    errors = []
    for share in (1.0, 0.1):
        problem = opened_problem(**options)
        for name in ("drag", "ahead_drag", "base_resistance", "ahead_base_resistance"):
            problem.pair[name] *= share
        model = Approximation(problem.pair, problem.stages)
        point = random_point(model, np.random.default_rng(2))
        _, gradient, _, room, _ = linearise(problem.pair, problem.stages, point)
        differences = (
            model.cost(point).gradient - gradient,
            model.shortfall(point).value + room.reshape(-1, len(CONSTRAINTS))[:, SAFETY],
        )
        errors.append(np.array([np.abs(it).max() for it in differences]))
    assert (errors[1] < errors[0] / 50 + 1e-10).all()


def test_the_inner_sets_are_convex_and_lie_within_the_constraints(model):
    rng, p, inside = np.random.default_rng(3), len(model.stages), 0
    for _ in range(150):
        point = rng.uniform(-4.0, 2.0, 2 * p)
        inner = inner_constraints(model, point)
        assert np.linalg.eigvalsh(inner.hessian).min() > -1e-12
        if (inner.value[: 2 * p] <= 0).all():
            inside += 1
            speed = model.speed(point).value
            floor, limit = model.stages["min_speed"], model.stages["max_speed"]
            true = np.concatenate((floor - speed, speed - limit, model.shortfall(point).value))
            assert (true <= inner.value + 1e-9).all()
    assert inside > 20


def test_at_horizon_one_the_inner_sets_are_the_constraints():
    problem = opened_problem(horizon=1)
    model, point = Approximation(problem.pair, problem.stages), np.array([-1.0, 0.5])
    (speed,), (shortfall,) = model.speed(point).value, model.shortfall(point).value
    expected = [10 - speed, speed - 27.78, shortfall]
    assert inner_constraints(model, point).value == pytest.approx(expected)
