"""The leaders `cruise` and `eco`, alone and ahead of a platoon."""

import csv
import json
from concurrent.futures import Future

import numpy as np
import pytest

from platoon_mpc.api import InputError, load_settings, simulate
from platoon_mpc.cli.main import main
from platoon_mpc.leader.driving import DrivingLeader
from platoon_mpc.leader.motion import leader_motion, replayed_motion
from platoon_mpc.leader.speed_plan import SpeedPlanner
from platoon_mpc.readers.roads.reading import road_of
from platoon_mpc.sim.simulation import Simulation
from platoon_mpc.studies.batch.job import BatchRun, product_digest

SET, TOP = 22.22, 22.22 + 5 / 3.6
HILL = "distance_m,grade\n0,0\n200,0\n300,0.05\n1300,0.05\n1500,-0.05\n2100,-0.05\n2200,0\n2600,0\n"
CREST = "distance_m,grade\n0,0\n500,0.02\n1000,0.02\n1500,-0.025\n2200,-0.025\n2600,0\n4000,0\n"
# A light leader, and the heaviest truck last.
MIXED = {
    "leader": {"vehicle": {"mass": 15_000}},
    "platoon": {"followers": [{"mass": 20_000}, {"mass": 44_000}]},
}


@pytest.fixture
def trucks(tmp_path):
    def settings(road, config=None, **options):
        (tmp_path / "road.csv").write_text(road)
        return load_settings(config, platoon="trucks", road=tmp_path / "road.csv", **options)

    return settings


def leader_of(settings):
    return DrivingLeader(settings, leader_motion(settings).last_step)


def drive(leader):
    """Position, speed, acceleration and announced acceleration at each step, with nobody behind."""
    rows = []
    while len(rows) <= leader.last_step:
        rows.append(leader.at(len(rows), 1.0))
    return np.array(rows).T


def test_cruise_slows_to_its_power_uphill_and_brakes_only_at_5_kph_over(trucks):
    road = "distance_m,grade\n0,0.04\n5000,0.04\n5000,-0.03\n8000,-0.03\n8000,0\n9000,0\n"
    place, speed, acceleration, _ = drive(leader_of(trucks(road)))
    power = 40_000 * speed * (acceleration + 9.8 * 0.0058) + 0.594 * 7.29 * speed**3
    climbing = np.searchsorted(place, 4900)
    assert (power + 40_000 * 9.8 * 0.04 * speed)[climbing] == pytest.approx(335e3, rel=0.002)
    coasting = (place > 5000) & (place < 7000) & (speed > SET + 0.3) & (speed < TOP - 0.3)
    assert (power - 40_000 * 9.8 * 0.03 * speed)[coasting] == pytest.approx(-14.4e3, abs=300)
    assert (speed[0], speed.max(), speed[-1]) == pytest.approx((SET, TOP, SET), abs=0.01)
    assert place[-2] < 9000 <= place[-1]


@pytest.mark.parametrize("leader", ["cruise", "eco"])
def test_limits_and_stops_are_met_gently(trucks, leader):
    road = "<s>,<v>,<grad>,<stop>\n0,80,0,0\n900,30,-3,0\n950,80,0,0\n1500,0,0,10\n1900,60,0,0"
    settings = trucks(road, leader=leader)
    place, speed, acceleration, _ = drive(leader_of(settings))
    assert (speed - road_of(settings).along(2, place)).max() < 0.1
    assert place[speed == 0] == pytest.approx([1500] * 101, abs=0.3)
    assert -0.7 < acceleration.min() < acceleration.max() < 0.81


def test_the_announcement_has_the_runs_faults(trucks):
    *_, true, told = drive(leader_of(trucks(HILL, announce_delay=0.3, announce_factor=0.5)))
    assert told[3:] == pytest.approx(0.5 * true[:-3])


def test_a_climb_that_the_leader_cannot_make_is_refused(trucks):
    with pytest.raises(InputError, match=r"stalls at 0\.\d+ km, on a grade of 15"):
        leader_motion(trucks("distance_m,grade\n0,0.15\n3000,0.15\n"))


def test_a_real_leader_is_given_ecos_speeds_to_replay(trucks):
    cruise, eco = (replayed_motion(trucks(CREST, leader=name)) for name in ("cruise", "eco"))
    assert eco.position[-1] == pytest.approx(4000, abs=3)
    assert eco.speed.min() < cruise.speed.min() - 1


def test_with_no_road_eco_holds_the_set_speed():
    speed = drive(leader_of(load_settings(platoon="trucks", leader="eco")))[1]
    assert np.abs(speed - SET).max() < 0.05


def test_eco_needs_a_mass():
    with pytest.raises(InputError, match=r"leader\.vehicle\.mass"):
        load_settings(platoon="cars", leader="eco")


