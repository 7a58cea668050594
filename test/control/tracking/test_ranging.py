import math

import pytest

from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.tracking.odometry import Motion, Track
from platoon_mpc.control.tracking.ranging import RangeTrack, nearer
from platoon_mpc.model.centreline import Centreline
from platoon_mpc.readers.vehicles_file import load_vehicles_file
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.vehicles_file import VehicleInterface, VehiclesFile
from platoon_mpc.support.errors import InputError


def ranges_after(seconds, gap_at):
    """From a vehicle at 20 m/s, twenty times a second."""
    own = Track(VehiclesFile(), VehicleInterface(1), Centreline(()))
    ranges = RangeTrack(own, 0.3)
    for tick in range(round(seconds / 0.05) + 1):
        own.add_motion(Motion(0.05 * tick, tick, 20.0, 0.0))
        ranges.add(0.05 * tick, gap_at(0.05 * tick))
    return ranges


def test_a_braking_vehicle_is_reported_as_it_was_at_the_stated_age():
    sensed, age = ranges_after(1, lambda time: 30 - 4 * time**2).sight(1.0, 5.0)
    then = 1.0 - age
    assert age <= 0.15 + 1e-9
    assert sensed.spacing == pytest.approx(35 - 4 * then**2, abs=0.05)
    assert 20 - 8 * then - 0.25 < sensed.ahead_speed <= 20 - 8 * then


@pytest.mark.parametrize(("before", "after"), [(30, 9), (9, 30), (math.inf, 9)])
def test_a_jump_is_another_vehicle_and_no_speed(before, after):
    def gap_at(time):
        return before if time < 0.99 else after - 3 * (time - 1)

    assert ranges_after(1, gap_at).sight(1.0, 5.0)[0] == pytest.approx((20, after + 5, 20))
    assert ranges_after(1.05, gap_at).sight(1.05, 5.0)[0].ahead_speed == pytest.approx(17)


def test_a_clear_road_is_news_and_silence_is_not():
    ranges = ranges_after(1, lambda time: 9 if time < 0.5 else math.inf)
    assert ranges.sight(1.0, 5.0) is None
    assert (ranges.is_fresh(1.2), ranges.is_fresh(1.4)) == (True, False)


def test_odometry_is_kept_unless_the_range_shows_something_nearer():
    known = Measurement(20, 26, 20), 0.0
    same, stranger = ((Measurement(20, spacing, 19), 0.1) for spacing in (25.5, 14))
    assert [nearer(known, each) for each in (None, same, stranger)] == [known, known, stranger]


def test_a_range_needs_a_method_that_can_take_strangers(tmp_path):
    (tmp_path / "v.yaml").write_text("defaults: {range: '/car_{id}/range'}")
    assert (
        load_vehicles_file(tmp_path / "v.yaml", load_settings(platoon="cars")).of(2).range
        == "/car_2/range"
    )
    with pytest.raises(InputError, match="--method beacon and --comfort"):
        load_vehicles_file(tmp_path / "v.yaml", load_settings(platoon="highway"))
