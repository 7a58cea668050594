import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from reference import IMPORTED_FROM, reference_problems, solve_problem
from rides import BRAKE, NOISE, SIZES, drive

from platoon_mpc.control.messages import Measurement, Status
from platoon_mpc.leader.motion import sample_trace
from platoon_mpc.readers.trace import Trace
from platoon_mpc.results.summary import summarise
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.schema import desired_spacings, vehicle_lengths
from platoon_mpc.sim.simulation import make_solver, simulate

STOP_AND_GO = Trace(np.array([0.0, 2, 6, 10, 16]), np.array([14.0, 14, 0, 0, 5]))


def test_first_commands_match_the_reference_problems():
    for problem in reference_problems():
        decisions, error = solve_problem(problem, method="central")
        assert error < 1e-4
        assert {decision.status for decision in decisions} == {Status.OPTIMAL}


@pytest.mark.parametrize("method", ["central", "paper"])
@pytest.mark.parametrize(
    ("platoon", "published"), [("small", 0.0571), ("medium", 0.0941), ("large", 0.1138)]
)
def test_steady_error_at_horizon_one_is_the_published_one(method, platoon, published):
    run = simulate(load_settings(method=method, platoon=platoon, horizon=1, duration=25))
    assert np.abs(run.spacing_error[-1]).max() == pytest.approx(published, abs=2e-3)


@pytest.mark.parametrize(
    ("options", "trace"),
    [
        ({"horizon": 5}, STOP_AND_GO),
        ({"platoon": "highway", "period": 0.4, "grade": -0.03}, STOP_AND_GO),
        ({"range_noise": 0.1}, STOP_AND_GO),
        ({"speed_noise": 0.05}, STOP_AND_GO),
        ({"headway": 0.5, "lag": 0.4, "offset_free": True, "duration": 8}, None),
        ({"safety_distance": "relative", "spacing": 30, "duration": 8}, None),
        ({"start_spacing": 20, "duration": 8}, None),
        ({"start_speed": 31, "start_spacing": 300, "duration": 5}, None),
    ],
    ids=[
        "stop",
        "highway",
        "range noise",
        "speed noise",
        "headway",
        "relative",
        "too close",
        "too fast",
    ],
)
def test_it_drives_like_the_default_method(options, trace):
    runs = []
    for method in ("central", "scp-dr"):
        settings = load_settings(method=method, followers=3, **options)
        runs.append(simulate(settings, trace and sample_trace(trace, settings)))
    assert runs[0].command == pytest.approx(runs[1].command, abs=1e-3)
    assert summarise(runs[0])["collisions"] == 0


BRIEF_BRAKING = ((0, 25), (0.5, 25), (2.5, 21), (3, 21))
OWN_ACTUATORS = {"platoon": {"followers": [{"lag": 0.2}, {"dead_time": 0.2}, {"lag": 0.7}]}}
MIXED = {"platoon": {"followers": [SIZES["trucks"].body, {"lag": 0.2}, {"max_brake": 5}]}}
ROBOTS = {"platoon": "robots", **SIZES["robots"].noise}
COMFORTABLE = {
    "cars": (BRIEF_BRAKING, {}),
    "their cost alone": (BRIEF_BRAKING, {"comfort": False, "offset_free": False, "grade": 0.03}),
    "hard stop": (((0, 15), (0.5, 15), (2.5, 0), (5, 0)), {}),
    "launch": (((0, 0), (0.5, 0), (3, 7.5)), {}),
    "own actuators": (BRIEF_BRAKING, {"config": OWN_ACTUATORS}),
    "mixed": (BRIEF_BRAKING, {"config": MIXED, "standstill_gap": 3, "offset_free": False}),
    "too far": (BRIEF_BRAKING, {"start_spacing": 80}),
    "too close": (BRIEF_BRAKING, {"start_spacing": 14}),
    "too fast": (((0, 24), (3, 28)), {"max_speed": 25}),
    "noise": (BRIEF_BRAKING, NOISE),
    "robots": (((0, 2), (0.3, 2), (1, 0), (2, 0)), ROBOTS),
    "medium": (BRAKE[:4], {"platoon": "medium", "comfort": True, "start_spacing": 70}),
}


