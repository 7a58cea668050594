import pytest

from platoon_mpc.settings.loading import load_settings
from platoon_mpc.views.lateness import BUSY, Lateness


def warnings(delays, simulated=True, **options):
    lateness = Lateness(load_settings(**options), simulated)
    return list(filter(None, map(lateness.warning, delays)))


@pytest.mark.parametrize(
    ("options", "harmless", "harmful"),
    [
        ({"platoon": "highway", "lag": 0}, 0.015, 0.025),
        ({"platoon": "highway"}, 0.06, 0.078),
        ({"platoon": "highway", "lag": 2}, 0.06, 0.078),
        ({}, 0.15, 0.25),
    ],
)
def test_lasting_delay_is_warned_of_once(options, harmless, harmful):
    assert not warnings([harmless] * 200, **options)
    (warning,) = warnings([harmless] * 50 + [harmful] * 200, **options)
    assert warning.startswith(BUSY)
    assert f"{1e3 * harmful:.0f} ms" in warning


def test_a_hiccup_is_no_cause_for_a_warning():
    assert not warnings(([0.5] * 10 + [0.001] * 40) * 5, platoon="highway")


def test_only_a_simulator_can_be_slowed():
    assert "real_time_factor" in warnings([1.0] * 30)[0]
    assert "fewer followers" in warnings([1.0] * 30, simulated=False)[0]
