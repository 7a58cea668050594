"""A run's recording.mcap gives the same leaders as its trajectory.csv."""

import json
import random
import struct
import sys
from pathlib import Path

import pytest
from mcap.writer import CompressionType, Writer
from numpy.testing import assert_array_equal

from platoon_mpc.support.errors import InputError

RELEASED = Path(__file__).parents[2] / "released"
SETTINGS = json.dumps({"control": {"period": 1.0}, "run": {"lockstep": False}})


def recording(path, runs=(1,), settings=SETTINGS, frame=b"\0", **writing):
    """Ten states a second for 10 s in each run, at 10 m/s times the run's id."""
    with path.open("wb") as file:
        writer = Writer(file, **{"chunk_size": 1000, **writing})
        writer.start(profile="ros2")
        if settings:
            writer.add_metadata("platoon_mpc", {"format": "1", "settings": settings})
        schema = writer.register_schema("platoon_mpc/msg/VehicleState", "ros2msg", b"")
        channel = writer.register_channel("/platoon/vehicle_0/state", "cdr", schema)
        for run in runs:
            for tick in range(101):
                body = struct.pack("<iII", tick // 10, tick % 10 * 10**8, len(frame)) + frame
                body += bytes(-len(body) % 4) + struct.pack("<3I", run, 0, tick)
                body += bytes(-len(body) % 8) + struct.pack("<4d", run * tick, 10 * run, 0, 0)
                writer.add_message(channel, 0, b"\0\1\0\0" + body, 0)
        writer.finish()
    return path


@pytest.mark.parametrize(
    ("run", "vehicle", "place"), [("mixed_run", None, 0), ("mixed_run", 7, 2), ("ros_run", 1, 1)]
)
def test_released_recordings(read, run, vehicle, place):
    trace = read(RELEASED / run / "recording.mcap", vehicle_id=vehicle)
    table = read(RELEASED / run / "trajectory.csv", vehicle_id=place)
    assert_array_equal([trace.time, trace.speed], [table.time, table.speed])


def test_a_new_recording(read, refusal, tmp_path):
    from platoon_mpc.api import load_settings, simulate

    result = simulate(load_settings(followers=1, duration=4, record=True), tmp_path / "run")
    trace = read(tmp_path / "run/recording.mcap", vehicle_id=1)
    assert_array_equal([trace.time, trace.speed], [result.time, result.speed[:, 1]])
    assert "one of 0, 1" in refusal(tmp_path / "run/recording.mcap", vehicle_id=2)


@pytest.mark.parametrize(
    "form",
    [{"frame": b"a_frame\0"}, {"use_chunking": False}, {"compression": CompressionType.LZ4}],
)
def test_states_between_the_steps_are_timed_by_their_stamps(read, tmp_path, form):
    trace = read(recording(tmp_path / "a.mcap", **form))
    assert (trace.time.tolist(), set(trace.speed)) == ([tick / 10 for tick in range(101)], {10})


def test_a_run_that_started_over(read, refusal, tmp_path):
    path = recording(tmp_path / "a.mcap", runs=(3, 2))
    assert "2 drives; add one of --track 1" in refusal(path)
    assert [read(path, track=track).speed[0] for track in (1, 2)] == [30, 20]


def test_a_recording_that_is_cut_short(read, refusal, tmp_path):
    data = recording(tmp_path / "a.mcap").read_bytes()
    assert read(data[:-100]).time[-1] == 10
    assert "--repair" in refusal(data[: len(data) // 2])
    assert 1 < read(data[: len(data) // 2], repair=True).time[-1] < 10
    for length in (8, 50, 250):
        assert "--repair" not in refusal(data[:length])


def test_damage_never_changes_a_speed(read, tmp_path):
    data, chance, refused = recording(tmp_path / "a.mcap").read_bytes(), random.Random(1), 0
    for _ in range(100):
        at = chance.randrange(len(data))
        try:
            trace = read(data[:at] + bytes([chance.randrange(256)]) + data[at + 1 :], repair=True)
            assert set(trace.speed) == {10}
        except InputError:
            refused += 1
    assert 0 < refused < 100


def test_other_mcap_files(refusal, tmp_path):
    assert "did not write it" in refusal(recording(tmp_path / "a.mcap", settings=""))
    assert "damaged settings" in refusal(recording(tmp_path / "a.mcap", settings="[" * 9999))
    assert "no vehicle's state" in refusal(recording(tmp_path / "a.mcap", runs=()))
    huge = recording(tmp_path / "a.mcap", frame=bytes(300_000), chunk_size=10**8)
    assert "unpacks to far more" in refusal(huge)


def test_a_missing_library_is_named(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "mcap", None)
    message = refusal(RELEASED / "ros_run/recording.mcap")
    assert "pip install mcap" in message
    assert "trajectory.csv" in message
