"""One vehicle's QP by our kernel and by libraries, each called from Python."""

import timeit
from collections.abc import Callable

import cvxpy
import daqp
import numpy as np

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.controller import Controller
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.solver.convex_model import linearise
from platoon_mpc.control.solver.cost_to_go import nothing_behind
from platoon_mpc.control.solver.qp import solve_qp
from platoon_mpc.control.solver.response import respond
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.support.types import Array


def microseconds(call: Callable[[], object]) -> float:
    call()
    timer = timeit.Timer(call)
    count, _ = timer.autorange()
    return 1e6 * min(timer.repeat(3, count)) / count


def ecos_solver(H: Array, g: Array, A: Array, b: Array) -> Callable[[], Array]:
    """With parameters, so that cvxpy compiles the problem only once."""
    data = np.linalg.cholesky(H).T, g, A, b
    root, slope, rows, limits = given = [cvxpy.Parameter(each.shape) for each in data]
    step = cvxpy.Variable(len(g))
    cost = cvxpy.sum_squares(root @ step) / 2 + slope @ step
    program = cvxpy.Problem(cvxpy.Minimize(cost), [rows @ step <= limits])

    def solve() -> Array:
        for parameter, value in zip(given, data, strict=True):
            parameter.value = value
        program.solve(solver=cvxpy.ECOS)
        return np.asarray(step.value)

    return solve


def measure(p: int) -> list[float]:
    """A follower that has dropped back, so that its engine's limit is active."""
    controller = Controller(controller_configs(load_settings(horizon=p))[0])
    controller.begin(0, Measurement(24.0, 66.0, 25.0))
    controller.expire()
    it = controller.problem
    H, g, A, b, softness = linearise(it.pair, it.stages, it.point)
    H, g, A = H[p:, p:].copy(), g[p:].copy(), A[:, p:].copy()
    unbounded, nothing, model = np.full(len(b), -1e30), nothing_behind(p), nothing_behind(p)
    solvers: list[Callable[[], Array]] = [
        lambda: solve_qp(H, g, A, b, softness, 0)[0],
        lambda: daqp.solve(H, g, A, b, unbounded)[0],
        ecos_solver(H, g, A, b),
    ]
    if np.ptp([solve()[0] for solve in solvers]) > 1e-4:
        raise SystemExit(f"the solvers disagree at p = {p}")
    turn = microseconds(lambda: respond(it.pair, it.stages, it.point, nothing, it.plan, model))
    return [*map(microseconds, solvers), turn]


def main() -> None:
    print("| p | our QP, µs | DAQP | cvxpy with ECOS | our whole turn |\n|---|---|---|---|---|")
    for p in (1, 5, 20):
        print(f"| {p} | {' | '.join(f'{value:,.1f}' for value in measure(p))} |", flush=True)


if __name__ == "__main__":
    main()
