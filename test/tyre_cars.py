"""Ten of CommonRoad's cars on bends of 50 to 500 m, for the tests and the benchmark.

Each is the library's single-track drift model, with Pacejka's tyres and its limit of 0.4 rad/s on
steering. The Ford Escort, the BMW 320i and the VW Vanagon take turns. They keep a time gap by a
plain speed loop, so only the steering is ours.
"""

import math
from collections import deque

import numpy as np
from steered_cars import PERIOD, bends, drive_in_line, offsets_from, steering_for
from vehiclemodels.init_std import init_std
from vehiclemodels.vehicle_dynamics_std import vehicle_dynamics_std
from vehiclemodels.vehicle_parameters import setup_vehicle_parameters

from platoon_mpc.control.steering.bends import road_along
from platoon_mpc.control.steering.steering import Steer
from platoon_mpc.model.centreline import Centreline, Pose

ROAD = bends(
    *((60, 0), (220, 500), (160, -200), (90, 100), (70, -50), (70, 50), (400, 0)),
)
TOP_SPEED, SIDEWAYS, TIME_GAP, SECONDS = 25.0, 2.0, 1.2, 56.0
_STEP = 0.01
_WHEELS = (7, 8)


class TyreCar:
    """Its odometry is taken at the centre of gravity."""

    def __init__(self, model, x, lag, delay):
        self.model, self.lag = model, max(lag, _STEP)
        self.state = init_std([x, 0.0, 0.0, TOP_SPEED, 0.0, 0.0, 0.0], model)
        self.queue = deque([0.0] * round(delay / PERIOD))

    @property
    def pose(self):
        return Pose(self.state[0], self.state[1], self.state[4])

    @property
    def speed(self):
        return self.state[3] * math.cos(self.state[6])

    def drive(self, angle, speed):
        self.queue.append(angle)
        wanted, model = self.queue.popleft(), self.model
        # A wheel's spin settles much faster than a step, so it is integrated implicitly.
        grip = model.tire.p_kx1 * model.m * 9.81 * model.R_w**2 / model.I_y_w / self.speed
        for _ in range(round(PERIOD / _STEP)):
            inputs = [(wanted - self.state[2]) / self.lag, 2 * (speed - self.speed)]
            rates = vehicle_dynamics_std(self.state, inputs, model)
            for wheel in _WHEELS:
                rates[wheel] /= 1 + _STEP * grip
            self.state = [x + _STEP * rate for x, rate in zip(self.state, rates, strict=True)]


class Driver:
    """Steers by pure pursuit, which cuts the bends, and tells only where the car really is."""

    def __init__(self, wheelbase):
        self.road, self.wheelbase = Centreline(ROAD), wheelbase

    def observe(self, time, pose, speed):
        self.pose, self.speed = pose, speed

    def command(self):
        distance = self.road.locate(self.pose).distance + 1.2 * self.speed
        ahead, left = self.pose.local(self.road.points_at(np.array([distance])))[0]
        return Steer(math.atan(2 * self.wheelbase * left / (ahead**2 + left**2)))

    def shared_pose(self):
        return self.pose


def largest_offsets(leader, lag=0.25, delay=0.0, noise=(0, 0), loss=0.0):
    """The leader's from the road, then each follower's from the leader's path, in metres.

    The leader is steered by a "driver", or by us along the "road".
    """
    models = [setup_vehicle_parameters(kind) for kind in (1, 2, 3)]
    cars = [TyreCar(models[n % 3], -n * TIME_GAP * TOP_SPEED, lag, delay) for n in range(10)]
    steerings = [
        steering_for(
            car.model.l,
            () if place else ROAD,
            steer="trail" if place else "road",
            wheelbase=car.model.a + car.model.b,
            front=car.model.l / 2,
        )
        for place, car in enumerate(cars)
    ]
    if leader == "driver":
        steerings[0] = Driver(models[0].a + models[0].b)
    limits, speeds, place = road_along(Centreline(ROAD), 4.5, SIDEWAYS), [], 0.0
    for _ in range(round(SECONDS / PERIOD)):
        speeds.append(min(limits.allowed_speed(place + 10, 1.5), TOP_SPEED))
        speeds[-1] = min(speeds[-1], speeds[-2] + PERIOD) if place else speeds[-1]
        place += PERIOD * speeds[-1]

    def speed_at(time, car):
        return speeds[max(round((time - car * TIME_GAP) / PERIOD), 0)]

    random = np.random.default_rng(2)
    paths = drive_in_line(
        cars, steerings, speed_at, SECONDS, noise, lambda _: random.random() >= loss
    )
    assert Centreline(ROAD).locate(cars[-1].pose).distance > 680
    return [
        offsets_from(paths[0] if place else ROAD, path[::2]).max()
        for place, path in enumerate(paths)
    ]
