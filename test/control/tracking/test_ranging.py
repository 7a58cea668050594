import math
import random

import pytest

from platoon_mpc.control.tracking.fusion import RangeFusion
from platoon_mpc.control.tracking.odometry import Motion, Track
from platoon_mpc.control.tracking.ranging import RangeTrack, Reading
from platoon_mpc.model.centreline import Centreline
from platoon_mpc.readers.vehicles_file import load_vehicles_file
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.vehicles_file import VehicleInterface, VehiclesFile
from platoon_mpc.support.errors import InputError


class Follower:
    """At 20 m/s, ``gap`` behind a predecessor of 5 m by odometry. Its sensor reads 1 to 100 m."""

    def __init__(self, seconds, range_at, gap=25.0):
        own, ahead = (Track(VehiclesFile(), VehicleInterface(1), Centreline()) for _ in range(2))
        self.ranges = RangeTrack(own, load_settings(platoon="cars"), 5.0, 0.3)
        fusion = RangeFusion(self.ranges, ahead)
        for tick in range(round(seconds / 0.05) + 1):
            time = 0.05 * tick
            own.add_motion(Motion(time, tick, 20.0, 0.0))
            ahead.add_motion(Motion(time, tick + gap + 5, 20.0, 0.0))
            self.ranges.add(time, Reading(range_at(round(time, 2)), 1.0, 100.0), gap)
            self.sensed, self.age = fusion.sight(time)
        self.is_fresh = self.ranges.is_fresh(seconds)


def test_a_braking_stranger_is_reported_as_it_was_at_the_stated_age():
    follower = Follower(1, lambda time: 20 - 4 * time**2)
    then = 1.0 - follower.age
    assert follower.age <= 0.15 + 1e-9
    assert follower.sensed.spacing == pytest.approx(25 - 4 * then**2, abs=0.05)
    assert 20 - 8 * then - 0.25 < follower.sensed.ahead_speed <= 20.001 - 8 * then


@pytest.mark.parametrize(
    ("before", "after", "wait"), [(25, 9, 0.05), (9, 20, 0.3), (math.inf, 9, 0.05)]
)
def test_a_jump_is_another_vehicle_and_no_speed(before, after, wait):
    def range_at(time):
        return before if time < 1 else after - 3 * (time - 1)

    assert Follower(1, range_at).sensed == pytest.approx((20, min(before, 25) + 5, 20))
    follower = Follower(1 + wait, range_at)
    gap = after - 3 * (wait - follower.age)
    assert follower.sensed == pytest.approx((20, gap + 5, 17))


@pytest.mark.parametrize(
    ("reading", "gap"), [(24, 24), (22.4, 22.4), (1.01, 1.01), (27, 27), (60, 25)]
)
def test_the_range_is_the_gap_unless_it_looks_past_the_predecessor(reading, gap):
    assert Follower(1, lambda _: reading).sensed == pytest.approx((20, gap + 5, 20))


def test_the_drift_of_odometry_is_remembered_when_the_beam_loses_the_predecessor():
    follower = Follower(12, lambda time: 25 - 0.4 * time if time <= 10 else math.inf)
    assert (*follower.sensed, follower.age) == pytest.approx((20, 26, 20, 0), abs=0.03)


@pytest.mark.parametrize("reading", [math.nan, 0, 0.5, -3])
def test_an_invalid_reading_is_dropped_and_lasting_ones_stop_the_vehicle(reading):
    once = Follower(1, lambda time: reading if time == 1 else 25)
    assert (once.sensed, once.is_fresh, once.ranges.least_gap) == ((20, 30, 20), True, 25)
    assert not Follower(1, lambda time: reading if time > 0.5 else 25).is_fresh


@pytest.mark.parametrize("reading", [math.inf, 100, 101, 0])
def test_no_echo_makes_no_phantom(reading):
    follower = Follower(1, lambda _: reading, gap=150)
    assert (follower.sensed, follower.is_fresh) == ((20, 155, 20), True)
    assert follower.ranges.least_gap == math.inf


@pytest.mark.parametrize("reading", [-math.inf, 1.0])
def test_too_near_to_measure_leaves_no_room_but_proves_no_collision(reading):
    follower = Follower(1, lambda time: reading if time > 0.5 else 25)
    assert (follower.sensed, follower.ranges.least_gap) == ((20, 5, 0), 1)


@pytest.mark.parametrize("reading", [-math.inf, math.inf, math.nan, 0, -0.5, 1.0, 25])
@pytest.mark.parametrize("closing", [20, 5])
def test_a_collision_counts_whatever_the_sensor_then_says(reading, closing):
    def range_at(time):
        gap = closing * (0.52 - time)
        return gap if gap > 1 else -math.inf if gap > 0 else reading

    assert Follower(0.5, range_at).ranges.least_gap > 0
    assert Follower(0.55, range_at).ranges.least_gap == 0


def test_a_range_needs_a_method_that_can_take_strangers(tmp_path):
    (tmp_path / "v.yaml").write_text("defaults: {range: '/car_{id}/range'}")
    assert (
        load_vehicles_file(tmp_path / "v.yaml", load_settings(platoon="cars")).of(2).range
        == "/car_2/range"
    )
    with pytest.raises(InputError, match="--method beacon and --comfort"):
        load_vehicles_file(tmp_path / "v.yaml", load_settings(platoon="highway"))


@pytest.mark.parametrize("reading", [3.0, 60.0, math.inf])
def test_one_ghost_or_lost_echo_changes_nothing_even_with_no_odometry_ahead(reading):
    for seconds in (1.0, 1.05):
        follower = Follower(seconds, lambda time: reading if time == 1 else 25, gap=1000)
        assert follower.sensed == pytest.approx((20, 30, 20))
        assert follower.ranges.least_gap == pytest.approx(25)


def test_a_target_that_gives_no_echo_is_dropped_after_the_timeout():
    def range_at(time):
        return 25 if time <= 1 else math.inf

    assert Follower(1.25, range_at, gap=1000).sensed == pytest.approx((20, 30, 20))
    assert Follower(1.35, range_at, gap=1000).sensed == pytest.approx((20, 1005, 20))


def test_echoes_that_fit_no_motion_are_something_that_stands():
    follower = Follower(1.1, lambda time: 25 if time < 1 else 20 - 100 * (time - 1))
    assert follower.sensed.ahead_speed == 0
    assert follower.sensed.spacing < 17


@pytest.mark.parametrize("noise", [0.02, 0.3])
def test_noise_that_nobody_rated_is_measured_and_averaged(noise):
    draw = random.Random(1).gauss
    follower = Follower(10, lambda _: 25 + draw(0, noise), gap=1000)
    assert follower.ranges.noise == pytest.approx(noise, rel=0.3)
    assert follower.ranges.speed_error < 0.5
    assert abs(follower.sensed.ahead_speed - 20) < 3 * follower.ranges.speed_error
