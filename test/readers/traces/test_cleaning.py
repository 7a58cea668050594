"""Bad rows and gaps are refused or told, and smoothing says what it changed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from trace_files import as_csv


def log(times, speeds=None, header=("t_s", "v_mps")):
    return as_csv([header, *zip(times, times if speeds is None else speeds, strict=True)])


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("nan", "`nan`, not a finite"),
        ("-inf", "`-inf`, not a finite"),
        ("#DIV/0!", "`#DIV/0!`, not a finite"),
        ("1_0", "`1_0`, not a finite"),
        ("7 mph", "`7 mph`, not a finite"),
        ("", "empty"),
        ("-0.5", "backwards"),
        ("9999", "beyond any road vehicle"),
    ],
)
def test_a_bad_speed(read, refusal, cell, cause):
    text = log(range(4), [5, 6, cell, 8], ("time_s", "speed_mps"))
    message = refusal(text)
    assert all(part in message for part in ("line 4", cause, "--repair"))
    trace = read(text, repair=True)
    assert trace.speed.tolist() == [5, 6, 8]
    assert "skipped line 4" in trace.notes[0]


@pytest.mark.parametrize("cell", ["nan", "", "#N/A", "about 2"])
def test_a_bad_time(read, refusal, cell):
    text = log([cell, 1, 2], [4, 5, 6])
    assert "line 2: the time is" in refusal(text)
    assert read(text, repair=True).speed.tolist() == [5, 6]


def test_two_speeds_at_one_time(read, refusal):
    text = log([0, 1, 1, 2], [4, 5, 7, 8])
    assert "lines 3 and 4" in refusal(text)
    assert read(text, repair=True).speed.tolist() == [4, 6, 8]


def test_a_long_gap_names_three_ways_out(read, refusal):
    text = log([0, 1, 2, 3, 30, 31, 32])
    message = refusal(text)
    assert "27 s after line 5" in message
    assert all(way in message for way in ("--max-gap 27", "--trace-until 3 ", "--trace-from 30"))
    assert "linear across 1 gap" in read(text, max_gap=27).notes[0]
    assert read(text, trace_until=3).speed.tolist() == [0, 1, 2, 3]
    after = read(text, trace_from=30)
    assert (after.time.tolist(), after.speed.tolist()) == ([0, 1, 2], [30, 31, 32])


def test_a_few_missing_rows_are_bridged_and_told(read):
    trace = read(log([tenth / 10 for tenth in range(30) if tenth not in (11, 12)]))
    assert "0.3 s after line 12" in trace.notes[0]


def test_a_hole_in_a_log_headed_time_s_speed_mps_is_told_but_never_refused(read):
    trace = read(log([*range(30), *range(90, 120)], header=("time_s", "speed_mps")))
    assert "61 s after line 31" in trace.notes[0]


def test_a_window_cuts_between_rows_and_ignores_faults_outside(read, refusal):
    text = log([0, 4, 8, 12], [0, 8, 0, "nan"])
    trace = read(text, trace_from=1, trace_until=5)
    assert (trace.time.tolist(), trace.speed.tolist()) == ([0, 3, 4], [2, 8, 6])
    assert "ends at 12 s" in refusal(text, trace_from=12)


def test_smoothing_removes_noise_without_delay_and_says_so(read):
    time = np.arange(101) / 10
    speed = 10 + time + np.where(np.arange(101) % 2, 0.5, -0.5)
    text = log(time.tolist(), speed.tolist())
    assert_allclose(read(text).speed, speed)
    trace = read(text, smooth=1)
    assert_allclose(trace.speed[5:-5], 10 + time[5:-5])
    assert "from 11.00 to 1.00 m/s²" in trace.notes[-1]


def test_smoothing_a_profile_only_rounds_its_corners(read):
    trace = read(log([0, 50, 100], [0, 0, 50]), smooth=2)
    assert_allclose(np.interp([25, 49, 50, 51, 75], trace.time, trace.speed), [0, 0, 0.25, 1, 25])
