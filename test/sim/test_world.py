"""Cars in open traffic, in closed loop."""

from pathlib import Path

import numpy as np
import pytest
from manual import run_page
from rides import BRAKE, LTE, NOISE, STOP, drive

from platoon_mpc.control.messages import Status
from platoon_mpc.leader.motion import leader_motion
from platoon_mpc.results.lane import Role
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.simulation import simulate
from platoon_mpc.sim.world import World

EXAMPLE = Path(__file__).parents[2] / "config" / "open_traffic.yaml"
LOSSY = {**LTE, "loss": 0.3}
USUAL_GAP = 2.5 + 0.8 * 24
WITH_A_HUMAN = {"platoon": {"followers": [{}, {"driver": "human"}, {}, {}]}}


def event(time, kind, vehicle, **more):
    return {"time": time, "kind": kind, "vehicle": vehicle, **more}


def cruise(seconds, speed=24):
    return (0, speed), (seconds, speed)


def play(leader, *events, config=None, followers=4, **options):
    return drive(leader, {"events": list(events), **(config or {})}, followers=followers, **options)


def outcomes(run):
    return [each.outcome for each in run.manoeuvres]


def line(run, step=-1):
    return [run.ids[column] for column in run.rows_at(step % run.steps)["vehicle"][1:]]


def gap_of(run, own_id):
    return run.gap[:, run.ids.index(own_id) - 1]


def hardest_braking(run):
    return -np.nanmin(np.diff(run.speed, axis=0)) / run.settings.control.period


def is_closed_up(run, step=-1):
    return np.nanmax(np.abs(run.gap[step] - USUAL_GAP)) < 0.5


@pytest.mark.parametrize("seed", range(3))
def test_the_example_meets_its_figures(seed):
    settings = load_settings(EXAMPLE, seed=seed)
    assert (settings.faults.loss, settings.faults.jitter) == (0.3, LTE["jitter"])
    run = simulate(settings)
    assert [each.kind for each in run.manoeuvres] == ["join", "join", "leave", "split", "merge"]
    assert outcomes(run) == ["completed"] * 5
    assert not run.skipped_events
    assert max(each.ended_s - each.requested_s for each in run.manoeuvres) < 45
    assert run.log().gap[run.log().controlled].min() > 10
    assert hardest_braking(run) < 3.5
    assert line(run) == [1, 3, 4, 11, 5, 6, 7, 8, 9, 10, 12]
    # Before the first join, the split and the end, the platoon has closed up.
    assert all(is_closed_up(run, step) for step in (599, 1599, -1))
    assert gap_of(run, 6)[2099] == pytest.approx(2.5 + 2.2 * 24, abs=0.5)
    assert run.column("role")[2099, run.ids.index(6)] == Role.HEAD


@pytest.mark.parametrize("driver", ["steady", "human"])
@pytest.mark.parametrize("faults", [{}, {**LTE, **NOISE}])
def test_a_gentle_cut_in_is_answered_gently_and_by_radar(driver, faults):
    cut_in = event(5, "cut_in", 90, ahead_of=2, gap=9, driver=driver)
    run = play(cruise(40), cut_in, **faults)
    assert hardest_braking(run) < 1.0
    assert gap_of(run, 2)[50:].min() > 8.8
    cooperating = run.column("cooperating")[:, 2]
    assert cooperating[10:50].all()
    assert not cooperating[50:].any()
    assert gap_of(run, 2)[-1] > USUAL_GAP - 1


@pytest.mark.parametrize("faults", [{}, {**LTE, **NOISE}])
@pytest.mark.parametrize(
    ("speed", "closing"), [(24, 1), (24, 3), (8, 4), (16, 6), (30, 9), (16, 16), (33, 20)]
)
def test_the_closest_cut_in_that_r157_calls_avoidable_is_survived(speed, closing, faults):
    gap = closing * (closing / 12 + 0.35)
    cut_in = event(2, "cut_in", 90, ahead_of=1, gap=gap, speed=speed - closing, driver="steady")
    # Follower 1 is at the speed limit, so it cannot close the hole that the stranger takes.
    spread = {"platoon": {"followers": [{"start_spacing": gap + 40}, {}, {}, {}]}}
    run = play(cruise(12, speed), cut_in, config=spread, max_speed=speed, **faults)
    assert gap_of(run, 1)[20] == pytest.approx(gap)
    assert run.least_gap().min() > 0.1


def test_a_stranger_that_brakes_is_answered_while_the_gap_is_still_short():
    stop = (0, 24), (15, 24), (21, 0), (28, 0)
    run = play(stop, event(5, "cut_in", 90, ahead_of=1, gap=9))
    assert run.least_gap().min() > 0.5
    assert np.nanmax(run.speed[-1]) < 0.5


