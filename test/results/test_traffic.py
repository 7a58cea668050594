import csv

import numpy as np
import pytest
from traffic_runs import EVENTS, cruise, log_of, record, with_events

from platoon_mpc.results.lane import Role
from platoon_mpc.results.output import save_numbers
from platoon_mpc.results.ride import time_outside_comfort
from platoon_mpc.results.summary import describe, summarise

HEAD, MEMBER, STRANGER = Role.HEAD, Role.MEMBER, Role.STRANGER


def test_the_trajectory_lists_who_is_in_the_lane(tmp_path):
    save_numbers(cruise(), tmp_path, None)
    with (tmp_path / "trajectory.csv").open() as file:
        rows = list(csv.DictReader(file))

    def at(time, name):
        return [row[name] for row in rows if row["time_s"] == time]

    assert at("1.0", "id") == ["0", "1", "90", "2", "3"]
    assert at("1.0", "vehicle") == ["0", "1", "2", "3", "4"]
    assert at("1.0", "role") == ["head", "member", "stranger", "member", "human"]
    assert at("1.0", "cooperating") == ["0", "1", "0", "0", "0"]
    assert at("1.0", "gap_m") == ["", "25.0", "7.0", "6.0", "25.0"]
    assert at("1.0", "spacing_error_m") == ["", "6.5", "", "-5.5", ""]
    assert at("1.0", "status") == ["", "optimal", "", "optimal", ""]
    assert at("3.0", "id") == ["0", "2", "3", "11"]


def test_the_summary_counts_controllers_and_ends_every_manoeuvre():
    summary = summarise(cruise())
    assert (summary["format"], summary["collisions"], summary["min_gap_m"]) == (2, 0, 6.0)
    assert summary["vehicle_steps"] == 30 + 41 + 21
    assert summary["max_spacing_error_m"] == 36.5
    ends = [(own["kind"], own["ended_s"], own["outcome"]) for own in summary["manoeuvres"]]
    assert ends == [("join", 3.4, "completed"), ("leave", 3, "completed"), ("split", 4, "aborted")]
    assert "aborted after 0.5 s: the run ended" in describe(summary)


def test_a_collision_just_before_a_vehicle_cuts_out_is_found():
    def least_gap(speed):
        steps = [
            [(0, 100, 20, HEAD), (90, 50, speed, STRANGER), (2, 37.5, 20, MEMBER)],
            [(0, 102, 20, HEAD), (2, 39.5, 20, MEMBER)],
        ]
        run = record(with_events(EVENTS), steps)
        return run.least_gap()[1], summarise(run)["collided_vehicles"]

    assert least_gap(10) == (pytest.approx(-0.5), [2])
    assert least_gap(20) == (pytest.approx(0.5), [])


def test_a_vehicle_that_cuts_in_counts_only_from_then_on():
    steps = [
        [(0, 100, 20, HEAD), (2, 37.5, 20, MEMBER)],
        [(0, 102, 20, HEAD), (90, 52, 40, STRANGER), (2, 39.5, 20, MEMBER)],
    ]
    assert summarise(record(with_events(EVENTS), steps))["min_gap_m"] == 0.5


def test_a_strangers_own_gap_is_not_a_members():
    rows = [(0, 100, 20, HEAD), (90, 94, 20, STRANGER), (2, 70, 20, MEMBER)]
    summary = summarise(record(with_events(EVENTS), [rows]))
    assert (summary["min_gap_m"], summary["min_member_gap_m"]) == (1, 12)


def test_events_after_the_end_are_named():
    summary = summarise(record(with_events(EVENTS[:2]), [[(0, 0, 20, HEAD)]] * 11))
    assert summary["skipped_events"] == ["the run ended at 1 s, before events[1]; raise --duration"]


def test_a_leader_that_is_alone_has_a_summary(tmp_path):
    run = record(with_events([], [{"driver": "human"}]), [[(0, 0, 20, HEAD)], [(0, 2, 20, HEAD)]])
    assert "none" in describe(save_numbers(run, tmp_path, None))


def behind_a_leader(speed):
    speed = np.pad(speed, ((0, 0), (1, 0)))
    return log_of(0 * speed, speed, 0.5)


def test_time_outside_comfort_is_the_worst_vehicles():
    hard = [0, -4, -4, -4, 0, 0, 0, 0, 0, 0]
    at_the_limits = [-3.5, -3.5, -2.25, -1, 0.25, 1.5, 2, 2, 2, 2]
    eager = [2.5] * 2 + [1.5] * 8
    speed = 20 + 0.5 * np.cumsum([[0] * 3, *zip(hard, at_the_limits, eager, strict=True)], axis=0)
    assert time_outside_comfort(behind_a_leader(speed)) == {
        "any": 2,
        "braking": 1.5,
        "acceleration": 1,
        "jerk": 1,
    }
    assert time_outside_comfort(behind_a_leader(speed[:, 1:2]))["any"] == 0
    assert time_outside_comfort(behind_a_leader(speed[:1]))["any"] == 0
