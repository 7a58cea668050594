"""Vehicles that `Steering` steers in one process, and the roads that they drive."""

import math
from collections import deque

import numpy as np
from scipy.spatial import cKDTree

from platoon_mpc.control.steering.steering import Steering
from platoon_mpc.model.centreline import Centreline, Pose
from platoon_mpc.settings.vehicles_file import RoadSettings, VehicleInterface, VehiclesFile

PERIOD = 0.05


def bends(*pieces, step=1.0):
    """Waypoints from the origin along x. A piece is metres and a radius, which is 0 if straight."""
    points, heading = [np.zeros(2)], 0.0
    for metres, radius in pieces:
        count = math.ceil(metres / step)
        turn = metres / count / radius if radius else 0.0
        chord = metres / count * np.sinc(turn / math.tau)
        for _ in range(count):
            middle, heading = heading + turn / 2, heading + turn
            points.append(points[-1] + chord * np.array([math.cos(middle), math.sin(middle)]))
    return tuple(map(tuple, np.array(points).tolist()))


def steering_for(length, waypoints=(), **keys):
    interfaces = VehiclesFile(road=RoadSettings(waypoints))
    return Steering(interfaces, VehicleInterface(1, **keys), length)


class Bicycle:
    """It does not slip. Its odometry is taken ``lever`` ahead of the rear axle."""

    def __init__(self, pose, wheelbase, lag=0.0, delay=0.0, lever=0.0, gain=1.0, trim=0.0):
        self.axle = Pose(-lever, 0, 0).seen_from(pose)
        self.wheelbase, self.lag, self.lever = wheelbase, lag, lever
        self.gain, self.trim, self.angle, self.speed = gain, trim, 0.0, 0.0
        self.queue = deque([0.0] * round(delay / PERIOD))

    @property
    def pose(self):
        return Pose(self.lever, 0, 0).seen_from(self.axle)

    def drive(self, angle, speed):
        self.queue.append(angle)
        wanted, self.speed, parts = self.queue.popleft(), speed, 5
        for _ in range(parts):
            self.angle += (wanted - self.angle) * min(PERIOD / parts / (self.lag or 1e-9), 1)
            metres = speed * PERIOD / parts
            turn = metres * self.gain * math.tan(self.angle + self.trim) / self.wheelbase
            self.axle = Pose(metres, metres * turn / 2, turn).seen_from(self.axle)


def drive_in_line(cars, steerings, speed_at, seconds, noise=(0, 0), hears=lambda time: True):
    """Each car's true points, as [car, step]. ``speed_at(time, car)`` says how fast it goes."""
    random, points = np.random.default_rng(1), []
    for step in range(round(seconds / PERIOD)):
        time, told = step * PERIOD, None
        for place, (car, steering) in enumerate(zip(cars, steerings, strict=True)):
            error = random.normal(0, (noise[0], noise[0], noise[1]))
            steering.observe(time, Pose(*(car.pose + error)), car.speed)
            if told and step % 2 == 0 and hears(time):
                steering.follow(*told)
            angle, told = steering.command().angle, steering.shared_pose()
            car.drive(angle, speed_at(time, place))
        points.append([car.pose[:2] for car in cars])
    return np.array(points).swapaxes(0, 1)


def offsets_from(path, points):
    """How far each point is from a line of points. Those beyond its ends are left out."""
    line = Centreline(np.asarray(path).tolist())
    places = [line.locate(Pose(x, y, 0), near, 1) for (x, y), near in _nearest(line, points)]
    return np.array([each.offset for each in places if line.lap or 0 < each.distance < line.length])


def _nearest(line, points):
    distances = np.linspace(0, line.length, 20_000)
    return zip(points, distances[cKDTree(line.points_at(distances)).query(points)[1]], strict=True)
