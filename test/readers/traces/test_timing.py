"""Counts, distances and clocks that turn over are never taken for plain seconds."""

import math

import pytest
from numpy.testing import assert_allclose
from trace_files import as_csv

WAVE = [round(15 + 8 * math.sin(row / 9), 2) for row in range(60)]


def table(heading, times):
    return as_csv([[heading, "speed_mps"], *zip(times, WAVE, strict=False)])


@pytest.mark.parametrize(
    "heading",
    ["frame", "Frame_ID", "frameNum", "Frame #", "step", "timestep", "tick", "sample_no", "Bild"],
)
def test_frames_need_their_rate(read, refusal, heading):
    text = table(heading, range(100, 110, 2))
    assert "--rate HZ" in refusal(text)
    assert read(text, rate=20).time.tolist() == [0, 0.1, 0.2, 0.3, 0.4]


@pytest.mark.parametrize("heading", ["index", "seq", "n", "f", "Unnamed: 0", "msg_count"])
def test_other_counts_are_not_seconds_even_when_named(read, refusal, heading):
    text = table(heading, range(5))
    for options in ({}, {"time_column": 1}):
        message = refusal(text, **options)
        assert "--rate HZ" in message
        assert "--time-unit" not in message
        assert read(text, rate=4, **options).time[-1] == 1


def test_a_column_of_times_wins_over_frames_and_the_rate(read):
    text = "frame,time_s,speed_mps\n1,0,5\n2,0.5,6\n"
    assert read(text).notes == ()
    trace = read(text, rate=25)
    assert trace.time[-1] == 0.5
    assert "--rate is ignored" in trace.notes[0]
    assert read(table("timestep", [0, 0.1, 0.2])).time[-1] == 0.2


@pytest.mark.parametrize(
    "text",
    [
        "speed_mps\n5\n6.5\n7\n",
        "speed_mps\n5\n6,5\n7\n",
        "5\n6.5\n7\n",
        "A drive\nspeed,gear\nm/s,-\n5,1\n6.5,1\n7,2\nTotal,4\n",
        "vehicle,speed_mps\na,5\nb,1\na,6.5\nb,1\na,7\n",
    ],
)
def test_rows_are_counted_where_there_is_no_time(read, refusal, text):
    assert "no time column" in refusal(text)
    trace = read(text, rate=2, speed_unit="m/s", vehicle_id="a")
    assert (trace.time.tolist(), trace.speed.tolist()) == ([0, 0.5, 1], [5, 6.5, 7])


@pytest.mark.parametrize("cell", ["", "n/a"])
def test_a_skipped_row_keeps_its_time(read, refusal, cell):
    text = f"speed_mps,gear\n5,1\n{cell},1\n7,1\n"
    assert read(text, rate=1, repair=True).time.tolist() == [0, 2]
    assert "line 2: the speed is" in refusal(f"speed_mps,gear\n{cell},1\n5,1\n7,1\n", rate=1)


@pytest.mark.parametrize("width", [2, 3, 10, 18, 30, 60])
def test_a_grid_of_speeds(read, refusal, width):
    text = as_csv((WAVE[at : at + width] for at in range(0, 60, width)), "\t")
    assert "no time column" in refusal(text, time_column=1, speed_column=2, speed_unit="mph")
    assert read(text, rate=1, speed_unit="m/s").speed.tolist() == WAVE


@pytest.mark.parametrize(
    "cuts", [(3, 13, 23, 33, 43, 53), (1, 11, 21, 35, 45), (14, 22, 33, 40, 52)]
)
@pytest.mark.parametrize("separator", " \t,;")
def test_a_series_in_rows_of_uneven_length(read, cuts, separator):
    rows = (WAVE[start:end] for start, end in zip((0, *cuts), (*cuts, 60), strict=True))
    trace = read("A cycle\n" + as_csv(rows, separator), rate=1, speed_unit="m/s")
    assert trace.speed.tolist() == WAVE


@pytest.mark.parametrize("units", ["", "c [s],[km/h]\n", "# [s],[km/h]\n", "[s],[km/h]\n"])
def test_vecto_s_cycle_by_time(read, units):
    trace = read(f"<t>,<v>\n{units}0,0\n1,18\n2,36\n")
    assert_allclose([trace.time, trace.speed], [[0, 1, 2], [0, 5, 10]])


@pytest.mark.parametrize("speeds", [WAVE, WAVE[:12], [round(v) for v in WAVE]])
def test_speeds_do_not_pass_for_times(refusal, speeds):
    text = as_csv([speed, 50 + row % 3] for row, speed in enumerate(speeds))
    options = {"time_column": 1, "speed_column": 2, "speed_unit": "km/h", "repair": True}
    assert "no time column" in refusal(text, **options)


@pytest.mark.parametrize(
    "heading", ["distance", "Distance (km)", "s [m]", "dist_m", "s", "x", "odometer", "Strecke"]
)
def test_a_cycle_by_distance(refusal, heading):
    text = table(heading, [0, 2.5, 5, 7.5])
    for options in ({}, {"time_column": 1}):
        message = refusal(text, **options)
        assert "by distance" in message
        assert "--rate" not in message


