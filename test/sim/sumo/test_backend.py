import builtins
import sys

import numpy as np
import pytest

from platoon_mpc.leader.motion import leader_motion, sample_trace
from platoon_mpc.readers.trace import Trace
from platoon_mpc.results.summary import summarise
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.simulation import simulate
from platoon_mpc.sim.sumo.road import load_libsumo
from platoon_mpc.sim.world import World
from platoon_mpc.support.errors import InputError, RunError

SLOW_DOWN = [(0, 25), (2, 25), (6, 15), (10, 15), (18, 22), (20, 22)]
STOP_AND_GO = [(0, 12), (2, 12), (4.3, 0), (12, 0), (18, 6), (20, 6)]
STEADY = [(0, 20), (10, 20)]
MIXED = [{"id": 7, "length": 4}, {"id": 3, "length": 18}, {"id": 5, "length": 6}]
OWN_ACTUATORS = {"platoon": {"followers": [{"lag": 0.2}, {"dead_time": 0.17}, {"lag": 0.7}]}}


def motion_of(points, settings):
    return sample_trace(Trace(*np.array(points, dtype=float).T), settings)


def on_both_plants(points, config=None, **options):
    for plant in ("model", "sumo"):
        settings = load_settings(config, **{"followers": 3, "plant": plant, **options})
        yield simulate(settings, motion_of(points, settings))


@pytest.mark.parametrize(
    ("points", "options"),
    [
        (SLOW_DOWN, {}),
        (SLOW_DOWN, {"platoon": "highway"}),
        (SLOW_DOWN, {"lag": 0.4, "grade": 0.04, "drag_factor": 2, "rolling_factor": 3}),
        (SLOW_DOWN, {"range_noise": 0.2, "speed_noise": 0.1, "seed": 5}),
        (SLOW_DOWN, {"period": 1 / 3, "start_speed": 20, "start_spacing": 80}),
        (SLOW_DOWN, {"platoon": "cars", "lag_factor": 1.2, "loss": 0.05, "range_noise": 0.2}),
        (SLOW_DOWN, {"platoon": "cars", "lag_factor": 0.8, "config": OWN_ACTUATORS}),
        (STOP_AND_GO, {"platoon": "cars", "config": OWN_ACTUATORS}),
        (STOP_AND_GO, {}),
        (STOP_AND_GO, {"platoon": "highway", "grade": -0.05}),
    ],
)
def test_sumo_moves_the_vehicles_as_our_plant_does(points, options):
    ours, sumo = on_both_plants(points, **options)
    assert np.abs(sumo.position - ours.position).max() < 0.005
    assert np.abs(sumo.speed - ours.speed).max() < 0.005
    assert sumo.reported_collisions == set()


def test_a_crashed_controller_brakes_to_a_stop_in_sumo_too():
    ours, sumo = on_both_plants(STEADY, {"faults": {"crashes": [{"vehicle": 2, "start": 1}]}})
    assert sumo.speed[-1, 2] == 0.0
    assert np.abs(sumo.spacing - ours.spacing).max() < 0.005


def move(world, commands):
    for car, command in zip(world.lane.cars, commands, strict=True):
        car.command = command
    world.advance()


def test_states_are_read_from_sumo():
    settings = load_settings(followers=2, plant="sumo")
    world = World(settings, leader_motion(settings))
    vehicles = load_libsumo().vehicle
    vehicles.moveTo("1", "road_0", vehicles.getLanePosition("1") + 3.0)
    move(world, [car.plant.holding_command() for car in world.lane.cars])
    assert [view.sensed.spacing for view in world.sense().values()] == pytest.approx([57.0, 63.0])
    world.backend.close()


@pytest.mark.parametrize(("place", "length", "own_id"), [(1, 12, 7), (2, 4, 3), (3, 18, 5)])
@pytest.mark.parametrize("gap", [0.05, -0.05])
def test_sumo_reports_a_spacing_below_the_length_ahead(place, length, own_id, gap):
    settings = load_settings(
        {"platoon": {"followers": MIXED}},
        spacing=30,
        start_spacing=30,
        leader_length=12,
        duration=60,
        plant="sumo",
    )
    world = World(settings, motion_of(STEADY, settings))
    # A push and an equal pull, for a second each, gain a metre for each m/s².
    for step in range(60):
        push = (30 - length - gap) / 30 * (-1) ** step
        commands = [car.plant.holding_command() for car in world.lane.cars]
        commands[place - 1] += push
        move(world, commands)
    assert [load_libsumo().vehicle.getLength(name) for name in "0123"] == [12, 4, 18, 6]
    assert world.backend.collided == ({own_id} if gap < 0 else set())
    world.backend.close()


def test_a_collision_reaches_the_summary():
    _, run = on_both_plants([(0, 25), (1, 25), (1.1, 0), (8, 0)], platoon="highway")
    assert run.reported_collisions == {1}
    assert summarise(run)["collided_vehicles"] == [1]


def test_a_new_run_ends_an_abandoned_one():
    settings = load_settings(followers=1, plant="sumo")
    first, second = (World(settings, leader_motion(settings)) for _ in range(2))
    with pytest.raises(RunError, match="only one at a time"):
        move(first, [0.0])
    first.backend.close()
    move(second, [0.0])
    assert second.states()[0][0] == pytest.approx(25.0)
    second.backend.close()
    assert not load_libsumo().isLoaded()


def test_without_sumo_the_user_is_told_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "libsumo", None)
    with pytest.raises(InputError, match=r"pip install '\.\[sumo\]'"):
        simulate(load_settings(plant="sumo", followers=1))


def test_a_missing_system_library_is_named(monkeypatch):
    def refuse(*_):
        raise ImportError("libGL.so.1: cannot open shared object file")

    with monkeypatch.context() as patch:
        patch.setattr(builtins, "__import__", refuse)
        with pytest.raises(InputError) as caught:
            load_libsumo()
    assert "libGL.so.1" in str(caught.value)
    assert "apt install" in str(caught.value)
