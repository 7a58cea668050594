"""Judge a run on the shipped circuit by Gazebo's own poses."""

from typing import NamedTuple

import numpy as np
from matplotlib.path import Path as Outline
from scipy.spatial import cKDTree
from steered_cars import offsets_from

from gazebo_rig.driving import SHIPPED
from platoon_mpc.model.centreline import Centreline, Pose
from platoon_mpc.readers.waypoints import read_waypoints

WAYPOINTS = read_waypoints(SHIPPED / "circuit" / "road.csv")
ARGUMENTS = {"world": "circuit", "paced": True, "real_time_factor": 3}
LENGTH, WIDTH = 5.0, 1.8
_RIM = np.array([(0, 1), (-1, 1), (-1, -1), (0, -1), (0, 1)]) * (LENGTH, WIDTH / 2)


class Verdict(NamedTuple):
    """The worst of each over the run, in SI units. Lists are by follower."""

    laps: float
    leader_off_road: float
    off_leaders_path: list
    spacing_error: list
    least_clearance: float
    sideways_acceleration: float
    last_speed: float


def outline(truth, sample, car, rim=_RIM):
    pose = Pose(truth.x[sample, car], truth.y[sample, car], truth.yaw[sample, car])
    return np.array([Pose(x, y, 0).seen_from(pose)[:2] for x, y in rim])


def places_of(truth):
    """Metres along the road of each front bumper, as [sample, vehicle]."""
    road = Centreline(WAYPOINTS)
    fine = np.linspace(0, road.lap, 50_000, endpoint=False)
    places = fine[cKDTree(road.points_at(fine)).query(np.dstack((truth.x, truth.y)))[1]]
    places = np.unwrap(places, period=road.lap, axis=0)
    return places - road.lap * (places[0] > road.lap / 2)


def spacing_errors(truth):
    """Against the preset's 7.5 m + 0.8 s × speed, as [sample, follower]."""
    return -np.diff(places_of(truth)) - 7.5 - 0.8 * truth.speed[:, 1:]


def judge(truth):
    places, cars = places_of(truth), range(1, truth.x.shape[1])
    leader, *others = np.dstack((truth.x, truth.y))[::5].swapaxes(0, 1)
    rim = Outline(_RIM).interpolated(20).vertices
    clearance = min(
        cKDTree(outline(truth, at, car, rim)).query(outline(truth, at, car - 1, rim))[0].min()
        for at in range(0, len(places), 10)
        for car in cars
    )
    turning = np.diff(truth.yaw[::10], axis=0) / np.diff(truth.time[::10])[:, None]
    return Verdict(
        laps=(places[-1] - places[0]).min() / Centreline(WAYPOINTS).lap,
        leader_off_road=offsets_from(WAYPOINTS, leader).max(),
        off_leaders_path=[offsets_from(leader, path).max() for path in others],
        spacing_error=np.abs(spacing_errors(truth)).max(axis=0).tolist(),
        least_clearance=clearance,
        sideways_acceleration=np.abs(turning * truth.speed[::10][1:]).max(),
        last_speed=np.abs(truth.speed[-1]).max(),
    )
