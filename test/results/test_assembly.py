"""A recording from messages that come late, or never."""

from platoon_mpc.control.messages import Status, silent_decision
from platoon_mpc.results.assembly import Assembly
from platoon_mpc.settings.loading import load_settings

SOLVED = silent_decision(0.25)._replace(status=Status.OPTIMAL)


def after_fifty_states(config=None, **options):
    assembly = Assembly(load_settings(config, followers=1, **options), 100, 1)
    for tick in range(50):
        for place in (0, 1):
            assembly.add_state(place, tick, 25.0 * tick - 60.0 * place, 25.0, 0.0)
    return assembly


def test_in_lockstep_a_decision_that_the_states_overtook_is_kept():
    assembly = after_fifty_states(lockstep=True)
    for step in range(50):
        assembly.add_decision(1, step, SOLVED, 0.0, 60.0)
    assert assembly.close(finished=False).command[:, 1].tolist() == [0.25] * 50


def test_by_the_clock_a_decision_is_awaited_for_two_seconds():
    run = after_fifty_states().recording
    assert run.effort["status"].tolist() == [[Status.SILENT]] * 48


def test_nobody_waits_for_a_controller_that_the_settings_crash():
    crash = {"faults": {"crashes": [{"vehicle": 1, "start": 0}]}}
    assert after_fifty_states(crash, lockstep=True).recording.steps == 50


def test_an_interrupted_run_keeps_the_steps_whose_decisions_never_came():
    assert after_fifty_states(lockstep=True).close(finished=False).steps == 48
