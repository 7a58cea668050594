"""Followers on hills and under speed limits, judged by the world's truth."""

import numpy as np
import pytest
from rides import LTE, NOISE, SIZES, accelerations, drive, jerks

from platoon_mpc.api import load_settings, simulate
from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.messages import Measurement, located
from platoon_mpc.control.safety.guard import Guard
from platoon_mpc.model.road import make_road
from platoon_mpc.readers.roads.reading import road_given
from platoon_mpc.sim.guarantee import voiding_choices

SPEED = 22.22
BRINK = make_road([0, 400, 400], [0.02, 0.02, -0.07])
ROLLING = make_road(at := np.arange(0.0, 6001.0, 20.0), 0.025 * np.sin(2 * np.pi * at / 3000))


def on(road, leader, config=None, **options):
    with road_given(road):
        return drive(leader, config, **{"platoon": "trucks", **options})


def cruise(seconds, speed=SPEED):
    return (0, speed), (seconds, speed)


def gaps(run, length=16.5):
    return -np.diff(run.position, axis=1) - length


def errors(run):
    return gaps(run) - 3.0 - 0.8 * run.speed[:, 1:]


def loaded(*tonnes):
    return {"platoon": {"followers": [{"mass": 1000 * each} for each in tonnes]}}


def test_on_a_long_climb_a_truck_settles_at_the_speed_that_its_power_gives():
    run = on(make_road([0], 0.04), cruise(250), followers=1, drafting=False)
    speed = run.speed[-1, 1]
    force = 40_000 * 9.8 * (0.0058 + np.sin(np.arctan(0.04))) + 0.5 * 1.188 * 7.29 * speed**2
    assert force * speed == pytest.approx(335_000, rel=1e-3)
    speed = (run.speed[1:, 1] + run.speed[:-1, 1]) / 2
    force += 40_000 * accelerations(run)[:, 0] + 0.5 * 1.188 * 7.29 * (speed**2 - speed[-1] ** 2)
    assert (force * speed).max() < 1.002 * 335_000


@pytest.mark.parametrize(("drafting", "shares"), [(True, [0.815, 0.815, 0.751]), (False, [1] * 3)])
def test_the_command_that_holds_a_speed_shows_the_draft(drafting, shares):
    run = on(None, cruise(30), drafting=drafting)
    drag = (run.command[-1, 1:] - 9.8 * 0.0058) / (1.188 * 7.29 / 80_000 * SPEED**2)
    assert drag == pytest.approx(shares, abs=0.005)
    assert np.abs(errors(run)).max() < 0.1


@pytest.mark.parametrize("method", ["beacon", "sweep", "scp-dr"])
def test_a_previewed_hill_hardly_disturbs_the_gap(method):
    """This platoon has no observer, so only its map tells it of the grade."""
    hill = make_road([0, 100, 200, 400, 450], [0, 0, 0.06, 0.06, 0])
    options = {"platoon": "highway", "followers": 3, "offset_free": False, "headway": 1.2}
    level, hilly = (on(road, cruise(25), method=method, **options) for road in (None, hill))
    unknown = on(None, cruise(25), method=method, grade=0.06, **options)
    assert hilly.command[:, 1:].max() > level.command[:, 1:].max() + 0.55
    disturbed, surprised = (np.abs(it.position - level.position).max() for it in (hilly, unknown))
    assert disturbed < 0.7 * surprised


def test_the_gap_opens_in_good_time_for_a_descent_that_begins_at_once():
    descent = make_road([0, 900, 900, 1500, 1500], [0, 0, -0.05, -0.05, 0])
    run = on(descent, cruise(110), **NOISE, **LTE)
    assert gaps(run)[np.searchsorted(run.position[:, 1], 850), 0] > 24.0
    assert accelerations(run).min() > -0.7
    assert 3.0 < errors(run).max() < 8.0
    assert errors(run)[-1].max() < 2.0


@pytest.mark.parametrize("stop_at", [14, 17, 19, 21, 30])
@pytest.mark.parametrize("options", [{}, {"comfort": False, "headway": 0.3}, {**NOISE, **LTE}])
def test_a_full_stop_at_the_brink_of_a_descent_is_safe(stop_at, options):
    stop = (0, SPEED), (stop_at, SPEED), (stop_at + SPEED / 6, 0), (stop_at + 25, 0)
    run = on(BRINK, stop, loaded(15, 30, 20), **options)
    assert gaps(run).min() > 0.49
    assert run.speed[-1].max() < 1e-6


def test_a_truck_whose_controller_dies_on_a_climb_is_not_run_into():
    """The climb adds to its brakes, and the truck behind has not yet reached it."""
    config = loaded(15, 15) | {"faults": {"crashes": [{"vehicle": 1, "start": 19.5}]}}
    wall = make_road([0, 400, 400], [0, 0, 0.1])
    run = on(wall, cruise(30), config, comfort=False, headway=0.3)
    assert accelerations(run)[:, 0].min() < -6.8
    assert gaps(run).min() > 0.49