@pytest.mark.parametrize("fault", ["fails", "comes late"])
def test_without_a_plan_eco_cruises(trucks, monkeypatch, capsys, fault):
    leader = leader_of(
        trucks("distance_m,grade\n0,0\n1500,0\n1600,-0.03\n2600,-0.03\n", leader="eco")
    )
    if fault == "fails":
        monkeypatch.setattr(SpeedPlanner, "plan", lambda *_: None)
    else:
        leader.eco.submit = lambda work: Future()
    place, speed, *_ = drive(leader)
    # With a plan it would coast toward the descent.
    assert speed[np.searchsorted(place, 1450)] == pytest.approx(SET, abs=0.01)
    assert capsys.readouterr().err.count(f"a plan {fault}") == 1


def test_eco_saves_fuel_in_the_same_time(trucks):
    cruise, eco = (
        simulate(trucks(CREST, leader=name, followers=1, drafting=False)).summary
        for name in ("cruise", "eco")
    )
    assert eco["duration_s"] == pytest.approx(cruise["duration_s"], abs=0.3)
    assert cruise["fuel_saving"][0] == pytest.approx(0, abs=0.002)
    saved = 1 - eco["fuel_l_per_100km"][0] / cruise["fuel_l_per_100km"][0]
    assert eco["fuel_saving"][0] == pytest.approx(saved, abs=0.002)
    assert saved > 0.04
    assert eco["brake_work_mj"][0] < cruise["brake_work_mj"][0] - 0.8


def test_on_the_level_the_fuel_is_that_of_the_fitted_line():
    summary = simulate(load_settings(platoon="trucks", duration=30, followers=1)).summary
    kilowatts = (0.594 * 7.29 * SET**2 + 40_000 * 9.8 * 0.0058) * SET / 1e3
    alone = (2760 + 191 * kilowatts) / 832 / (3.6 * SET) * 100
    assert summary["alone_l_per_100km"] == pytest.approx([alone] * 2, rel=1e-3)
    assert 0.01 < summary["fuel_saving"][0] < 0.03 < summary["fuel_saving"][1] < 0.09
    assert "fuel_l_per_100km" not in simulate(load_settings(platoon="cars", duration=1)).summary


def test_eco_waits_for_the_weakest_where_cruise_gets_a_warning(trucks, tmp_path, capsys):
    together = simulate(trucks(HILL, MIXED, leader="eco", loss=0.2))
    assert together.summary["max_spacing_error_m"] < 10
    assert "left_behind" not in together.summary
    (tmp_path / "mixed.json").write_text(json.dumps({**MIXED, "preset": "trucks"}))
    options = f"--config={tmp_path}/mixed.json", f"--road={tmp_path}/road.csv", f"--out={tmp_path}"
    assert main(["run", *options]) == 0
    assert "cannot hold together from 0.5 km" in capsys.readouterr().out

    (tmp_path / "road.csv").unlink()
    assert main(["report", str(tmp_path), f"--out={tmp_path}"]) == 0
    (figures,) = json.loads((tmp_path / "metrics.json").read_text())["runs"]
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert [each["vehicle"] for each in summary["left_behind"]] == [2]
    assert figures["fuel_saving"] == summary["fuel_saving"]
    assert {"road.png", "fuel.png"} <= {file.name for file in tmp_path.iterdir()}
    with (tmp_path / "trajectory.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["id"] == "0"]
    assert max(float(row["elevation_m"]) for row in rows) == pytest.approx(55, abs=0.2)
    litres = sum(float(row["fuel_g"] or 0) for row in rows) / 832
    assert litres / summary["distance_m"] * 1e5 == pytest.approx(summary["fuel_l_per_100km"][0])


@pytest.mark.parametrize(
    ("config", "tonnes"),
    [
        ({}, 64),
        ({"faults": {"cuts": [{"vehicle": 2, "start": 3}]}}, 20),
        ({"events": [{"time": 3, "kind": "split", "vehicle": 2}]}, 20),
        ({"events": [{"time": 1, "kind": "join", "vehicle": 7, "ahead_of": 2, "mass": 30e3}]}, 94),
    ],
    ids=["heard", "cut off", "split", "joined"],
)
def test_eco_knows_only_those_whose_word_reaches_it(trucks, config, tonnes):
    run = Simulation(trucks("distance_m,grade\n0,0\n1500,0\n", MIXED | config, leader="eco"))
    assert run.run().complete
    convoy = run.world.backend.driver.convoy
    assert convoy.mass == 1000 * tonnes
    assert convoy.free_mass == (44_000 if tonnes > 20 else 20_000)
    assert convoy.specific_power == pytest.approx(335e3 / convoy.free_mass)


def test_a_batchs_run_brings_its_road(trucks, tmp_path):
    def job(road):
        settings = trucks(road, followers=1, duration=20)
        return BatchRun(
            settings, leader_motion(settings), None, product_digest(), road_of(settings)
        )

    level, climb = (
        job("distance_m,grade\n0,0\n900,0\n"),
        job("distance_m,grade\n0,0.01\n900,0.01\n"),
    )
    assert level.digest() != climb.digest()
    (tmp_path / "road.csv").unlink()
    # A climb of 1% takes 3.92 kN, which is 25 l/100 km.
    extra = climb()[0]["mean_fuel_l_per_100km"] - level()[0]["mean_fuel_l_per_100km"]
    assert extra == pytest.approx(25, abs=0.5)
