"""Vehicles that run on board, in one process, judged by the world's truth."""

import math
from dataclasses import replace

import numpy as np
import pytest
from onboard_rig import scenarios
from onboard_rig.in_process import Rig
from onboard_rig.world import CARS, Build

from platoon_mpc.control.manoeuvres.messages import Task
from platoon_mpc.model.centreline import Pose

pytestmark = [pytest.mark.untimed, pytest.mark.only_computes]

STRAIGHT = Build(radius=0.0)
SCAN = {"range": None, "scan": "/vehicle_{id}/scan"}


def cruising(folder, ids=(0, 1), speed=2.0, build=STRAIGHT, **keys):
    """On a straight road somebody else steers."""
    keys = {"trace": ((0, speed), (200, speed)), **keys} | ({} if build.radius else {"steer": None})
    return Rig(folder, ids, build, speed=speed, **keys).boot().run(1)


def test_three_robots_that_boot_tail_first_keep_to_the_oval_and_their_gaps(tmp_path):
    figures = scenarios.laps(Rig(tmp_path, trace=scenarios.VARIED), seconds=20)
    assert figures["offset_m"] < 0.05
    assert figures["spacing_error_m"] < 0.2


def test_three_robots_come_through_every_mishap_at_30_percent_loss(tmp_path):
    # Bends this gentle leave a straggler speed to catch up with.
    rig = Rig(tmp_path, trace=scenarios.CRUISE, options={"loss": 0.3, "lateral_acceleration": 4})
    figures = scenarios.mishaps(rig)
    for each in figures.values():
        assert each["least_gap_m"] > 0.2
        assert each["offset_m"] < 0.06
        assert each["seconds_to_form"] < 30
    assert figures["cut_network"]["hardest_braking_mps2"] < 0.5
    assert figures["take_over"]["commands"] == 0
    assert figures["take_over"]["largest_mps2"] < 2.5
    assert figures["obstacle"]["speed_mps"] == 0
    assert figures["stop_platoon"]["hardest_braking_mps2"] < 3.2
    assert figures["stop_platoon"]["stays"]


def test_a_follower_goes_by_its_sensor_until_the_vehicle_ahead_boots(tmp_path):
    rig = Rig(tmp_path, (0, 1), STRAIGHT, steer=None, vehicles=[{"id": 0, "kind": "external"}])
    rig.world.bodies[0].manual_speed = 0.5
    follower = rig.boot(1).run(5).computers[1]
    assert (follower.last.status.name, follower.last.ahead) == ("FALLBACK", None)
    assert rig.world.bodies[1].speed == pytest.approx(0.5, abs=0.15)
    rig.boot(0).run(1)
    assert (follower.last.status.name, follower.last.ahead) == ("OPTIMAL", 0)
    assert rig.engage(0, True)
    assert rig.run(0.2).world.bodies[0].commands == 0


@pytest.mark.parametrize(("options", "speed"), [({}, 0), ({"set_speed": 1.0}, 1)])
def test_with_nothing_ahead_it_stands_unless_it_has_a_speed(tmp_path, options, speed):
    rig = Rig(tmp_path, (7,), STRAIGHT, steer=None, options=options).boot().run(4)
    assert rig.truth.largest("speed") == pytest.approx(speed, abs=0.03)


def test_a_lone_truck_does_not_take_the_presets_speed_for_its_own(tmp_path):
    rig = Rig(tmp_path, (1,), replace(CARS, radius=0), steer=None, options={"platoon": "trucks"})
    assert rig.boot().run(2).modes() == ["standing"]


def test_the_leader_comes_to_rest_and_ends_after_its_trace(tmp_path):
    rig = cruising(tmp_path, trace=((0, 2), (2, 2)))
    rig.run(6, until=lambda: rig[0].has_ended)
    assert rig.world.bodies[0].speed < 0.02
    assert rig.truth.of("acceleration").min() > -3.2


