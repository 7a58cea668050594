import pytest
from matplotlib.figure import Figure
from rides import drive
from traffic_runs import EVENTS, cruise, record, with_events

from platoon_mpc.results.lane import Role
from platoon_mpc.results.output import save_numbers
from platoon_mpc.results.saved_run import load_run
from platoon_mpc.results.snapshot import snapshot_of
from platoon_mpc.views.health import Health, Level
from platoon_mpc.views.road_view import TrafficView
from platoon_mpc.views.scene import scene
from platoon_mpc.views.terminal_table import platoon_table


def test_the_scene_shows_strangers_and_links_those_that_cooperate():
    shapes = scene(snapshot_of(cruise(), 10))
    boxes = [own for own in shapes if own.group == "vehicles" and own.kind == "box"]
    assert [box.size[0] for box in boxes] == [5, 5, 12, 5, 5]
    labels = [own.text.split("\n")[::2] for own in shapes if own.group == "labels"]
    assert labels[1:] == [["1"], ["90", "stranger"], ["2", "alone"], ["3", "human"]]
    along = [point[0] for point in shapes[-1].points]
    assert (min(along), max(along)) == pytest.approx((-32.5, -2.5))


def test_the_table_has_a_row_for_each_in_the_lane():
    now = snapshot_of(cruise(), 10)
    assert [line.split()[:3] for line in platoon_table(now, 100, 20)[3:]] == [
        ["1", "cooperating", "optimal"],
        ["90", "stranger", "12.00"],
        ["2", "alone", "optimal"],
        ["3", "human", "30.00"],
    ]
    *rows, rest = platoon_table(now, 100, 6)[3:]
    assert [row.split()[0] for row in rows] == ["90", "3"]
    assert rest == "and 2 more: 0 not optimal, errors up to 6.500 m"


def test_health_follows_vehicles_by_id_and_has_no_finding_without_a_controller():
    run = cruise()
    health = Health(run.settings)
    for now in (snapshot_of(run, step) for step in range(31)):
        for car, answer in zip(now.followers, now.answers, strict=True):
            health.add_answer(car.id, answer)
    overall, *own = health.report(snapshot_of(run, 30))
    assert (overall.values["lane"], overall.values["cooperating"]) == ("0 2 3 11", "2")
    assert [(each.vehicle, each.values["standing"], each.values["steps"]) for each in own] == [
        (2, "cooperating", "31"),
        (11, "joining", "11"),
    ]


def test_a_strangers_collision_is_the_platoons():
    run = record(with_events(EVENTS), [[(0, 0, 20, Role.HEAD), (90, -4, 20, Role.STRANGER)]])
    (overall,) = Health(run.settings).report(snapshot_of(run, 0))
    assert (overall.level, overall.message) == (Level.ERROR, "vehicle 90: collision")


def test_every_live_view_takes_a_leader_that_is_alone():
    now = snapshot_of(record(with_events([]), [[(0, 0, 20, Role.HEAD)]]), 0)
    assert len(platoon_table(now, 80, 20)) == 3
    assert sum(own.group == "labels" for own in scene(now)) == 1
    assert Health(now.settings).report(now)[0].values["lane"] == "0"


def test_the_animation_names_who_is_there_and_what_is_going_on(tmp_path):
    save_numbers(cruise(), tmp_path, None)
    axes = Figure().subplots()
    road = TrafficView(axes, load_run(tmp_path, "").log, "", view=130.0, frame=0.01)

    def texts(time):
        road.show(time)
        return {text.get_text() for text in axes.texts} - {"", f"{time:.1f} s"}

    assert texts(1.05) == {"0", "1", "90", "2", "3", "90 cuts in"}
    assert texts(3.1) == {"0", "2", "3", "11", "11 joins     1 leaves: completed"}


def test_a_joiner_waits_beside_its_place_while_the_platoon_catches_up_with_the_leader(tmp_path):
    config = {
        "platoon": {"followers": [{"start_spacing": 200}, {}]},
        "events": [{"time": 0, "kind": "join", "vehicle": 11, "ahead_of": 2}],
    }
    save_numbers(drive(((0, 15), (30, 15)), config), tmp_path, None)
    axes = Figure().subplots()
    TrafficView(axes, load_run(tmp_path, "").log, "", view=250.0, frame=0.01).show(10.0)
    along = {text.get_text(): text.get_position()[0] for text in axes.texts}
    assert along["2"] < along["11"] < along["1"]
