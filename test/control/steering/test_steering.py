import math

import numpy as np
import pytest
from steered_cars import PERIOD, Bicycle, bends, drive_in_line, offsets_from, steering_for
from tyre_cars import largest_offsets

from platoon_mpc.model.centreline import Centreline, Pose

S_BEND = bends((40, 0), (60, 50), (60, -50), (200, 0))
OVAL = bends(*[(4, 0), (2 * math.pi, 2)] * 2, step=0.1)
ORIGIN = Pose(0, 0, 0)


def up_to(speed):
    return lambda time, _: min(speed, 3 * time)


def robots_on_the_oval(count, start=0.0, waypoints=()):
    line = Centreline(OVAL)
    cars = [Bicycle(line.pose_at(start - 1.8 * n, 0.2), 0.33, lag=0.1) for n in range(count)]
    keys = {"wheelbase": 0.33, "front": 0.41}
    followers = [steering_for(0.5, waypoints, steer="trail", **keys) for _ in cars[1:]]
    return cars, [steering_for(0.5, OVAL, steer="road", **keys), *followers]


def test_the_tenth_car_with_tyres_keeps_to_the_leaders_path():
    _, *followers = largest_offsets("driver", lag=0.25, noise=(0.02, 0.003), loss=0.3)
    assert max(followers) < 0.3


@pytest.mark.parametrize(
    ("truth", "keys", "most"),
    [
        pytest.param({"lag": 0.25}, {}, 0.15, id="as assumed"),
        pytest.param({}, {}, 0.15, id="no lag"),
        pytest.param({"delay": 0.25}, {}, 0.15, id="a pure delay"),
        pytest.param({"lag": 0.27, "delay": 0.25}, {"steer_lag": 0.5}, 0.15, id="Autoware's"),
        pytest.param({"lag": 0.27, "delay": 0.25}, {}, 0.4, id="twice the assumed lag"),
        pytest.param({"lag": 1.0}, {"steer_lag": 1.0}, 0.4, id="a second of lag"),
        pytest.param({"lag": 0.25, "gain": 0.6}, {}, 0.4, id="understeer"),
        pytest.param({"lag": 0.25, "trim": 0.02}, {}, 0.15, id="off centre"),
        pytest.param({"lag": 0.25, "lever": 4}, {"front": 0}, 0.15, id="odometry at the bumper"),
        pytest.param({"lag": 0.25}, {"front": 0}, 0.3, id="odometry not where it is said to be"),
    ],
)
def test_a_car_keeps_to_an_s_bend(truth, keys, most):
    steering = steering_for(5, S_BEND, steer="road", **{"front": 4, **keys})
    (path,) = drive_in_line([Bicycle(ORIGIN, 3, **truth)], [steering], up_to(10), 27)
    offsets = offsets_from(S_BEND, path)
    assert offsets.max() < most
    assert offsets[-1] < 0.02


@pytest.mark.parametrize("start", [3.7, 8.0], ids=["on the straight", "in a bend"])
def test_robots_with_no_map_lap_an_oval_and_stop_and_go(start):
    cars, steerings = robots_on_the_oval(3, start)

    def speed_at(time, _):
        return min(2.0, 3 * time, max(abs(time - 10) - 1, 0))

    paths = drive_in_line(cars, steerings, speed_at, 25, noise=(0.002, 0.002))
    # In a bend they start with straight wheels.
    assert max(offsets_from(OVAL, path[60:]).max() for path in paths) < 0.05
    assert max(offsets_from(OVAL, path).max() for path in paths) < 0.1


def test_the_waypoints_stand_in_for_a_trail_that_is_not_heard():
    cars, steerings = robots_on_the_oval(2, 2.0, OVAL)
    paths = drive_in_line(cars, steerings, up_to(2), 16, hears=lambda time: not 5 < time < 10)
    assert offsets_from(OVAL, paths[1]).max() < 0.05


def test_a_trail_leaves_the_waypoints_where_the_vehicle_ahead_did():
    swerve = bends((40, 0), (15, 60), (15, -60), (200, 0))
    cars = [Bicycle(Pose(-15 * n, 0, 0), 3, lag=0.25) for n in range(2)]
    steerings = [
        steering_for(5, swerve, steer="road", front=4),
        steering_for(5, ((0, 0), (500, 0)), steer="trail", front=4),
    ]
    first, second = drive_in_line(cars, steerings, up_to(10), 15)
    assert second[-1, 1] == pytest.approx(3.7, abs=0.1)
    assert offsets_from(first, second).max() < 0.05


@pytest.mark.parametrize("speed", [3, 30])
def test_from_the_next_lane_a_car_comes_over_gently(speed):
    car, steering = Bicycle(Pose(0, 3.7, 0), 3, lag=0.25), steering_for(5, steer="road", front=4)
    (path,) = drive_in_line([car], [steering], lambda *_: speed, 15)
    assert np.abs(np.diff(path[:, 1], 2)).max() / PERIOD**2 < 2.5
    assert path[:, 1].min() > -0.15
    assert path[-1, 1] == pytest.approx(0, abs=0.01)


def test_engaging_in_a_bend_keeps_the_drivers_angle():
    circle = bends((250, 50))
    car, steering = Bicycle(ORIGIN, 3), steering_for(5, circle, steer="road", front=4)
    held, angles = math.atan(3 / 50), []
    for step in range(120):
        steering.observe(step * PERIOD, car.pose, car.speed)
        if step < 60:
            assert steering.shared_pose() == car.pose
        angles.append(held if step < 60 else steering.command().angle)
        car.drive(angles[-1], 10)
    assert angles == pytest.approx([held] * 120, abs=0.005)


def test_the_angle_stays_within_the_lock_and_the_car_regains_a_road_that_is_too_tight():
    corner = ((0, 0), (40, 0), (40, 200))
    steering = steering_for(5, corner, steer="road", front=4, max_steer=0.3)
    car, angles = Bicycle(ORIGIN, 3, lag=0.25), []
    for step in range(600):
        steering.observe(step * PERIOD, car.pose, car.speed)
        angles.append(steering.command().angle)
        car.drive(angles[-1], 4)
    assert np.abs(angles).max() == pytest.approx(0.3)
    assert (car.pose.x, car.pose.yaw) == pytest.approx((40, math.pi / 2), abs=0.05)


@pytest.mark.parametrize(
    "point", [(math.nan, 0, 0), (20, 3, math.inf), (-20, 3, 0), (0, 9, 0), (1e9, 1e9, 0)]
)
def test_a_point_that_cannot_be_ahead_makes_no_trail(point):
    steering = steering_for(5, steer="trail")
    steering.observe(0.0, ORIGIN, 5.0)
    steering.follow(*point)
    assert not steering.way_ahead(30)[:, 1].any()
    steering.follow(20, 3, 0)
    assert steering.way_ahead(20)[-1] == pytest.approx((20, 3), abs=0.3)


@pytest.mark.parametrize(("poses", "commands"), [(1, 2), (4, 1)], ids=["often", "at 5 Hz"])
def test_poses_may_come_more_or_less_often_than_commands_go(poses, commands):
    car, steering = Bicycle(ORIGIN, 3, lag=0.25), steering_for(5, S_BEND, steer="road", front=4)
    path = []
    for step in range(500):
        if step % poses == 0:
            steering.observe(step * PERIOD, car.pose, car.speed)
        if step % commands == 0:
            angle = steering.command().angle
        car.drive(angle, 8)
        path.append(car.pose[:2])
    assert offsets_from(S_BEND, np.array(path)).max() < 0.3