def test_noise_ghosts_and_dropouts_leave_the_braking_comfortable_with_or_without_beacons(tmp_path):
    build = replace(STRAIGHT, range_noise=0.03, dropouts=0.1, ghosts=0.02)
    rig = Rig(tmp_path, (0, 1), build, steer=None).boot()
    rig.run(12).cut(True)
    rig.run(5)
    assert rig.truth.of("acceleration").min() > -3.2
    assert rig.truth.largest("error", 6, 12, ids=[1]) < 0.2


@pytest.mark.parametrize("seconds_cut", [0.3, 4])
def test_a_car_stops_behind_full_braking_after_the_network_is_lost(tmp_path, seconds_cut):
    rig = cruising(tmp_path, speed=25, build=replace(CARS, radius=0)).run(8)
    rig.cut(True)
    assert rig.run(seconds_cut).truth.of("acceleration", 9).min() > -3.5
    rig.world.bodies[0].manual_speed = 0.0
    assert rig.run(7).truth.of("gap").min() > 0.5


def test_beacons_stand_in_where_a_narrow_beam_loses_the_vehicle_on_a_bend(tmp_path):
    rig = cruising(tmp_path, build=Build(beam=0.05, straight=4)).run(2)
    assert rig[1].ranges.target is None
    assert rig.truth.largest("error", 1, ids=[1]) < 0.1
    rig.cut(True)
    assert rig.run(2).modes()[1] == "standing"


def test_a_silent_sensor_brakes_the_vehicle_and_forbids_engaging_it_on_the_move(tmp_path):
    rig = cruising(tmp_path)
    rig.computers[1].sensor_works = False
    assert rig.run(0.5).modes()[1] == "blind"
    assert rig.computers[1].last.command == -4
    rig.engage(1, False)
    rig.world.bodies[1].manual_speed = 1.0
    assert not rig.run(0.2).engage(1, True)
    rig.computers[1].sensor_works = True
    assert rig.run(0.5).engage(1, True)


def test_engaging_too_close_drops_back_gently(tmp_path):
    rig = cruising(tmp_path, speed=20, build=replace(CARS, radius=0), engaged=False)
    rig.world.bodies[1] = body = rig.world.body_at(rig.world.bodies[0].distance - 15, 20)
    body.lane = 0.0
    assert rig.run(2).world.bodies[1].commands == 0
    assert rig.engage(1, True)
    acceleration = rig.run(5).truth.of("acceleration", ids=[1])[::5]
    assert -1.5 < acceleration.min() < -0.1
    assert np.abs(np.diff(acceleration)).max() / 0.1 < 2.5


def test_vehicles_with_no_shared_frame_follow_by_id_and_steer_by_the_scan(tmp_path):
    listed = [{"id": 0, "steer": "none"}, {"id": 1, "follows": 0}]
    rig = Rig(tmp_path, (0, 1), has_road=False, vehicles=listed, own_frames=True, **SCAN)
    rig.world.bodies[0].lane = 0.0
    rig.boot().run(10)
    assert rig.heard_ahead() == [True]
    assert rig.truth.largest("error", ids=[1]) < 0.1
    assert rig.truth.largest("offset") < 0.1


def test_odometries_that_all_start_at_zero_make_no_phantom(tmp_path):
    rig = Rig(tmp_path, (0, 1), STRAIGHT, steer=None, own_frames=True).boot().run(6)
    assert rig.heard_ahead() == [False]
    assert rig.world.bodies[1].speed > 1.5


def test_the_platoon_slows_for_a_bend_together(tmp_path):
    build = Build(radius=1.5, straight=8)
    rig = Rig(tmp_path, (0, 1), build, trace=((0, 0), (3, 3), (99, 3))).boot()
    sideways = []
    while rig.time < 10:
        sideways += [body.speed**2 * body.curvature for body in rig.run(0.1).world.bodies.values()]
    assert 1.5 < max(sideways) < 2.3
    assert rig.truth.largest("speed") > 2.2
    assert rig.truth.of("error", ids=[1]).max() < 0.1


