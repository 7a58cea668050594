"""Columns and units are taken from the header, or asked for."""

import pytest
from numpy.testing import assert_allclose
from trace_files import FOOT, NGSIM_HEADER, as_csv, feet_per_second, ngsim_rows


def table(*header):
    return as_csv([header, *([row, *range(10, 9 + len(header))] for row in range(3))])


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        *((name, 1) for name in ("speed_mps", "v [m/s]", "Velocity (m s⁻¹)", "SPEEDMPS", "cycMps")),
        *((name, 1 / 3.6) for name in ("speed km/h", "GPS Speed (kph)", "Geschwindigkeit in km/h")),
        *((name, 0.44704) for name in ("Speed, MPH", "vehicleSpeedMph", "speed (miles per hour)")),
        *((name, FOOT) for name in ("speed_fps", "speed (ft/s)", "vel_ft_s")),
        ("speed (knots)", 1852 / 3600),
    ],
)
def test_speed_units(read, heading, factor):
    assert_allclose(read(table("time_s", heading)).speed, 10 * factor)


@pytest.mark.parametrize(
    ("heading", "step"),
    [("t [ms]", 1e-3), ("time_min", 60), ("Elapsed time (h)", 3600), ("cycSecs", 1), ("Time", 1)],
)
def test_time_units(read, heading, step):
    assert read(table(heading, "speed_mps")).time[1] == step


@pytest.mark.parametrize(
    "heading",
    ["speed", "speed (cm/s)", "speed_mm_s", "speed (0.1 km/h)", "speed_x10_kmh", "v (m/h)"],
)
def test_an_unknown_speed_unit_is_asked_for(read, refusal, heading):
    assert "--speed-unit" in refusal(table("time_s", heading))
    assert_allclose(read(table("time_s", heading), speed_unit="mph").speed, 4.4704)


@pytest.mark.parametrize(
    "text",
    [
        table("time (ticks)", "speed_mps"),
        table("time_ticks", "speed_mps"),
        "time,speed_mps\n0,1\n100,1\n200,1\n",
        "time,speed_mps\n45000.00001,1\n45000.00002,1\n",
        "time,speed_mps\n00:01,1\n00:02,1\n",
    ],
)
def test_a_doubtful_time_unit_is_asked_for(refusal, text):
    assert "--time-unit" in refusal(text)


def test_the_time_unit_settles_a_clock_of_two_parts(read):
    text = "time,speed_mps\n00:01,1\n00:02,1\n"
    assert [read(text, time_unit=unit).time[1] for unit in ("s", "min")] == [1, 60]


def test_an_assumed_or_overridden_unit_is_told(read):
    assert "read in s" in read(table("time", "speed_mps")).notes[0]
    assert (
        "says m/s but is read in mph"
        in read(table("time_s", "speed_mps"), speed_unit="mph").notes[0]
    )


def test_a_chosen_column_of_something_else_is_told_or_refused(read, refusal):
    text, options = table("time_s", "Coolant (C)", "lat"), {"speed_unit": "km/h"}
    assert "says C but is read in km/h" in read(text, speed_column=2, **options).notes[0]
    assert "holds no speeds" in refusal(text, speed_column="lat", **options)


def test_a_clear_header_gets_no_note(read):
    assert read(table("Time (s)", "Speed (m/s)", "Acceleration (m/s²)", "Delay (S)")).notes == ()


def test_ngsim_positions_that_roughly_suggest_metres_are_a_question(refusal):
    assert "--speed-unit m/s" in refusal(converted(v_Vel=0.4))


def test_other_speeds_and_times_are_passed_over(read):
    text = table("time_s", "speed_limit_kmh", "Engine speed", "time_headway_s", "Wheel speed (m/s)")
    assert read(text).speed[0] == 13


def test_two_likely_columns_are_a_question(read, refusal):
    text = table("time_s", "gps_speed_mps", "wheel_speed_mps")
    assert "--speed-column" in refusal(text)
    for name in ("3", "WHEEL SPEED", "wheel_speed_mps"):
        assert read(text, speed_column=name).speed[0] == 11
    assert "its columns are time_s, gps_speed_mps" in refusal(text, speed_column="4")
    assert "same column" in refusal(text, speed_column="time_s")


@pytest.mark.parametrize("header", ["", "Время;Скорость\n"])
def test_columns_with_no_known_name_are_given_by_number(read, refusal, header):
    text = f"{header}5;0\n6;1\n".encode("cp1251")
    assert "--time-column and --speed-column" in refusal(text)
    trace = read(text, time_column=2, speed_column=1, speed_unit="m/s")
    assert (trace.time.tolist(), trace.speed.tolist()) == ([0, 1], [5, 6])


def test_a_mark_that_could_be_either_is_asked_for(read, refusal):
    text = "time_ms;speed_mps\n1.000;5\n1.500;6\n"
    assert "line 2: 1.000 may have a decimal or a thousands mark" in refusal(text)
    assert [read(text, decimal=mark).time[1] for mark in ("comma", "point")] == [0.5, 0.0005]


def converted(count=40, **factors):
    rows = ngsim_rows(count=count)
    for name, factor in factors.items():
        for row in rows:
            row[NGSIM_HEADER.index(name)] *= factor
    return as_csv([NGSIM_HEADER, *rows])


def test_ngsim_speeds_converted_to_metres_are_noticed(read):
    trace = read(converted(v_Vel=FOOT, v_Length=FOOT))
    assert_allclose(trace.speed / FOOT, feet_per_second(40))
    assert "v_Vel is read in m/s" in trace.notes[0]


def test_ngsim_positions_converted_to_metres_leave_the_speeds_in_feet(read):
    trace = read(converted(Local_Y=FOOT, v_Length=FOOT))
    assert_allclose(trace.speed / FOOT, feet_per_second(40))
    assert "disagree" in trace.notes[0]


@pytest.mark.parametrize(
    ("factors", "unit"),
    [
        ({"v_Vel": FOOT * 3.6}, "km/h"),
        ({"v_Vel": FOOT / 0.44704}, "mph"),
        ({"v_Vel": FOOT, "Local_Y": FOOT, "v_Length": FOOT}, "m/s"),
    ],
)
def test_other_conversions_of_ngsim_are_a_question(read, refusal, factors, unit):
    text = converted(250, **factors)
    assert f"--speed-unit {unit}" in refusal(text)
    assert_allclose(read(text, speed_unit=unit).speed / FOOT, feet_per_second(250))


def test_naming_ngsim_s_own_speed_column_changes_nothing(read, refusal):
    assert_allclose(read(converted(), speed_column="v_vel").speed / FOOT, feet_per_second(40))
    assert "--speed-unit" in refusal(converted(), speed_column="v_Acc")


def test_frames_that_disagree_with_the_clock_are_told(read):
    rows = [[row[0], frame, *row[2:]] for frame, row in enumerate(ngsim_rows()[::2])]
    text = as_csv([NGSIM_HEADER, *rows])
    assert "--time-column Global_Time" in read(text).notes[0]
    assert read(text, time_column="Global_Time").time[1] == 0.2
