import math
import random

import pytest

from platoon_mpc.control.tracking.screening import Report, Screen

FRAMES = ("odom", "base")


def drive(screen, start=0.0, speed=20.0, first=0, steps=50, interval=0.02):
    times = [interval * step for step in range(first, first + steps)]
    return [screen.passes(Report(t, start + speed * t, 0.0, speed, FRAMES)) for t in times]


@pytest.mark.parametrize("interval", [0.001, 0.02, 1.0])
@pytest.mark.parametrize("speed", [0, -3, 40])
def test_one_source_passes_from_its_second_report(speed, interval):
    assert drive(Screen(), 500, speed, interval=interval) == [False] + [True] * 49


def test_noise_and_uneven_stamps_are_not_taken_for_a_second_source():
    screen, noise = Screen(), random.Random(1)
    drive(screen)
    for step in range(50, 3000):
        x, y = 0.4 * step + noise.gauss(0, 0.4), noise.gauss(0, 0.4)
        assert screen.passes(Report(0.02 * step + noise.uniform(0, 0.02), x, y, 20, FRAMES))


@pytest.mark.parametrize(
    ("offset", "frames", "every"), [(7.5, FRAMES, 1), (0, ("odom", "body"), 1), (-60, FRAMES, 50)]
)
def test_two_sources_are_named_until_one_falls_silent(offset, frames, every):
    screen = Screen()
    drive(screen)
    for step in range(50, 250):
        passed = drive(screen, first=step, steps=1)
        if step % every == 0:
            assert not screen.passes(Report(0.02 * step, 0.4 * step + offset, 0, 20, frames))
    assert passed == [False]
    assert "has two sources" in screen.two_sources
    assert repr(frames[1]) in screen.two_sources
    assert drive(screen, first=250, steps=200)[-1]
    assert not screen.two_sources


def test_an_outlier_is_dropped_and_a_lasting_jump_is_followed():
    screen = Screen()
    drive(screen)
    assert drive(screen, start=90, first=50, steps=1) == [False]
    assert drive(screen, first=51, steps=3) == [False, True, True]
    assert drive(screen, start=-40, first=54, steps=3) == [False, True, True]
    assert not screen.two_sources


@pytest.mark.parametrize("x", [-22.5, 0.5, 35, 4000])
def test_gazebos_speeds_after_a_reset_are_held_back(x):
    screen = Screen()
    drive(screen)
    screen.clear()
    for step in range(1, 11):
        assert not screen.passes(Report(0.01 * step, x, 0, x / 0.01 / step, FRAMES))
    assert "while its position moves at 0 m/s" in screen.doubt
    assert screen.passes(Report(0.11, x, 0, 0, FRAMES))
    assert not screen.doubt


def test_a_number_that_is_not_finite_is_left_for_the_track_to_name():
    screen = Screen()
    drive(screen)
    assert screen.passes(Report(1.0, math.nan, 0, 20, FRAMES))
    assert drive(screen, first=51, steps=1) == [True]
