"""The shared folder's data, for the tests that can use it."""

import json
from pathlib import Path

import pytest

import platoon_mpc
from platoon_mpc.control.messages import Measurement
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.simulation import make_solver

ROOT = Path(__file__).resolve().parents[1]
# A Python started elsewhere may import another copy, whose kernels it must compile again.
IMPORTED_FROM = Path(platoon_mpc.__file__).parents[1]
SHARED = ROOT.parent / "shared"


def shared_file(name):
    if not (SHARED / name).exists():
        pytest.skip(f"{name} is not bundled, and there is no ../shared folder that holds it")
    return SHARED / name


def reference_problems():
    return json.loads(shared_file("reference/problems.json").read_text())


def problem_settings(problem, **control):
    given = problem["platoon"]
    followers = [
        {
            "length": length,
            "reaction": reaction,
            "max_brake": -a_min,
            "max_accel": a_max,
            "drag": drag,
            "rolling": rolling,
        }
        for length, reaction, a_min, a_max, drag, rolling in zip(
            *(given[key] for key in ("length", "reaction", "a_min", "a_max", "drag", "rolling")),
            strict=True,
        )
    ]
    return load_settings(
        {
            "platoon": {
                "followers": followers,
                "spacing": given["spacing"],
                "min_speed": given["v_min"],
                "max_speed": given["v_max"],
            },
            "control": {"horizon": len(given["alpha"]), "period": given["tau"], **control},
            "weights": {
                "spacing": given["alpha"],
                "speed": given["beta"],
                "comfort": given["zeta"],
            },
        }
    )


def measurements(position, speed):
    return [
        Measurement(speed[i], position[i - 1] - position[i], speed[i - 1])
        for i in range(1, len(speed))
    ]


def solve_problem(problem, **control):
    """The decisions for one reference problem, and the largest error of their commands."""
    decisions = make_solver(problem_settings(problem, **control)).decide(
        0, measurements(problem["position"], problem["speed"]), problem["leader_forecast"][0]
    )
    return decisions, max(
        abs(decision.command - plan[0])
        for decision, plan in zip(decisions, problem["plan"], strict=True)
    )
