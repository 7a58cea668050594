import json

import pytest
from traffic_runs import with_events

from platoon_mpc.settings import traffic
from platoon_mpc.settings.events import MAX_EVENTS, Event
from platoon_mpc.settings.loading import load_settings, settings_values
from platoon_mpc.settings.schema import all_vehicles, assumed_brake, newcomer
from platoon_mpc.support.errors import InputError

EXAMPLE = """
preset: cars
events:
  - {time: 10, kind: cut_in, vehicle: 90, ahead_of: 3, gap: 10, speed: 22, driver: steady}
  - {time: 40, kind: cut_out, vehicle: 90}
  - {time: 50, kind: join, vehicle: 11, ahead_of: 5}
  - {time: 50, kind: join, vehicle: 12, gap: 150, length: 16}
  - {time: 110, kind: leave, vehicle: 2}
  - {time: 150, kind: split, vehicle: 6}
  - {time: 210, kind: merge, vehicle: 6}
  - {time: 20, kind: tune, headway: 1.2, weights: {jerk: 0.5}}
"""


def event(time, kind, vehicle=None, **more):
    return {"time": time, "kind": kind, "vehicle": vehicle, **more}


CUT_IN = event(5, "cut_in", 90, ahead_of=2, gap=9)


def test_events_load_and_are_saved_as_format_2(tmp_path):
    (tmp_path / "events.yaml").write_text(EXAMPLE)
    settings = load_settings(tmp_path / "events.yaml")
    new = [(car.id, car.driver, car.length) for car in all_vehicles(settings)[10:]]
    assert new == [(90, "steady", 5), (11, "mpc", 5), (12, "mpc", 16)]
    saved = json.loads(json.dumps(settings_values(settings)))
    assert saved["format"] == 2
    assert load_settings(saved) == settings


def test_only_events_and_human_drivers_raise_the_format():
    assert with_events([]).format == 2
    assert with_events(None, [{}]).format == 1
    assert load_settings({"format": 2}).format == 1


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ([event(1, "leave", 7)], r"events\[0\].vehicle is 7, but no such .* holds 0, 1, 2, 3"),
        ([event(9, "leave", 1), event(2, "leave", 1)], r"events\[0\].vehicle is 1, but no such"),
        ([CUT_IN, event(4, "cut_out", 90)], r"events\[1\].vehicle is 90, but no such"),
        ([CUT_IN, CUT_IN], r"events\[1\].vehicle is 90, which is already in the lane"),
        ([CUT_IN, event(6, "leave", 90)], "no radio and so cannot leave; use cut_out"),
        ([CUT_IN, event(6, "cut_out", 90), event(7, "join", 90)], "has no radio; use cut_in"),
        ([event(1, "leave", 1), event(9, "join", 1, length=9)], r"events\[1\].length differs"),
        ([{**CUT_IN, "ahead_of": 8}], r"events\[0\].ahead_of is 8, but no such"),
        ([{**CUT_IN, "ahead_of": 0}], "ahead_of is 0, the leader"),
        ([{**CUT_IN, "gap": None}], r"events\[0\].gap is missing"),
        ([{**CUT_IN, "gap": -1}], r"events\[0\].gap is -1 m; it must be positive"),
        ([event(1, "cut_out", 1)], "use leave"),
        ([event(1, "leave")], "vehicle is missing"),
        ([event(1, "leave", 0)], "the leader"),
        ([event(1, "leave", 1, gap=3)], "gap has no meaning in a leave"),
        ([event(1, "join", 0)], "already in the lane"),
        ([event(1, "join", 9, ahead_of=3)], "no radio and so cannot open a gap"),
        ([event(1, "join", 9, ahead_of=2, gap=5)], "gap is for a join at the tail"),
        ([event(1, "split", 3)], "no radio and so cannot split"),
        ([event(1, "split", 2), event(2, "split", 2)], "already heads a platoon"),
        ([event(1, "merge", 2)], "a merge needs a split before it"),
        ([event(1, "split", 2), event(2, "merge", 1)], "name one that does: 2"),
        ([event(1, "tune", weights={})], "needs headway, weights or both"),
        ([event(1, "tune", 3, headway=1)], "no radio"),
        ([event(1, "overtake", 1)], "must be one of cut_in"),
        ([event(1, "tune", headway=1)] * (MAX_EVENTS + 1), "the limit is 1,000"),
        ({"time": 1}, "must be a list"),
    ],
)
def test_an_event_that_cannot_happen_is_refused_with_its_place(events, words):
    with pytest.raises(InputError, match=words):
        with_events(events)


def test_a_vehicle_comes_back_as_it_was_and_the_next_heads_the_platoon_that_it_left():
    events = [event(1, "split", 1), event(2, "leave", 1), event(3, "merge", 2), event(4, "join", 1)]
    settings = with_events(events, [{"length": 7}, {}], spacing=10)
    assert newcomer(settings, settings.events[-1]).length == 7


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "sweep"}, "--method is sweep, which cannot take events; use beacon"),
        ({"method": "paper"}, "cannot take events; use beacon"),
        ({"comfort": False}, "events need it"),
        ({"check_optimality": True}, "no central optimum"),
    ],
)
def test_parts_that_cannot_take_events_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        with_events([CUT_IN], **options)


def test_a_human_driver_needs_only_a_distributed_method():
    assert with_events([], method="sweep", comfort=False).format == 2
    with pytest.raises(InputError, match="cannot take human drivers"):
        with_events([], method="central")


def test_events_turn_comfort_on_and_a_newcomers_brakes_count():
    config = {"preset": "highway", "events": [{**CUT_IN, "max_brake": 11}]}
    settings = load_settings(config, method="beacon")
    assert settings.control.comfort
    assert assumed_brake(settings) > 11


def test_a_live_request_is_checked_against_the_events_before_it():
    settings = traffic.with_events(load_settings(platoon="cars"), [Event(3.0, "split", 4)])
    assert load_settings(settings_values(settings)) == settings
    with pytest.raises(InputError, match="already heads"):
        traffic.with_events(settings, [Event(5.0, "split", 4)])
