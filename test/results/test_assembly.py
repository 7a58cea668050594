"""The log and the live instant, from messages that come late, out of order or never."""

import math

import pytest
from viewing import answer

from platoon_mpc.control.messages import Status
from platoon_mpc.results.assembly import Assembly
from platoon_mpc.results.lane import Occupant, Role
from platoon_mpc.settings.loading import load_settings


def add_states(assembly, ticks, vehicles=(0, 1)):
    for tick in ticks:
        for own in vehicles:
            assembly.add_state(own, tick, (2.5 * tick - 60.0 * own, 25.0, 0.0))
    return assembly


def after_fifty_steps(config=None, **options):
    return add_states(Assembly(load_settings(config, followers=1, **options), 100, 1), range(50))


def watching(*ticks):
    """Ten ticks to a step, and an answer to step 0."""
    assembly = Assembly(load_settings(followers=1), 100, 10)
    assembly.add_answer(1, answer())
    return add_states(assembly, ticks)


def test_in_lockstep_an_answer_that_the_states_overtook_is_kept():
    assembly = after_fifty_steps(lockstep=True)
    for step in range(50):
        assembly.add_answer(1, answer(Status.GUARDED, step))
    assert assembly.close(finished=False).effort["status"].tolist() == [[Status.GUARDED]] * 50


def test_by_the_clock_an_answer_is_awaited_for_two_seconds():
    assert after_fifty_steps().recording.effort["status"].tolist() == [[Status.SILENT]] * 48


def test_nobody_waits_for_a_controller_that_the_settings_crash():
    crash = {"faults": {"crashes": [{"vehicle": 1, "start": 0}]}}
    assert after_fifty_steps(crash, lockstep=True).recording.steps == 50


def test_an_interrupted_run_keeps_the_steps_whose_answers_never_came():
    assert after_fifty_steps(lockstep=True).close(finished=False).steps == 48


def test_states_that_overtake_the_opening_of_the_lane_do_not_hide_its_roles():
    assembly = Assembly(load_settings(followers=1, lockstep=True), 3, 1)
    assembly.expect_lane()
    for step in range(4):
        add_states(assembly, [step]).add_answer(1, answer(step=step))
    lane = [Occupant(assembly.recording.followers[0], Role.LEAVING)]
    for step in (2, 3):
        assembly.add_lane(step, lane, [(0.0, 25.0, 0.0), (-60.0, 25.0, 0.0)], [answer(step=step)])
    assert assembly.recording.effort["role"].ravel().tolist() == [0, 0, Role.LEAVING, Role.LEAVING]


def test_the_view_shows_the_newest_instant_that_is_whole_and_finite():
    assembly = add_states(watching(3, 2), [4], vehicles=[0])
    for own in (0, 1):
        assembly.add_state(own, 5, (math.nan, 25.0, 0.0))
    now = assembly.snapshot()
    assert (now.time, now.spacing.tolist()) == (0.3, [60.0])


@pytest.mark.parametrize(("tick", "mode"), [(19, "optimal"), (20, "silent")])
def test_a_controller_is_silent_once_it_has_missed_a_whole_step(tick, mode):
    assert watching(tick).snapshot().modes() == [mode]


def test_nothing_is_shown_until_the_first_answers_have_come_or_are_overdue():
    assembly = Assembly(load_settings(followers=1), 100, 1)
    assert assembly.snapshot() is None
    assert add_states(assembly, [0]).snapshot() is None
    assert add_states(assembly, [1]).snapshot().modes() == ["silent"]
