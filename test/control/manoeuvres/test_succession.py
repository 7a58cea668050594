"""A platoon that has split off stays apart when its head leaves unheard."""

from pathlib import Path

import pytest
from rides import LTE, NOISE, drive

from platoon_mpc.api import load_settings, simulate
from platoon_mpc.control.manoeuvres.messages import Surroundings
from platoon_mpc.control.manoeuvres.negotiator import Negotiator
from platoon_mpc.control.manoeuvres.situation import Neighbour, Situation
from platoon_mpc.control.radio.beacon import Presence

CASES = Path(__file__).parents[2] / "cases"
# At 20 m/s a member keeps 18.5 m, and a head 28 m more.
MEMBER, HEAD = 18.5, 46.5


def test_the_next_member_heads_the_platoon_until_it_merges():
    summary = simulate(load_settings(CASES / "lost_head.yaml")).summary
    assert [each["outcome"] for each in summary["manoeuvres"]] == ["completed"] * 3


def gaps(faults, leaves, split=1, **options):
    """Each remaining follower's gap just before 100 s and at the end, by id."""
    events = [{"time": 1, "kind": "split", "vehicle": split}] if split else []
    events += [{"time": time, "kind": "leave", "vehicle": own} for own, time in leaves.items()]
    run = drive(((0, 20), (150, 20)), {"faults": faults, "events": events}, followers=4, **options)
    return {
        own: (run.gap[990, place], run.gap[-1, place])
        for place, own in enumerate(run.ids[1:])
        if own not in leaves
    }


def outage(end):
    return {"loss": 1, "start": 39, "end": end}


def cut(*vehicles):
    return {"cuts": [{"vehicle": own, "start": 39, "end": 100} for own in vehicles]}


@pytest.mark.parametrize(
    ("faults", "leaves", "split", "head"),
    [
        (outage(41), {1: 40}, 1, 2),
        (outage(100), {1: 60}, 1, 2),
        (outage(100), {2: 40}, 2, 3),
        (outage(100) | {"crashes": [{"vehicle": 2, "start": 45, "end": 45.2}]}, {1: 60}, 1, 2),
        (cut(1), {1: 45}, 1, 2),
        (cut(2), {1: 45}, 1, 2),
        (outage(100), {1: 40, 2: 41}, 1, 3),
        (outage(100), {1: 40, 2: 70}, 1, 3),
        (outage(100), {2: 40, 1: 70}, 1, 3),
        (outage(100), {1: 40, 2: 50, 3: 60}, 1, 4),
        (outage(100), {1: 40, 2: 50}, 2, 3),
        (outage(100), {2: 40}, 1, 1),
        (outage(100), {3: 40, 2: 41}, 1, 1),
        (outage(100), {2: 40, 3: 41}, 1, 1),
        (outage(100), {1: 40, 2: 41}, 0, None),
    ],
)
@pytest.mark.parametrize("noise", [{}, NOISE])
def test_exactly_the_first_that_remains_is_the_head(faults, leaves, split, head, noise):
    for own, (earlier, last) in gaps(faults, leaves, split, **noise).items():
        assert last == pytest.approx(HEAD if own == head else MEMBER, abs=2), own
        assert own != head or earlier > HEAD - 2


def test_a_restarted_controller_takes_over_by_what_it_last_reported():
    says = Presence(100.0, heads=True)

    def situation(ahead):
        around = Surroundings(80.0)
        heard = {ahead: Neighbour(says, 0.0, 100.0)}
        return Situation(0.0, around, 20.0, 0.0, 20.0, 20.0, 20.0, 0.0, False, ahead, heard)

    before = Negotiator(2, 5.0, heads=False)
    assert not before.step(situation(1)).heads
    reported = before.succession.membership
    assert not Negotiator(2, 5.0, False, reported).step(situation(1)).heads
    assert Negotiator(2, 5.0, False, reported).step(situation(0)).heads


def test_a_lossy_radio_makes_no_new_head():
    found = gaps({}, {3: 40}, **LTE | {"loss": 0.6, "burst": 30})
    assert [own for own, (_, last) in found.items() if last > 35] == [1]
