"""A velocity's sign and components are a direction, and no fault."""

import pytest
from trace_files import as_csv


def log(speeds, heading="speed_mps"):
    return as_csv([["t_s", heading], *enumerate(speeds)])


def test_toward_negative_x_with_jitter_at_a_stop(read):
    trace = read(log([-4, -2, 0.02, -0.01, -3], "vx_mps"))
    assert trace.speed.tolist() == [4, 2, 0.02, 0.01, 3]
    assert "negative x" in trace.notes[-1]


def test_minus_one_for_an_unknown_speed_is_no_direction(read):
    assert read(log([-1, -1, -1, 0, 0.1]), repair=True).speed.tolist() == [0, 0.1]
    assert read(log([0, -99, 0]), repair=True).speed.tolist() == [0, 0]


def test_a_vehicle_that_turns_back_is_replayed_one_way(read, refusal):
    text = log([2, 1, 0, -2, -3, -4, -5])
    for repair in (False, True):
        assert "--trace-until 1 or --trace-from 3" in refusal(text, repair=repair)
    assert read(text, trace_from=3).speed.tolist() == [2, 3, 4, 5]


def test_a_turn_at_a_junction_takes_both_components(read, refusal):
    header = "recordingId,trackId,frame,trackLifetime,xVelocity,yVelocity,lonVelocity,latVelocity\n"
    text = header + "0,4,70,0,-5,0,5,0\n0,4,71,1,-3,4,5,0\n0,4,72,2,0,5,5,0\n"
    assert "--rate HZ" in refusal(text)
    options = {"rate": 25, "speed_unit": "m/s"}
    trace = read(text, **options)
    assert (trace.time.tolist(), trace.speed.tolist()) == ([0, 0.04, 0.08], [5, 5, 5])
    assert "leave out --speed-column" in refusal(text, speed_column="yVelocity", **options)


@pytest.mark.parametrize("repair", [False, True])
def test_speeds_in_a_wrong_unit_are_not_repaired(refusal, repair):
    assert "--repair" not in refusal(log([0, 100, 200, 300, 400]), repair=repair)


def test_a_long_run_of_skipped_rows_is_told(read):
    assert "across 9 s of skipped" in read(log([1, *[""] * 8, 2]), repair=True).notes[-1]


@pytest.mark.parametrize("speeds", [[-20, -20, -10, 0, 0], [0, 0, -20, -20], [0, -5, -8, 0]])
@pytest.mark.parametrize("repair", [False, True])
def test_a_typed_drive_toward_negative_x_may_stand_and_hold_its_speed(read, speeds, repair):
    assert read(log(speeds), repair=repair).speed.tolist() == [-speed for speed in speeds]


@pytest.mark.parametrize("heading", ["speed_mps", "speed_kmh"])
def test_noise_at_rest_counts_as_zero(read, heading):
    trace = read(log([-0.002, 0.01, -0.2, 0, 2, 4], heading))
    assert (trace.speed > 0).tolist() == [False, True, False, False, True, True]
    assert "count as zero" in trace.notes[-1]


@pytest.mark.parametrize("speeds", [[50, -0.5, 50], [0, -1, 0, 5]])
def test_a_mark_for_an_unknown_speed_is_no_noise_at_rest(refusal, speeds):
    assert "backwards" in refusal(log(speeds, "speed_kmh"))


def test_nines_among_zeros_are_no_drive(refusal):
    assert "--repair" in refusal(log([0, -99.9, -99.9, 0]))
