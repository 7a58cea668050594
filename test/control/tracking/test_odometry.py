import math

import pytest

from platoon_mpc.control.tracking.odometry import Track
from platoon_mpc.model.centreline import Centreline, Pose
from platoon_mpc.settings.vehicles_file import RoadSettings, VehicleInterface, VehiclesFile


def track_on(waypoints=(), **own):
    return Track(
        VehiclesFile(road=RoadSettings(waypoints)),
        VehicleInterface(1, **own),
        Centreline(waypoints),
    )


def accelerating():
    """From 10 m/s at 2 m/s², heard for a second."""
    track = track_on()
    for k in range(21):
        time = 0.05 * k
        track.add(time, Pose(10 * time + time * time, 0, 0), 10 + 2 * time)
    return track


@pytest.mark.parametrize("time", [0.52, 1.0, 1.1])
def test_motion_between_and_shortly_after_samples(time):
    expected = (time, 10 * time + time * time, 10 + 2 * time, 2)
    assert accelerating().at(time, brake=8) == pytest.approx(expected)


def test_a_vehicle_that_goes_unheard_is_taken_to_brake_and_then_is_stale():
    track = accelerating()
    assert track.at(1.25, brake=8).speed == pytest.approx(12.3 - 0.8)
    assert track.at(60, brake=8)[2:] == (0, 0)
    assert track.is_fresh(1.29)
    assert not track.is_fresh(1.31)


def test_origin_and_front():
    track = track_on(((0, 0), (0, 500)), origin=(0, 40, 90), front=2.5)
    track.add(1, Pose(3, 0.2, 0), 1)
    assert track.at(1).distance == pytest.approx(45.5)


def test_late_odometry_is_dropped_until_the_track_is_cleared():
    track = accelerating()
    track.add(0.5, Pose(0, 0, 0), 0)
    assert track.at(1).distance == pytest.approx(11)
    track.clear()
    assert not track.is_fresh(0.5)
    track.add(0.5, Pose(0, 0, 0), 0)
    assert track.at(0.5).distance == 0


@pytest.mark.parametrize("speed", [1e-4, -1e-4, -2])
def test_creeping_and_reversing_count_as_standing(speed):
    track = track_on()
    track.add(1, Pose(0, 0, 0), speed)
    assert track.at(1).speed == 0


@pytest.mark.parametrize(
    ("pose", "speed", "complaint"),
    [
        (Pose(math.nan, 0, 0), 1, "not finite"),
        (Pose(0, 0, 0), math.inf, "not finite"),
        (Pose(1e300, 0, 0), 1, "absurdly large"),
        (Pose(5, 12, 0), 1, "12.0 m off the road"),
        (Pose(5, 0, math.pi), 1, "facing 180°"),
    ],
)
def test_unusable_odometry_is_refused_with_the_reason(pose, speed, complaint):
    track = track_on(((0, 0), (100, 0)))
    track.add(1, pose, speed)
    assert complaint in track.complaint
    assert not track.is_fresh(1)


def test_a_vehicle_is_found_again_beyond_a_hairpin():
    track = track_on(((0, 0), (100, 0), (100, 30), (0, 30)))
    track.add(0, Pose(80, 0, 0), 10)
    track.add(7, Pose(80, 30, math.pi), 10)
    assert track.at(7).distance == pytest.approx(150)