@pytest.mark.parametrize("heading", ["lat", "Engine rpm", "grade", "wheel speed"])
def test_other_measures_are_no_times(refusal, heading):
    assert "no time column" in refusal(table(heading, [0.5, 1, 1.5]), time_column=1, speed_column=2)


def test_a_hole_across_the_minute_has_its_true_length(read):
    assert read(table("time", [90055, 90056, 90057, 90101])).time.tolist() == [0, 1, 2, 6]


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("GPS time", ["2200:604798.0", "2200:604799.0", "2201:000000.0", "2201:000001.0"]),
        ("time", ["1023:604798", "1023:604799", "0000:0", "0000:1"]),
        ("gps_time", ["2200:58.0", "2200:59.0", "2200:60.0", "2200:61.0"]),
        ("time", ["2200 604798.0", "2200 604799.0", "2201 0.0", "2201 1.0"]),
        ("tow", [604798, 604799, 0, 1]),
        ("iTOW", [604798000, 604799000, 0, 1000]),
        ("time_s", [86398, 86399, 0, 1]),
        ("time", ["59:58.0", "59:59.0", "00:00.0", "00:01.0"]),
        ("time", ["095958.00", "095959.00", "100000.00", "100001.00"]),
        ("utc", [235958, 235959, "000000", "000001"]),
        ("time (hhmmss)", [90058, 90059, 90100, 90101]),
    ],
)
def test_clocks_that_turn_over(read, heading, times):
    trace = read(table(heading, times))
    assert (trace.time.tolist(), trace.speed.tolist()) == ([0, 1, 2, 3], WAVE[:4])
    assert trace.notes


@pytest.mark.parametrize("weeks", [(2200, 2201), (1023, 0)])
@pytest.mark.parametrize("heading", ["gps_seconds", "seconds_of_week", "time_of_week", "TOW (s)"])
def test_a_column_of_weeks(read, refusal, heading, weeks):
    rows = [[weeks[1], 0, 7], [weeks[0], 604799.5, 6], [weeks[0], 604799, 5]]
    text = as_csv([["GPS week", heading, "speed_mps"], *rows])
    trace = read(text)
    assert (trace.time.tolist(), trace.speed.tolist()) == ([0, 0.5, 1], [5, 6, 7])
    assert "counts weeks" in refusal(text, time_column=1)


@pytest.mark.parametrize("times", [[*range(500, 510), *range(10)], [0, 1, 2, 300, 4, 5]])
def test_a_clock_that_goes_back_is_no_gap_to_bridge(refusal, times):
    message = refusal(table("t_s", times))
    assert "goes back" in message
    assert "--max-gap" not in message


@pytest.mark.parametrize(
    "rows",
    [
        [(time, speed) for time in range(9) for speed in (10 + time / 9, 20)],
        [(time, speed) for speed in (10, 11) for time in range(9)],
        [(time + speed / 40, speed) for speed in (10, 20) for time in range(9)],
    ],
)
def test_repair_does_not_blend_two_drives(refusal, rows):
    for repair in (False, True):
        message = refusal(as_csv([["t_s", "v_mps"], *rows]), repair=repair)
        assert "overlap in time" in message
        assert "--repair" not in message


def test_repair_averages_under_a_coarse_clock(read):
    text = as_csv([["t_s", "v_mps"], *((row // 4, row) for row in range(12))])
    assert_allclose(read(text, repair=True).speed, [1.5, 5.5, 9.5])


@pytest.mark.parametrize("heading", ["GPSSeconds", "GPSSec", "GNSSsecs", "WeekSec", "GPST"])
def test_seconds_beside_a_gps_week_need_no_option(read, heading):
    text = f"GPSWeek,{heading},speed_mps\n2200,604798,5\n2200,604799,6\n2201,0,7\n2201,1,8\n"
    assert read(text).time.tolist() == [0, 1, 2, 3]


def test_a_gap_in_the_seconds_of_the_week_is_no_turn_of_the_minute(refusal):
    assert "a gap of 41 s" in refusal(table("tow", [1057, 1058, 1059, 1100, 1101]))


def test_another_vehicles_rising_speed_is_no_time(refusal):
    assert "no time column" in refusal(table("v_lead", [0, 0.5, 1, 1.5]), time_column=1)


@pytest.mark.parametrize("heading", ["gradepct", "percentgrade", "Slope1", "RoadIncl", "Neigung"])
def test_a_grade_is_noticed_however_its_words_are_joined(read, heading):
    assert "is the road's" in read(f"time_s,speed_mps,{heading}\n0,5,1\n1,5,1\n").notes[0]


@pytest.mark.parametrize("heading", ["T_rel", "sim_t", "ts", "t0", "clock"])
@pytest.mark.parametrize("times", [[0, 1, 2, 3], [0, 2.3, 7.9, 12.2, 30]])
def test_a_chosen_column_with_a_word_for_time_holds_seconds(read, heading, times):
    trace = read(table(heading, times), time_column=heading)
    assert trace.time.tolist() == times
    assert "is read in s" in trace.notes[-1]
