import pytest
from viewing import answer, cruising

from platoon_mpc.control.messages import Status
from platoon_mpc.views.health import Health, Level


@pytest.mark.parametrize("status", Status)
def test_only_an_optimal_command_is_healthy(status):
    now = cruising(2, answers={2: answer(status)})
    overall, first, second = Health(now.settings).report(now)
    assert first.level == Level.OK
    assert second.values["status"] == status.name.lower()
    assert (second.level == Level.OK) == (overall.level == Level.OK) == (status is Status.OPTIMAL)


def test_a_fault_between_two_reports_is_told_once_and_stays_counted():
    now = cruising(1)
    health = Health(now.settings)
    health.add_answer(1, answer(Status.DEADLINE, latency=0.4, late=True, dropped=2))
    health.add_answer(1, answer())
    told, later = health.report(now)[1], health.report(now)[1]
    assert (told.level, told.message) == (Level.WARN, "missed the deadline")
    assert (told.values["latency_s"], later.values["latency_s"]) == ("0.4000", "0.0120")
    assert later.level == Level.OK
    counts = ("steps", "missed_deadlines", "fallback_steps", "dropped_messages")
    assert [later.values[name] for name in counts] == ["2", "1", "0", "2"]


def test_the_platoon_is_as_well_as_its_worst_vehicle():
    now = cruising(3, answers={1: answer(Status.GUARDED), 3: answer(Status.SILENT)})
    overall, *followers = Health(now.settings).report(now)
    assert [each.level for each in followers] == [Level.WARN, Level.OK, Level.STALE]
    assert overall.level == Level.ERROR
    assert overall.message == "vehicle 3: controller is silent (and 1 more)"


def test_a_collision_is_an_error_whatever_the_solver_says():
    now = cruising(1, spacing=3.0)
    overall = Health(now.settings).report(now)[0]
    assert (overall.level, overall.message) == (Level.ERROR, "vehicle 1: collision")


def test_no_news_is_stale():
    now = cruising(2)
    health = Health(now.settings)
    assert [each.level for each in health.report(None)] == [Level.STALE]
    assert [each.level for each in health.report(now, stalled=True)] == [Level.STALE] * 3
