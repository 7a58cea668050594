import pytest
from reference import reference_problems, solve_problem

from platoon_mpc.control.messages import Status


@pytest.mark.parametrize(
    "control", [{}, {"warm_sweeps": 1}], ids=["default", "Douglas-Rachford does the work"]
)
def test_first_commands_of_scp_dr_are_optimal(control):
    for problem in reference_problems():
        decisions, error = solve_problem(problem, **control)
        assert error < 1e-4
        assert {decision.status for decision in decisions} == {Status.OPTIMAL}


@pytest.mark.parametrize(
    "control", [{}, {"warm_sweeps": 1}], ids=["default", "the interior point does the work"]
)
def test_first_commands_of_sweep_are_optimal_in_few_messages(control):
    for problem in reference_problems():
        decisions, error = solve_problem(problem, method="sweep", **control)
        assert error < 1e-4
        assert {decision.status for decision in decisions} == {Status.OPTIMAL}
        assert max(decision.messages for decision in decisions) <= 60
