"""An id may name several vehicles, and their rows are never mixed."""

import random

import pytest
from trace_files import FOOT, PORTAL_HEADER, as_csv, portal_rows

LATER = 1_100_000_000_000 + 900_000


def export(*vehicles, without=()):
    rows = [row for vehicle in vehicles for row in portal_rows(**vehicle)]
    random.Random(1).shuffle(rows)
    kept = [place for place, name in enumerate(PORTAL_HEADER) if name not in without]
    return as_csv([row[place] for place in kept] for row in [PORTAL_HEADER, *rows])


def test_several_ids(read, refusal):
    text = export({"vehicle": 7}, {"vehicle": "1,156", "base": 50})
    assert "vehicles 7, 1156; choose with --vehicle-id" in refusal(text)
    assert read(text, vehicle_id=1156).speed[0] == 50 * FOOT
    assert "no vehicle 8; give --vehicle-id one of 7, 1156" in refusal(text, vehicle_id=8)


def test_one_id_at_two_sites(read, refusal):
    text = export({}, {"site": "us-101", "base": 50})
    assert "--site i-80 (40 rows), --site us-101 (40 rows)" in refusal(text)
    assert read(text, site="US101").speed[0] == 50 * FOOT
    assert "one of i-80, us-101" in refusal(text, site="peachtree")


@pytest.mark.parametrize(
    ("second", "without"),
    [
        pytest.param({"origin": LATER}, (), id="same frames in another period"),
        pytest.param({"origin": LATER, "first": 1240}, (), id="frames that follow on"),
        pytest.param({"origin": LATER - 888_000, "first": 1090}, (), id="periods that overlap"),
        pytest.param({"origin": LATER}, ("Frame_ID", "Total_Frames"), id="no frames"),
        pytest.param({"first": 1210, "length": 17}, ("Global_Time",), id="no clock"),
    ],
)
def test_one_id_in_two_periods(read, refusal, second, without):
    text = export({}, {"base": 50, **second}, without=without)
    assert "--track 1 (40 rows), --track 2 (40 rows)" in refusal(text, vehicle_id=7)
    for track, first_speed in ((1, 30), (2, 50)):
        trace = read(text, track=track)
        assert (trace.speed[0], len(trace.speed)) == (first_speed * FOOT, 40)
    assert "at most 2" in refusal(text, track=3)


def test_ids_may_be_text_in_any_column(read, refusal):
    text = "time_s,speed_mps,unit\n0,1,Bus A\n0,5,van\n1,2,Bus A\n1,6,van\n"
    assert "--id-column" in refusal(text)
    assert read(text, id_column="unit", vehicle_id="bus a").speed.tolist() == [1, 2]


def with_ids(rows, heading="TrackID"):
    return as_csv([["time_s", "speed_mps", heading], *rows])


@pytest.mark.parametrize(
    "rows",
    [
        [(time, 20 + time / 10, (7, 9, "", 7)[time // 5]) for time in range(20)],
        [(time, 20 + time / 10, target) for time in range(20) for target in (3, 4)],
    ],
)
def test_a_radar_s_targets_are_no_vehicles(read, refusal, rows):
    assert read(with_ids(rows)).speed.tolist() == [20 + time / 10 for time in range(20)]
    assert "--vehicle-id" in refusal(with_ids(rows), id_column="TrackID")
    assert "--vehicle-id" in refusal(with_ids(rows, "vehicle_id"))


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param([(t, 20 + t % 2 / 10, t % 2) for t in range(20)], id="in turn"),
        pytest.param([(t, 20 + t // 10 * 5, t // 10) for t in range(20)], id="other speeds"),
        pytest.param([(t + t // 10 * 60, 20, t // 10) for t in range(20)], id="other times"),
        pytest.param([(t % 10, 20, t // 10) for t in range(20)], id="at once"),
    ],
)
def test_tracked_vehicles_are_not_joined(refusal, rows):
    assert "--vehicle-id" in refusal(with_ids(rows))


def test_an_id_for_a_file_without_ids_is_told(read):
    assert "ignored" in read("time_s,speed_mps\n0,1\n1,2\n", vehicle_id=1).notes[0]
