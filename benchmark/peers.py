"""The platoon's problem for general solvers, through CasADi. It shares no code with the methods."""

import time
from collections.abc import Sequence
from typing import Any

import casadi
import numpy as np

from platoon_mpc.control.messages import Decision, Measurement, Status
from platoon_mpc.model.vehicle import GRAVITY
from platoon_mpc.settings.schema import Settings, desired_spacings, vehicle_lengths
from platoon_mpc.settings.weights import platoon_weights

PEERS = ("ipopt", "fatrop", "sqp-daqp")


class Peer:
    """A central solver of the paper's problem, warm-started from its last solution.

    The variables are the commands. fatrop also gets a copy of each predecessor's, so that it can
    treat the vehicles as stages and do work in proportion to their number.
    """

    def __init__(
        self, settings: Settings, name: str, tolerance: float = 1e-6, compiled: bool = False
    ) -> None:
        self._settings, self._chained = settings, name == "fatrop"
        self._bounds: dict[str, list[float]] = {key: [] for key in ("lbx", "ubx", "lbg", "ubg")}
        self._places: list[int] = []
        problem = self._problem()
        plugin, options = _options(name, tolerance)
        if self._chained:
            limits = zip(self._bounds["lbg"], self._bounds["ubg"], strict=True)
            options["equality"] = [low == high for low, high in limits]
        if compiled:
            flags = {"flags": ["-O3", "-march=native"], "cleanup": False}
            options |= {
                "jit": True,
                "compiler": "shell",
                "jit_options": flags,
                "jit_cleanup": False,
            }
        self._solver = casadi.nlpsol("peer", plugin, problem, {"print_time": False, **options})
        # Called through buffers, the solver spends no time on converting Python's values.
        self._buffer, self._solve = self._solver.buffer()
        self._given, self._found = {}, {}
        for index, name in enumerate(self._solver.name_in()):
            self._given[name] = np.array(
                self._bounds.get(name, np.zeros(self._solver.nnz_in(index)))
            )
            self._buffer.set_arg(index, memoryview(self._given[name]))
        for index, name in enumerate(self._solver.name_out()):
            self._found[name] = np.zeros(self._solver.nnz_out(index))
            self._buffer.set_res(index, memoryview(self._found[name]))
        # The time spent in the solver itself.
        self.seconds = 0.0

    def decide(
        self, step: int, measurements: Sequence[Measurement], announced: float
    ) -> list[Decision]:
        """Every follower's decision, front to back."""
        leader_speed = measurements[0].ahead_speed
        state = [value for sensed in measurements for value in sensed[:2]]
        self._given["p"][:] = [leader_speed, *self._forecast(leader_speed, announced), *state]
        began = time.perf_counter()
        self._solve()
        self.seconds += time.perf_counter() - began
        for name in ("x", "lam_x", "lam_g"):
            self._given[f"{name}0"][:] = self._found[name]
        values, horizon = self._found["x"].copy(), self._settings.control.horizon
        return [
            Decision(values[at], Status.OPTIMAL, values[at : at + horizon]) for at in self._places
        ]

    def succeeded(self) -> bool:
        """Whether the last problem was solved."""
        return bool(self._buffer.stats()["success"])

    def _forecast(self, speed: float, acceleration: float) -> list[float]:
        platoon, control = self._settings.platoon, self._settings.control
        speeds = [speed + control.period * acceleration * k for k in range(control.horizon + 1)]
        low, high = min(platoon.min_speed, speeds[1]), max(platoon.max_speed, speeds[1])
        speeds[1:] = [min(max(each, low), high) for each in speeds[1:]]
        return [(speeds[k + 1] - speeds[k]) / control.period for k in range(control.horizon)]

    def _problem(self) -> dict[str, Any]:
        platoon, p = self._settings.platoon, self._settings.control.horizon
        tau, weights = self._settings.control.period, platoon_weights(self._settings)
        given = casadi.SX.sym("given", 1 + p + 2 * len(platoon.followers))
        lengths_ahead = vehicle_lengths(platoon)[:-1]
        variables, rows, cost = [], [], 0
        ahead_plan, ahead_speed, ahead_losses = given[1 : 1 + p], given[0], (0.0, 0.0)

        def variable(low: float, high: float) -> Any:
            variables.append(casadi.SX.sym("u", p))
            self._bounds["lbx"] += [low] * p
            self._bounds["ubx"] += [high] * p
            return variables[-1]

        def constrain(row: Any, low: float, high: float) -> None:
            rows.append(row)
            self._bounds["lbg"] += [low] * row.numel()
            self._bounds["ubg"] += [high] * row.numel()

        for i, car in enumerate(platoon.followers):
            self._places.append(len(self._bounds["lbx"]))
            plan = passed_on = variable(-car.max_brake, car.max_accel)
            if self._chained:
                passed_on = variable(-np.inf, np.inf)
                constrain(passed_on - plan, 0.0, 0.0)
            speed, spacing = given[1 + p + 2 * i], given[2 + p + 2 * i]
            v, w = speed, ahead_speed
            for s in range(p):
                a = plan[s] - car.drag * v * v - car.rolling * GRAVITY
                b = ahead_plan[s] - ahead_losses[0] * w * w - ahead_losses[1]
                spacing += tau * (w - v) + tau * tau * (b - a) / 2
                v, w = v + tau * a, w + tau * b
                change = plan[s] - (ahead_plan[s] if i else 0.0)
                cost += weights.alpha[s, i] * (spacing - desired_spacings(platoon)[i]) ** 2 / 2
                cost += weights.beta[s, i] * (w - v) ** 2 / 2
                cost += weights.zeta[s, i] * (tau * change) ** 2 / 2
                braking = (v - platoon.min_speed) ** 2 / (2 * car.max_brake)
                constrain(v, platoon.min_speed, platoon.max_speed)
                constrain(spacing - lengths_ahead[i] - car.reaction * v - braking, 0.0, np.inf)
            ahead_plan, ahead_speed = passed_on, speed
            ahead_losses = car.drag, car.rolling * GRAVITY
        return {"x": casadi.vertcat(*variables), "p": given, "f": cost, "g": casadi.vertcat(*rows)}


def _options(name: str, tolerance: float) -> tuple[str, dict[str, Any]]:
    common = {"print_level": 0, "tol": tolerance, "mu_init": 1e-3}
    if name == "ipopt":
        return name, {"ipopt": {**common, "sb": "yes", "warm_start_init_point": "yes"}}
    if name == "fatrop":
        return name, {"fatrop": common, "structure_detection": "auto"}
    quiet = {f"print_{what}": False for what in ("header", "iteration", "status")}
    accuracy = {"tol_pr": tolerance, "tol_du": 100 * tolerance}
    return "sqpmethod", {
        "qpsol": "daqp",
        "qpsol_options": {"error_on_fail": False},
        "calc_lam_p": False,
        **accuracy,
        **quiet,
    }
