import itertools
import math

import numpy as np
import pytest
from steered_cars import bends, steering_for

from platoon_mpc.control.steering.scan import Scan, search_scan
from platoon_mpc.model.centreline import Centreline, Pose

ANGLES = np.linspace(-1.5, 1.5, 601)
STRAIGHT = np.array([[0.0, 0.0], [100.0, 0.0]])


def scan_of(sensor, *walls, farthest=60.0):
    """What a scanner at this pose sees of straight walls, each given by its ends."""
    beams, ranges = np.array([np.cos(ANGLES), np.sin(ANGLES)]), np.full(len(ANGLES), math.inf)
    for wall in walls:
        ends = sensor.local(np.array(wall))
        (x, y), (dx, dy) = ends[0], ends[1] - ends[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            across = beams[0] * dy - beams[1] * dx
            hit, share = (x * dy - y * dx) / across, (x * beams[1] - y * beams[0]) / across
        ranges = np.where((hit > 0) & (share >= 0) & (share <= 1), np.minimum(ranges, hit), ranges)
    ranges[ranges > farthest] = math.inf
    return Scan(ranges, ANGLES[0], ANGLES[1] - ANGLES[0], 0.02, farthest)


def tail_at(pose, width):
    return [Pose(0, side * width / 2, 0).seen_from(pose)[:2] for side in (-1, 1)]


@pytest.mark.parametrize(("length", "radius", "gap"), [(5, 30, 20), (5, -50, 35), (0.5, 1.5, 1.5)])
def test_the_gap_runs_along_the_bend_past_a_wall_and_a_post_in_the_next_lane(length, radius, gap):
    waypoints = bends((3 * abs(radius), radius), step=length / 10)
    road, steering = Centreline(waypoints), steering_for(length, waypoints, steer="road")
    own, ahead = road.pose_at(length, length), road.pose_at(length + gap, length)
    steering.observe(0.0, own, 0.0)
    outside = Pose(0, -math.copysign(0.7 * length, radius), 0)
    barrier = [outside.seen_from(road.pose_at(at))[:2] for at in np.linspace(0, road.length, 40)]
    beside = Pose(0, -outside.y, 0).seen_from(road.pose_at(length + gap / 4))
    walls = [*itertools.pairwise(barrier), tail_at(beside, 0.1 * length)]

    scan = scan_of(own, tail_at(ahead, 0.36 * length), *walls, farthest=12 * length)
    seen = search_scan(scan, steering.way_ahead(scan.range_max), length)
    assert seen.reading.range == pytest.approx(gap, rel=0.01)
    assert Pose(*seen.tail, 0).seen_from(own)[:2] == pytest.approx(ahead[:2], abs=0.03 * length)
    assert search_scan(scan_of(own, *walls), steering.way_ahead(2 * gap), length).tail is None


def test_a_post_that_one_beam_meets_counts():
    scan = scan_of(Pose(0, 0, 0), [(20, -0.02), (20, 0.02)], [(30, -1), (30, 1)])
    assert search_scan(scan, STRAIGHT, 5).reading.range == pytest.approx(20)


def test_noise_does_not_shorten_the_gap():
    scan, random = scan_of(Pose(0, 0, 0), [(8, -0.9), (8, 0.9)]), np.random.default_rng(1)
    noisy = [scan._replace(ranges=random.normal(scan.ranges, 0.03)) for _ in range(20)]
    gaps = [search_scan(each, STRAIGHT, 5).reading.range for each in noisy]
    assert gaps == pytest.approx([8] * 20, abs=0.03)


@pytest.mark.parametrize(
    ("value", "gap"),
    [
        *((math.inf, math.inf), (60.0, math.inf), (61.0, math.inf), (-math.inf, -math.inf)),
        *((math.nan, math.nan), (0.0, math.nan), (0.01, math.nan)),
    ],
)
def test_a_scan_without_echoes_is_clear_too_near_or_blind(value, gap):
    scan = scan_of(Pose(0, 0, 0))._replace(ranges=[value] * len(ANGLES))
    assert search_scan(scan, STRAIGHT, 5).reading.range == pytest.approx(gap, nan_ok=True)


@pytest.mark.parametrize(
    "change", [{"ranges": []}, {"angle_min": math.nan}, {"angle_min": 2.0, "angle_increment": 1e-3}]
)
def test_a_scan_that_does_not_look_along_the_lane_is_blind(change):
    scan = scan_of(Pose(0, 0, 0))._replace(**change)
    assert math.isnan(search_scan(scan, STRAIGHT, 5).reading.range)