def test_another_period_costs_only_the_plan(tmp_path):
    rig = Rig(tmp_path, (1, 2), STRAIGHT, speed=1, steer=None)
    rig.boot(1, period=0.1, set_speed=1).boot(2).run(3)
    assert rig.computers[2].last.status.name == "OPTIMAL"
    assert rig.truth.largest("error", ids=[2]) < 0.1


@pytest.mark.parametrize("number", [math.nan, math.inf, -1e300, 1e11])
def test_absurd_beacons_change_nothing(tmp_path, number):
    rig = cruising(tmp_path, build=Build())
    says = rig.computers[0].last.says
    beacon = says.beacon._replace(sender=9)
    with np.errstate(over="ignore"):
        data = np.full(6, number).astype(np.float32)
    for wrong in (
        {"time": number},
        {"pose": Pose(number, 0.0, number)},
        {"to_tail": number, "length": number},
        {"beacon": beacon._replace(data=data)},
        {"beacon": beacon._replace(data=data[:2])},
        {"beacon": beacon._replace(presence=None)},
    ):
        stray = says._replace(**{"beacon": beacon, "pose": Pose(50.0, 50.0, 0.0), **wrong})
        rig[1].hear(
            stray._replace(beacon=stray.beacon._replace(run=len(rig.commands(1)))),
            rig.computers[1].now,
        )
        rig.run(0.1)
    assert rig.heard_ahead() == [True]
    assert np.abs(rig.commands(1, 1)).max() < 0.5


def carry_out(rig, own, task, lane=None):
    """The user's stack changes the lane when the state asks for it. Returns how it ended."""
    orders = rig[own].orders
    assert rig[own].request(task) == ""
    if lane is not None:
        rig.run(until=lambda: orders.phase == "changing_lane").world.bodies[own].lane = lane
    rig.run(until=lambda: orders.order is None)
    return orders.phase


def test_a_vehicle_splits_off_merges_leaves_and_joins_again(tmp_path):
    rig = cruising(tmp_path, (0, 1, 2), options={"loss": 0.1})
    bodies = rig.world.bodies
    assert carry_out(rig, 2, Task.SPLIT) == "completed"
    assert rig.world.gap_ahead(bodies[2])[0] > 1.9
    assert carry_out(rig, 2, Task.MERGE) == "completed"
    assert carry_out(rig, 1, Task.LEAVE, -0.6) == "completed"
    rig.run(1.5)
    assert (rig.modes()[1], rig.computers[2].last.ahead) == ("cruising", 0)
    assert carry_out(rig, 1, Task.JOIN, 0.0) == "completed"
    assert rig.heard_ahead() == [True, True]
    assert rig.truth.of("gap").min() > 0.9


def test_a_manoeuvre_that_cannot_be_done_is_refused_with_the_reason(tmp_path):
    rig = cruising(tmp_path, build=Build())
    assert "leader" in rig[0].request(Task.SPLIT)
    assert "your stack must steer" in rig[1].request(Task.LEAVE)
    assert carry_out(rig, 1, Task.MERGE) == "refused"
    assert rig[1].request(Task.SPLIT) == ""
    assert "split has yet to end" in rig[1].request(Task.MERGE)
    rig.engage(1, False)
    assert rig[1].orders.phase == "aborted"


def test_a_long_wait_for_the_leader_to_boot_leaves_no_wider_gap(tmp_path):
    rig = Rig(tmp_path, (0, 1), STRAIGHT, scenarios.CRUISE, steer=None).boot(1).run(5)
    assert rig.boot(0).run(9).truth.largest("error", ids=[1]) < 0.1


def test_a_vehicle_that_has_strayed_from_the_lane_comes_back(tmp_path):
    rig = Rig(tmp_path, (0, 1))
    rig.world.bodies[1] = body = rig.world.body_at(0.0, offset=-0.5)
    rig.boot().run(6)
    assert (abs(body.offset) < 0.05, body.speed > 1, rig.heard_ahead()) == (True, True, [True])
