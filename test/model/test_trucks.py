"""A truck's power, drag and fuel, against the figures that they were fitted to or checked by."""

import math

import numpy as np
import pytest

from platoon_mpc.api import InputError, load_settings
from platoon_mpc.model.drafting import LEAST_SHARE, drag_share, drag_shares
from platoon_mpc.model.fuel import brake_power, fuel_rate, litres_per_100km, wheel_power
from platoon_mpc.model.vehicle import limits, resistance, road_load
from platoon_mpc.settings.loading import settings_values
from platoon_mpc.settings.schema import leader_vehicle

NOBODY = math.inf


def truck(**values):
    config = {"platoon": {"followers": [values]}}
    return load_settings(config, platoon="trucks").platoon.followers[0]


def steady_rate(vehicle, speed, share=1.0):
    traction = resistance(road_load(vehicle, 0.0, share), speed)
    return float(fuel_rate(wheel_power(vehicle.mass, traction, speed), speed))


def test_a_loaded_truck_burns_32_litres_on_a_level_road():
    assert litres_per_100km(steady_rate(truck(), 22.22), 22.22) == pytest.approx(32.3, abs=0.05)


@pytest.mark.parametrize(
    ("gap", "first", "second"), [(12, 5.0, 11.8), (15, 3.6, 11.6), (23, 2.3, 10.7), (46, 0.5, 7.1)]
)
def test_two_trucks_save_what_was_weighed_on_a_track(gap, first, second):
    vehicle, speed = truck(mass=29_500), 105 / 3.6
    rates = [steady_rate(vehicle, speed, share) for share in drag_shares([7.29] * 2, [gap])]
    saved = 100 * (1 - np.array(rates) / steady_rate(vehicle, speed))
    assert saved == pytest.approx([first, second], abs=3)


def test_drag_depends_on_the_place_in_the_platoon():
    assert drag_shares([7.29] * 4, [20] * 3) == pytest.approx(
        [0.952, 0.812, 0.812, 0.749], abs=1e-3
    )
    assert drag_shares([7.29] * 2, [20]) == pytest.approx([0.952, 0.839], abs=1e-3)
    assert drag_shares([7.29], []) == [1.0]


def test_a_car_gives_a_truck_no_shelter():
    behind_a_car = drag_shares([0.7, 7.29, None, 7.29], [20, 20, 20])
    assert behind_a_car[1:] == [1.0, 1.0, 1.0]


def test_drag_has_no_jump_as_a_neighbour_drops_back():
    gaps = np.arange(-1.0, 600.0, 0.25)
    for shares in (
        [drag_share(gap, 10.0, 20.0) for gap in gaps],
        [drag_share(gap, NOBODY, 20.0) for gap in gaps],
        [drag_share(20.0, gap, 20.0) for gap in gaps],
        [drag_share(20.0, NOBODY, gap) for gap in gaps],
    ):
        assert np.abs(np.diff(shares)).max() < 0.01
        assert LEAST_SHARE <= min(shares) <= max(shares) <= 1.0


def test_the_engine_drags_before_the_brakes_work():
    power = np.array([100e3, 0.0, -10e3, -114.45e3])
    assert 3600 * fuel_rate(power, 20.0) == pytest.approx([21_860, 2760, 850, 0])
    assert brake_power(power) == pytest.approx([0, 0, 0, 100e3], abs=1)
    assert 3600 * fuel_rate(0.0, 0.0) == pytest.approx(2066)


def test_power_limits_the_command_at_speed():
    assert limits(truck(), 0.0) == limits(truck(), 8.0) == (-6.0, 1.0)
    assert limits(truck(), 20.0)[1] == pytest.approx(335 / 40 / 20)


def test_the_drag_area_and_the_mass_set_the_drag_unless_it_is_given():
    assert truck(mass=20_000).drag == pytest.approx(2 * truck().drag) == 1.188 * 7.29 / 40_000
    assert (truck(drag=3e-4).drag, truck(drag=3e-4).drag_area) == (3e-4, None)


def test_bodies_are_saved_with_the_settings():
    config = {"leader": {"vehicle": {"mass": 15_000}}, "platoon": {"followers": [{"drag": 2e-4}]}}
    settings = load_settings(config, platoon="trucks", drafting=False)
    assert load_settings(settings_values(settings)) == settings
    assert (leader_vehicle(settings).mass, leader_vehicle(settings).power) == (15_000, 335_000)


@pytest.mark.parametrize(
    ("preset", "config", "told"),
    [
        (
            "cars",
            {"platoon": {"followers": [{"power": 9e4}]}},
            r"followers\[0\].power needs a `mass`",
        ),
        ("cars", {"leader": {"vehicle": {"drag_area": 0.7}}}, "vehicle.drag_area needs a `mass`"),
        ("trucks", {"platoon": {"followers": [{"power": 335}]}}, "in W, not kW"),
        ("trucks", {"leader": {"vehicle": {"mass": 40}}}, "40 kg, which is too light"),
        (
            "cars",
            {"events": [{"time": 1, "kind": "join", "vehicle": 20, "power": 9e4}]},
            r"events\[0\].power needs",
        ),
    ],
)
def test_an_impossible_body_is_refused(preset, config, told):
    with pytest.raises(InputError, match=told):
        load_settings(config, platoon=preset)
