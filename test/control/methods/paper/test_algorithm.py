import numpy as np
import pytest
from reference import measurements
from ros_support import column_in, run_graph

from platoon_mpc.control.messages import Status
from platoon_mpc.control.methods.paper import algorithm
from platoon_mpc.control.methods.paper.published import Tolerance, Tolerances
from platoon_mpc.leader.motion import sample_trace
from platoon_mpc.readers.trace import Trace
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.simulation import make_solver, simulate

CRUISE = measurements([0.0, -61.0, -120.5, -181.0, -241.0], [25.0, 24.5, 25.0, 25.2, 25.0])
LINKS = {"platoon": {"links": [[1, 3], [1, 4], [2, 4]]}}


def decide(method, config=None, sensed=CRUISE, **options):
    solver = make_solver(load_settings(config, method=method, followers=len(sensed), **options))
    return solver, solver.decide(0, sensed, -1.0)


def commands(decisions):
    return np.array([decision.command for decision in decisions])


@pytest.fixture
def tight(monkeypatch):
    """The published tolerances stop the loops far from the optimum."""
    within = Tolerances(Tolerance(2e-4, False), Tolerance(1e-4, False), Tolerance(1e-7, False))
    monkeypatch.setattr(algorithm, "tolerances", lambda horizon: within)
    monkeypatch.setattr(algorithm, "_MOST_SCP_ITERATIONS", 1000)


@pytest.mark.usefixtures("tight")
def test_with_tight_tolerances_a_ring_reaches_the_optimum():
    # Like weights at every stage, as the paper's would take thousands of iterations.
    weights = {"spacing": [[10]], "speed": [[10]], "comfort": [[60]]}
    config = {"platoon": {"links": [[1, 3]]}, "weights": weights}
    _, decisions = decide("paper", config, CRUISE[:3], horizon=2)
    _, optimal = decide("central", config, CRUISE[:3], horizon=2)
    assert {decision.status for decision in decisions} == {Status.OPTIMAL}
    assert commands(decisions) == pytest.approx(commands(optimal), abs=1e-2)


def test_its_larger_steady_error_comes_from_stopping_early(request):
    def steady_error(method):
        settings = load_settings(method=method, platoon="small", followers=2, horizon=2, duration=4)
        return simulate(settings).spacing_error[-1, 0]

    optimal = steady_error("central")
    assert steady_error("paper") > 1.5 * optimal
    request.getfixturevalue("tight")
    assert steady_error("paper") == pytest.approx(optimal, abs=3e-3)


@pytest.mark.parametrize("config", [None, LINKS], ids=["chain", "more links"])
def test_the_convex_case_reaches_the_optimum_with_an_active_safety_distance(config):
    sensed = measurements([0.0, -53.0, -103.0, -150.0, -199.0], [25.0] * 5)
    _, decisions = decide("paper", config, sensed, horizon=1, spacing=45)
    _, optimal = decide("central", config, sensed, horizon=1, spacing=45)
    assert decisions[0].rounds > 10
    assert {decision.status for decision in decisions} == {Status.OPTIMAL}
    assert commands(decisions) == pytest.approx(commands(optimal), abs=1e-2)


def test_every_link_of_the_graph_is_used_and_no_other():
    network, _ = decide("paper", LINKS, horizon=2)
    used = {
        own_id: {other for other, link in controller.radio.by_id.items() if len(link.sent) > 5}
        for own_id, controller in network.controllers.items()
    }
    assert used == {1: {2, 3, 4}, 2: {1, 3, 4}, 3: {1, 2, 4}, 4: {1, 2, 3}}


def test_the_parts_of_a_broken_chain_solve_apart():
    _, decisions = decide("paper", {**LINKS, "faults": {"cuts": [{"vehicle": 3}]}}, horizon=1)
    expected = [Status.OPTIMAL, Status.OPTIMAL, Status.FALLBACK, Status.OPTIMAL]
    assert [decision.status for decision in decisions] == expected
    assert not any(decision.late for decision in decisions)


def test_a_loop_that_is_cut_short_says_so():
    sensed = measurements([0.0, -53.0, -103.0], [25.0] * 3)
    _, decisions = decide("paper", {"control": {"max_rounds": 3}}, sensed, horizon=1, spacing=45)
    assert {decision.status for decision in decisions} == {Status.UNCONVERGED}


def test_it_stops_behind_a_leader_that_stops():
    settings = load_settings(method="paper", followers=2, horizon=2)
    trace = Trace(np.array([0.0, 1, 4, 12]), np.array([14.0, 14, 0, 0]))
    run = simulate(settings, sample_trace(trace, settings))
    assert (run.least_gap() + run.settings.platoon.followers[0].length).min() > 50
    assert run.speed[-1].max() < 0.1
    assert Status.SOLVER_FAILED not in run.effort["status"]


def test_over_ros_it_gives_the_same_commands_and_the_run_is_checked(tmp_path):
    (tmp_path / "ring.yaml").write_text("platoon: {links: [[1, 3]]}")
    options = "--method paper --followers 3 --horizon 2 --duration 2 --lockstep --check-optimality"
    code, output = run_graph(tmp_path, "--config", "ring.yaml", *options.split())
    assert code == 0, output
    assert "distance from the optimum" in output
    settings = load_settings(tmp_path / "out" / "summary.json")
    over_ros = column_in(tmp_path / "out", "command_mps2")
    assert over_ros == pytest.approx(simulate(settings).command, abs=1e-6)