@pytest.mark.parametrize(("leader", "options"), COMFORTABLE.values(), ids=COMFORTABLE)
def test_with_comfort_and_the_cost_of_cars_it_drives_like_a_sweep(leader, options):
    central, sweep = (
        drive(leader, method=it, followers=3, **options) for it in ("central", "sweep")
    )
    assert np.ptp(sweep.command[:, 1:]) > 0.5
    assert central.command == pytest.approx(sweep.command, abs=1e-4)
    assert (central.effort["status"] == sweep.effort["status"]).all()


def random_step(settings, draw):
    """Near the desired state or far from it, at any speed up to just over the limit."""
    platoon, size = settings.platoon, draw.choice([0.003, 0.03, 0.15])
    count, top = len(platoon.followers), platoon.max_speed
    speed = draw.uniform(platoon.min_speed, 1.05 * top) + draw.normal(0, size * top / 2, count + 1)
    speed = np.maximum(speed, 0.0)
    lengths = np.array(vehicle_lengths(platoon)[:-1])
    gaps = np.array(desired_spacings(platoon, speed[0])) - lengths
    spacing = lengths + gaps * np.exp(draw.normal(0, 5 * size, count))
    announced = draw.uniform(-2.5, 1.5) * settings.ride.acceleration * draw.choice([0.1, 1])
    return list(map(Measurement, speed[1:].tolist(), spacing.tolist(), speed.tolist())), announced


@pytest.mark.parametrize(
    ("config", "options"),
    [
        ({}, {"platoon": "cars"}),
        ({}, {"platoon": "robots"}),
        ({}, {"platoon": "medium", "comfort": True}),
        (MIXED, {"platoon": "cars", "standstill_gap": 3}),
    ],
    ids=["cars", "robots", "medium", "mixed"],
)
def test_with_comfort_every_exact_method_gives_the_same_first_commands(config, options):
    def solver(method, **control):
        own = {**config, "control": control}
        return make_solver(load_settings(own, method=method, followers=3, **options))

    settings, draw = load_settings(config, followers=3, **options), np.random.default_rng(0)
    for _ in range(12):
        step = random_step(settings, draw)
        optimum = [it.plan[0] for it in solver("central").decide(0, *step)]
        for method, control in product(("sweep", "scp-dr"), ({}, {"warm_sweeps": 1})):
            decisions = solver(method, **control).decide(0, *step)
            assert [it.plan[0] for it in decisions] == pytest.approx(optimum, abs=1e-4)


def test_the_check_of_optimality_tells_a_sweep_of_cars_from_beacons():
    sweep, beacon = (
        summarise(drive(BRIEF_BRAKING, method=it, followers=3, check_optimality=True))["optimality"]
        for it in ("sweep", "beacon")
    )
    assert sweep["distance_mps2"]["max"] < 1e-4
    # A beacon tells of the leader's braking one period late.
    assert beacon["distance_mps2"]["median"] < 0.1 < beacon["distance_mps2"]["max"]


def imported_after(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, cwd=IMPORTED_FROM, text=True).split()


def test_it_shares_no_solver_code():
    modules = imported_after("import platoon_mpc.control.methods.central.solver")
    solving = ("solver", "problem.evaluation", "problem.costs", "methods.conversation")
    assert not [name for name in modules if name.removeprefix("platoon_mpc.control.") in solving]


def test_the_default_method_imports_no_cone_solver():
    modules = imported_after(
        "from platoon_mpc import api\napi.simulate(api.load_settings(duration=1, followers=2))"
    )
    assert {"cvxpy", "ecos"}.isdisjoint(modules)