def test_a_cut_out_reveals_a_slower_car_and_the_platoon_closes_up_after_it():
    run = play(
        cruise(110),
        event(0, "cut_in", 90, ahead_of=1, gap=90, speed=14, driver="steady"),
        event(0, "cut_in", 91, ahead_of=1, gap=22, driver="steady"),
        event(5, "cut_out", 91),
        event(15, "cut_out", 90),
        config={"platoon": {"followers": [{"start_spacing": 105}, {}, {}]}},
        followers=3,
    )
    assert run.speed[49, run.ids.index(91)] == pytest.approx(24)
    assert run.speed[149, 1] == pytest.approx(14, abs=1)
    assert hardest_braking(run) < 3.5
    assert run.least_gap()[:3].min() > 10
    assert is_closed_up(run)
    assert run.column("cooperating")[-1, 1:4].all()


def test_a_human_that_squeezes_in_does_not_brake_for_a_vehicle_that_pulls_away():
    run = play(cruise(10, 9), event(1, "cut_in", 90, ahead_of=1, gap=4.4, speed=3.5))
    assert np.nanmin(run.speed[:, run.ids.index(90)]) > 3.4
    assert run.least_gap().min() > 0.25


def test_a_join_behind_a_human_completes():
    run = play(cruise(55), event(1, "join", 11, ahead_of=3), config=WITH_A_HUMAN, **LOSSY)
    assert outcomes(run) == ["completed"]
    assert line(run) == [1, 2, 11, 3, 4]


def test_a_steady_driver_does_not_drive_into_the_vehicle_ahead():
    run = play(STOP, event(1, "cut_in", 90, ahead_of=1, gap=11, driver="steady"), followers=1)
    stranger = run.ids.index(90)
    assert run.speed[100, stranger] == pytest.approx(25)
    assert run.least_gap()[stranger - 1] > 0


def test_a_steady_driver_does_not_creep_into_the_vehicle_ahead():
    run = play(
        cruise(30),
        event(1, "cut_in", 90, ahead_of=1, gap=15, speed=24.2, driver="steady"),
        followers=1,
    )
    assert run.least_gap().min() > 0.5


@pytest.mark.parametrize("start", [1.1, 2, 8])
def test_a_human_that_has_just_cut_in_survives_a_hard_stop(start):
    stop = (0, 24), (start, 24), (start + 3, 0), (start + 9, 0)
    run = play(stop, event(1, "cut_in", 90, ahead_of=1, gap=9), followers=1)
    assert run.least_gap().min() > 0.2


def test_a_gap_opens_before_a_truck_enters_it():
    run = play(cruise(50), event(1, "join", 11, ahead_of=3, length=16), **LOSSY)
    entry = np.argmax(np.isfinite(run.position)[:, run.ids.index(11)])
    assert outcomes(run) == ["completed"]
    assert line(run) == [1, 2, 11, 3, 4]
    for own in (11, 3):
        assert gap_of(run, own)[entry] > 2.5 + 0.8 * run.speed[entry, run.ids.index(own)] - 1
    assert is_closed_up(run)


@pytest.mark.parametrize("joiner", [{"gap": 15, "speed": 33}, {"gap": 3}])
def test_a_join_at_the_tail_with_no_room_to_stop_is_refused(joiner):
    run = play(cruise(3), event(1, "join", 11, **joiner), followers=1)
    assert outcomes(run) == ["refused"]
    assert run.skipped_events[0].startswith("events[0]")
    assert line(run) == [1]


@pytest.mark.parametrize("joiner", [{"speed": 35}, {"max_brake": 3, "dead_time": 0.5}])
def test_a_join_at_the_tail_starts_with_room_to_stop(joiner):
    stop = (0, 24), (1, 24), (4, 0), (15, 0)
    run = play(stop, event(1, "join", 11, **joiner), followers=1)
    assert line(run) == [1, 11]
    assert run.least_gap().min() > 0.5


def test_requests_at_once_each_get_an_outcome():
    run = play(
        cruise(60),
        event(1, "join", 11, ahead_of=3),
        event(1, "join", 12, ahead_of=3),
        event(1, "join", 13, ahead_of=1),
        event(1, "leave", 2),
        event(1, "split", 4),
        event(2, "merge", 4),
        **LOSSY,
    )
    assert sorted(outcomes(run)[:2]) == ["completed", "refused"]
    assert outcomes(run)[2:] == ["completed"] * 4
    assert run.least_gap().min() > 15
    assert hardest_braking(run) < 3.5


