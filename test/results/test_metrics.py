import json

import numpy as np
import pytest
from traffic_runs import log_of

from platoon_mpc.results.metrics import measure, string_gains, times_to_collision

TIME = np.arange(2001) / 100


def drive(speeds, spacing=30.0, time=TIME, resistance=0.1, lengths=5.0):
    speed = np.column_stack([np.broadcast_to(each, time.shape) for each in speeds]).astype(float)
    moved = np.cumsum((speed[1:] + speed[:-1]) / 2 * np.diff(time)[:, None], axis=0)
    position = np.vstack([0 * speed[0], moved]) - spacing * np.arange(len(speeds))
    return log_of(position, speed, time[1], lengths, spacing, 4e-4, resistance)


def test_gains_and_jerk_of_sine_waves():
    wave = drive([20 + size * np.sin(np.pi * TIME) for size in (1.0, 0.5, 0.6)])
    assert string_gains(wave) == pytest.approx([0.5, 1.2])
    figures = measure(wave)
    assert figures["string_gain"] == pytest.approx(1.2)
    assert figures["tail_gain"] == pytest.approx(0.6)
    assert figures["max_jerk_mps3"] == pytest.approx(0.6 * np.pi**2, rel=1e-3)
    assert figures["rms_jerk_mps3"] == pytest.approx(np.sqrt(0.61 / 4) * np.pi**2, rel=1e-3)


def test_gap_and_time_to_collision_of_a_steady_approach():
    figures = measure(drive([20, 21, 19]))
    assert figures["min_gap_m"] == pytest.approx(5)
    assert figures["mean_gap_m"] == pytest.approx((15 + 45) / 2)
    assert figures["max_spacing_error_m"] == pytest.approx(40)
    assert figures["min_time_to_collision_s"] == pytest.approx(5)


def test_a_gap_ends_at_the_tail_of_the_vehicle_ahead():
    mixed = drive([20, 20, 20, 20.5], lengths=[12.0, 4.5, 16.5, 4.5])
    assert mixed.gap[1:4] == pytest.approx([18, 25.5, 13.5])
    figures = measure(mixed)
    assert figures["min_gap_m"] == pytest.approx(3.5)
    assert figures["min_time_to_collision_s"] == pytest.approx(7)


def test_time_to_collision_is_zero_once_vehicles_overlap():
    assert times_to_collision(drive([20, 22]))[[1, -1]] == pytest.approx([12.5, 0])


@pytest.mark.parametrize(
    ("speed", "resistance", "joules_per_kg_m"),
    [
        (20.0, 0.1, 0.1 + 4e-4 * 400),
        (TIME, 0.1, 1 + 0.1 + 4e-4 * 200),
        (20 - TIME, 0.1, 0.0),
        (20.0, -0.5, 0.0),
    ],
    ids=["cruising", "from rest", "braking", "downhill"],
)
def test_traction_energy(speed, resistance, joules_per_kg_m):
    energy = measure(drive([speed, speed], resistance=resistance))["traction_energy_wh_per_t_km"]
    assert energy == pytest.approx(joules_per_kg_m / 3.6e-3, rel=1e-4)


def test_figures_that_a_run_does_not_define_are_none():
    figures = measure(drive([0, 0], time=TIME[:2]))
    assert [key for key, value in figures.items() if value is not None] == [
        "collisions",
        "min_gap_m",
        "mean_gap_m",
        "max_spacing_error_m",
        "time_outside_comfort_s",
    ]
    assert "NaN" not in json.dumps(figures)
