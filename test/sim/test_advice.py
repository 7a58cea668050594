import re

import pytest

from platoon_mpc.control.messages import Status
from platoon_mpc.leader.motion import leader_motion
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.schema import PRESETS
from platoon_mpc.sim.advice import spacing_warnings
from platoon_mpc.sim.simulation import simulate


def warnings(settings, by_the_clock=False):
    return spacing_warnings(settings, leader_motion(settings).speed, by_the_clock)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("by_the_clock", [False, True])
def test_the_presets_work(preset, by_the_clock):
    assert warnings(load_settings(platoon=preset), by_the_clock) == []


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"platoon": "highway", "headway": 0, "spacing": 10}, ["spacing", "headway"]),
        ({"platoon": "highway", "period": 1}, ["spacing", "headway", "period"]),
        ({"platoon": "medium", "period": 2}, ["spacing", "headway", "period"]),
        ({"platoon": "small", "spacing": 40, "period": 0.1}, ["spacing", "headway"]),
    ],
)
def test_each_value_that_is_advised_works(options, named):
    options = {**options, "followers": 3, "duration": 30}
    (warning,) = warnings(load_settings(**options))
    cures = dict(re.findall(r"--(\w+) ([\d.]+)", warning))
    assert list(cures) == named
    for name, value in cures.items():
        cured = load_settings(**{**options, name: float(value)})
        assert warnings(cured) == []
        assert (simulate(cured).effort["status"] < Status.GUARDED).all()


def test_the_least_spacing_is_where_the_follower_settles():
    settings = load_settings(platoon="highway", followers=1, headway=0, spacing=10, duration=45)
    least = float(re.search(r"at least ([\d.]+) m", warnings(settings)[0])[1])
    assert simulate(settings).spacing[-1, 0] == pytest.approx(least, abs=0.15)


def test_noisy_sensors_need_more_spacing():
    assert not warnings(load_settings(platoon="highway", range_noise=0.2, speed_noise=0.1))
    assert warnings(load_settings(platoon="highway", range_noise=1, speed_noise=0.5))


def test_beacons_need_a_headway():
    (warning,) = warnings(load_settings(method="beacon"))
    assert "--headway 1.5," in warning
    assert not warnings(load_settings(method="beacon", headway=1.5))


@pytest.mark.parametrize(
    "options", [{"period": 0.5}, {"headway": 0.2}, {"headway": 0, "spacing": 20}]
)
def test_two_warnings_advise_one_headway_that_ends_both(options):
    options = {**options, "platoon": "cars", "followers": 2}
    first, second = re.findall(r"--headway ([\d.]+)", " ".join(warnings(load_settings(**options))))
    assert first == second
    assert warnings(load_settings(**{**options, "headway": first})) == []


def test_a_users_controller_is_warned_of_the_guard_alone():
    options = {"platoon": "cars", "followers": 2, "headway": 0.2, "controller": "mine.py:Mine"}
    (warning,) = warnings(load_settings(**options))
    assert "to stop safely" in warning
    assert warnings(load_settings(**options, guard=False)) == []