@pytest.mark.parametrize(("crashed", "join"), [(2, "completed"), (3, "completed"), (11, "aborted")])
def test_a_restart_in_mid_manoeuvre(crashed, join):
    """A silent joiner brakes fully, and so falls behind the vehicle that was making room."""
    crash = {"faults": {"crashes": [{"vehicle": crashed, "start": 8, "end": 9}]}}
    events = event(1, "join", 11, ahead_of=3), event(1, "split", 2)
    run = play(cruise(60), *events, config=crash, followers=3, **LOSSY)
    assert outcomes(run) == [join, "completed"]
    assert run.least_gap().min() > 5


def test_the_head_of_a_platoon_stays_so_after_a_restart_and_hands_over_when_it_leaves():
    crash = {"faults": {"crashes": [{"vehicle": 2, "start": 35, "end": 35.2}]}}
    run = play(cruise(90), event(1, "split", 2), event(60, "leave", 2), config=crash, followers=3)
    apart = pytest.approx(2.5 + 2.2 * 24, abs=1)
    assert gap_of(run, 2)[599] == apart
    assert gap_of(run, 3)[-1] == apart


@pytest.mark.parametrize("start", [3, 12, 20.5, 23, 25])
def test_a_hard_stop_in_mid_manoeuvre(start):
    leader = (0, 24), (start, 24), (start + 3, 0), (start + 8, 0), (start + 20, 18), (65, 18)
    events = event(1, "join", 11, ahead_of=2), event(1, "join", 12, gap=100), event(1, "split", 3)
    run = play(leader, *events, followers=3, **LOSSY, **NOISE)
    assert outcomes(run) == ["completed"] * 3
    assert run.least_gap().min() > 0.5


def test_a_stranger_that_takes_the_gap_ends_the_join():
    run = play(
        cruise(40),
        event(1, "join", 11, ahead_of=2),
        event(8, "cut_in", 90, ahead_of=2, gap=3, length=3, driver="steady"),
    )
    assert outcomes(run) == ["aborted"]
    assert line(run) == [1, 90, 2, 3, 4]


def test_an_event_that_cannot_happen_is_skipped_and_named():
    run = play(
        cruise(20),
        event(1, "cut_in", 90, ahead_of=2, gap=18),
        event(2, "join", 11, ahead_of=2),
        event(15, "leave", 11),
        loss=1.0,
    )
    assert [note.split(",")[0] for note in run.skipped_events] == ["events[0]", "events[2]"]
    assert outcomes(run) == ["refused"] * 2
    assert line(run) == [1, 2, 3, 4]


@pytest.mark.parametrize("options", [{}, {"method": "sweep"}, {"platoon": "medium"}])
def test_a_human_follower_is_a_silent_neighbour(options):
    run = drive(STOP, WITH_A_HUMAN, **options)
    assert run.least_gap().min() > 0.5
    assert not run.effort["messages"][:, 1].any()
    assert run.effort["alone"][8:, 2].all()
    assert (run.effort["status"] != Status.SILENT).all()


def test_a_human_keeps_its_own_gap_and_reacts_late():
    run = drive(BRAKE, {"platoon": {"followers": [{"driver": "human"}]}})
    assert run.gap[:50, 0] == pytest.approx(2 + 1.5 * 25)
    assert run.speed[:58, 1] == pytest.approx(25)
    assert run.speed[58, 1] < 25 - 1e-4


def test_a_new_headway_is_eased_in_and_outlives_a_restart():
    tune = {"time": 1, "kind": "tune", "headway": 1.2, "weights": {"jerk": 0.5}}
    crash = {"faults": {"crashes": [{"vehicle": 4, "start": 40, "end": 40.1}]}}
    run = play(cruise(60), tune, config=crash)
    assert np.abs(np.diff(run.gap[:400], axis=0)).max() < 0.05
    assert run.gap[-1] == pytest.approx(2.5 + 1.2 * 24, abs=0.2)
    assert gap_of(run, 4)[400:].min() > 2.5 + 1.2 * 24 - 1


def test_a_vehicle_hears_a_few_radios_however_long_the_platoon():
    events = [event(0, "join", 2000, ahead_of=500), event(0, "join", 2001, gap=400)]
    settings = load_settings({"events": events}, platoon="cars", followers=1000, duration=1)
    views = World(settings, leader_motion(settings)).sense()
    assert views[2].hears == (0, 1, 3, 4)
    assert views[500].hears == (498, 499, 501, 502, 2000)
    assert len(views[2000].hears) < 25
    assert views[2001].hears == ()


def test_the_command_in_the_manual_reports_every_manoeuvre(tmp_path):
    [printed] = run_page("traffic.md", tmp_path)
    assert printed.count("completed after") == 5