@pytest.mark.parametrize("size", SIZES.values(), ids=SIZES)
@pytest.mark.parametrize("comfort", [True, False])
def test_followers_keep_to_a_speed_limit_that_the_leader_ignores(size, comfort):
    speed, seconds = 24 * size.speed, 60 * size.time
    start, end = 0.3 * speed * seconds, 0.4 * speed * seconds
    road = make_road([0, start, end], 0.0, [np.inf, speed / 2, np.inf])
    with road_given(road):
        config = size.config(2)
        run = drive(cruise(seconds, speed), config, platoon=size.preset, comfort=comfort)
    own, place = run.speed[:, 1:], run.position[:, 1:]
    assert own[(place > start) & (place < end)].max() == pytest.approx(speed / 2, rel=0.02)
    assert own[-1].min() > 0.95 * speed
    ride = run.settings.ride
    assert accelerations(run).min() > -ride.braking
    assert not comfort or np.abs(jerks(run)).max() <= ride.jerk


def test_a_bend_slows_small_cars_on_every_lap():
    bend = [0, 0, 1, 1, 0, 0]
    circuit = make_road([0, 8, 8, 11, 11, 20], curvature=bend, lateral_acceleration=2, closed=True)
    run = on(circuit, cruise(40, 2.5), platoon="robots", followers=1)
    speed, (laps, place) = run.speed[:, 1], np.divmod(run.position[:, 1], 20)
    in_bend = (place > 8) & (place < 11)
    assert len(set(laps[in_bend])) >= 4
    assert speed[in_bend].max() == pytest.approx(np.sqrt(2), rel=0.02)
    assert speed.max() > 2.4


def test_a_limit_under_the_minimum_speed_is_kept_too():
    run = on(make_road([0, 600], 0.0, [np.inf, 6.0]), cruise(50, 25), platoon="small", followers=2)
    assert run.speed[-1, 1:] == pytest.approx(6.0, abs=0.01)


def test_a_gap_that_breathes_spares_the_brakes_and_the_fuel():
    with road_given(ROLLING):
        rigid, breathing = (
            simulate(load_settings(platoon="trucks", breathing=it, **NOISE, **LTE))
            for it in (False, True)
        )
        fuel, brakes = (
            np.array([it.summary[key][1:] for it in (rigid, breathing)])
            for key in ("fuel_l_per_100km", "brake_work_mj")
        )
    assert (fuel[1] < 0.98 * fuel[0]).all()
    assert (brakes[1] < 0.85 * brakes[0]).all()
    assert -1.5 < errors(breathing).min() < errors(breathing).max() < 5.0


@pytest.mark.parametrize(("period", "acceleration"), [(14, 0.03), (14, 0.1), (40, 0.1), (20, 0.8)])
def test_a_wave_does_not_grow_along_trucks_whose_gaps_breathe(period, acceleration):
    time, pace = np.arange(0.0, 4 * period + 20, 0.1), 2 * np.pi / period
    run = on(None, np.c_[time, 16 + acceleration / pace * np.sin(pace * time)], followers=6, **LTE)
    swing = np.ptp(run.speed[run.time > time[-1] - 2 * period], axis=0)
    assert swing[-1] < swing[0]


def test_the_central_solver_agrees_on_a_road():
    road = make_road([0, 20, 60, 160], [0, 0.05, -0.02, -0.02], [np.inf, np.inf, np.inf, 12.0])
    central, sweep = (
        on(road, cruise(5), loaded(44, 15), method=it, period=0.2) for it in ("central", "sweep")
    )
    assert np.ptp(sweep.command[:, 1:]) > 1.0
    assert central.command == pytest.approx(sweep.command, abs=1e-3)


def test_a_truck_joins_and_a_car_cuts_in_on_a_descent():
    car = {"length": 4.5, "mass": 1500, "power": 90_000, "drag_area": 0.7, "max_accel": 2}
    events = [
        {"time": 2, "kind": "join", "vehicle": 9, "ahead_of": 2, "mass": 20_000},
        {"time": 70, "kind": "cut_in", "vehicle": 8, "ahead_of": 3, "gap": 8, **car},
        {"time": 100, "kind": "cut_out", "vehicle": 8},
    ]
    with road_given(make_road([0, 200, 300], [0, 0, -0.04])):
        run = simulate(load_settings({"events": events}, platoon="trucks", duration=170, **NOISE))
        summary = run.summary
    assert [(it["kind"], it["outcome"]) for it in summary["manoeuvres"]] == [("join", "completed")]
    assert np.nanmin(run.gap) > 3.0
    assert 20.0 < np.nanmin(run.gap[-1]) < np.nanmax(run.gap[-1]) < 32.0


def test_a_guard_that_loses_its_place_on_the_map_remembers_the_descent():
    (config,) = controller_configs(load_settings(platoon="trucks", followers=1, drafting=False))
    guard, sensed, road = Guard(config), Measurement(SPEED, 60.0, SPEED), make_road([0], -0.06)
    needed = []
    for step in range(60):
        place = np.nan if 30 <= step < 45 else step * 0.1 * SPEED
        guard.check(step, located(sensed, road, place))
        guard.apply(step, 9.8 * (0.0058 - 0.06) + config.vehicle.drag * SPEED**2)
        needed.append(guard.status().safe_spacing)
    assert min(needed[30:]) > needed[29] - 1.0


def test_a_descent_that_the_guard_does_not_allow_for_is_warned_of():
    with road_given(make_road([0, 500, 600], [0, -0.25, 0])):
        (warning,) = voiding_choices(load_settings(platoon="trucks"), None)
    assert "the grade of -25.0% at 500 m of the road pushes vehicles" in warning
