"""The campaign under agreed braking, and that it would find a fault there."""

import pytest

from platoon_mpc.control.agreement import limiter, protocol
from platoon_mpc.studies.campaign.driving import drive
from platoon_mpc.studies.campaign.search import INSIDE_MARGIN, draw
from platoon_mpc.studies.campaign.space import PLAIN, Space, spelled_out

AGREED = PLAIN | {"agreed_braking": 3.5, "followers": 2}


def test_stops_against_leases_outages_restarts_and_manoeuvres_keep_margin_and_promises():
    tally = draw(Space(assignments=["agreed_braking=1.5..7", "event=none"]), range(25))
    gap, choices = tally.closest[0]
    assert not tally.errors
    assert gap > INSIDE_MARGIN, f"--replay {spelled_out(choices)}"
    assert "left the lane" in tally.events


def test_a_watchdog_that_ignores_the_promise_is_found(monkeypatch):
    case = AGREED | {"crash_for": 6.0, "victim": "first"}
    assert drive(case).gap > INSIDE_MARGIN
    monkeypatch.setattr(limiter.BrakeLimiter, "limited", lambda _, time, command, speed: command)
    with pytest.raises(ArithmeticError, match="promise"):
        drive(case)


def test_a_follower_that_counts_on_a_lease_for_too_long_is_found(monkeypatch):
    case = AGREED | {"followers": 0, "outage": "first", "outage_share": 1.05}
    assert drive(case).gap > INSIDE_MARGIN
    begin = protocol.Promisee.begin

    def begin_with_endless_leases(self, *arguments):
        begin(self, *arguments)
        self.leases = tuple(each._replace(until=10_000) for each in self.leases)

    monkeypatch.setattr(protocol.Promisee, "begin", begin_with_endless_leases)
    assert drive(case).gap < 0.0
