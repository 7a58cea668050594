import math

import pytest
from viewing import answer, cruising

from platoon_mpc.control.messages import Status
from platoon_mpc.results.snapshot import Watch, snapshot_of
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.simulation import simulate


def watching(*ticks):
    """Two followers 60 m apart at 25 m/s, ten ticks a second. Both have answered step 0."""
    watch = Watch(load_settings(followers=2), 10)
    for place in (1, 2):
        watch.add_answer(place, answer())
    for tick in ticks:
        for place in range(3):
            watch.add_state(place, tick, 2.5 * tick - 60.0 * place, 25.0, 0.0)
    return watch


def test_states_of_different_instants_are_not_mixed():
    watch = watching(3)
    watch.add_state(0, 4, 10.0, 25.0, 0.0)
    now = watch.snapshot()
    assert (now.time, now.spacing.tolist()) == (0.3, [60.0, 60.0])


def test_a_late_instant_does_not_turn_the_view_back():
    assert watching(5, 4).snapshot().time == 0.5


def test_a_state_that_is_not_finite_is_left_out():
    watch = watching(0)
    for place in range(3):
        watch.add_state(place, 1, math.nan if place else 0.0, 25.0, 0.0)
    assert watch.snapshot().time == 0.0


def test_the_view_resumes_after_a_vehicle_was_missing_for_long():
    watch = watching(0)
    for tick in range(1, 3001):
        watch.add_state(0, tick, 0.0, 25.0, 0.0)
    for place in (1, 2):
        watch.add_state(place, 3000, -60.0 * place, 25.0, 0.0)
    assert watch.snapshot().time == 300.0


@pytest.mark.parametrize(("tick", "mode"), [(19, "optimal"), (20, "silent")])
def test_a_controller_is_silent_once_it_has_missed_a_whole_step(tick, mode):
    assert watching(tick).snapshot().modes() == [mode, mode]


def test_nothing_is_shown_until_the_first_answers_have_come_or_are_overdue():
    watch = Watch(load_settings(followers=1), 1)
    assert watch.snapshot() is None
    seen = []
    for tick in (0, 1):
        for place in (0, 1):
            watch.add_state(place, tick, -60.0 * place, 25.0, 0.0)
        seen.append(watch.snapshot())
    assert seen[0] is None
    assert seen[1].modes() == ["silent"]


def test_a_collision_outranks_the_status():
    assert cruising(2, spacing=[7.0, 6.99]).modes() == ["optimal", "collision"]


def test_a_recorded_step_keeps_its_values():
    faults = {"faults": {"cuts": [{"vehicle": 2}]}}
    run = simulate(load_settings(faults, followers=2, duration=3, headway=0.2))
    now = snapshot_of(run, 2)
    assert now.overview()["spacing_error"] == [0.0, *run.spacing_error[2]]
    assert now.overview()["status"][2] == Status.FALLBACK
    assert [each.decision.alone for each in now.answers] == [False, True]
    assert [each.decision.rounds for each in now.answers] == run.effort["rounds"][2].tolist()
