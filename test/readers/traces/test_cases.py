"""Ordinary files that are easy to misread, through the command line."""

import csv
import re
from pathlib import Path

import pytest

from platoon_mpc.cli.main import main
from platoon_mpc.leader.motion import leader_motion
from platoon_mpc.settings.loading import load_settings

CASES = Path(__file__).parents[2] / "cases"
FRAMES = "frames_25hz.csv --time-column frame --speed-column xVelocity --speed-unit m/s"
KNOT = 1852 / 3600


def command(name, arguments):
    file, *options = arguments.split()
    return [name, *["--leader"] * (name == "run"), str(CASES / file), *options]


@pytest.mark.parametrize(
    ("arguments", "figures", "note"),
    [
        (f"{FRAMES} --vehicle-id 1 --rate 25", (2, 20, 22), "frames at 25 Hz"),
        (f"{FRAMES} --vehicle-id 2 --rate 25", (2, 20, 22), "toward negative x"),
        ("frames_25hz.csv --vehicle-id 2 --rate 25 --speed-unit m/s", (2, 20, 22), "yVelocity"),
        ("no_time_column.txt --rate 1 --speed-unit m/s", (47, 0, 23.5), "row by row"),
        ("gps_week.csv --speed-column SoG --speed-unit m/s", (7, 20, 20.7), "GPS week"),
        ("hhmmss.nmea", (6, 40 * KNOT, 46 * KNOT), "NMEA"),
        ("hhmmss.nmea --time-column 2 --speed-column 8", (6, 40 * KNOT, 46 * KNOT), "ignored"),
        ("graded_cycle.csv", (7, 20, 20), "grade is the road's"),
        ("fcd.xml", (1, 20, 20.4), ""),
        ("obd_long.csv", (35.1, 50 / 3.6, 59 / 3.6), "Vehicle speed"),
        ("obd_long.csv --speed-column VALUE --speed-unit km/h", (35.1, 50 / 3.6, 59 / 3.6), ""),
        ("track.gpx", (29, 15, 15), "positions"),
        ("tiny_negative.csv", (9.9, 0, 7.9), "count as zero"),
        ("radar_track_id.csv --speed-unit km/h", (29.9, 25, 99.97 / 3.6), "one drive"),
        ("openacc_no_speed1.csv --vehicle-id 2", (4.9, 10, 10.98), ""),
        ("by_time.vdri", (29, 0, 50 / 3.6), "grade"),
        ("ragged_series.txt --rate 1 --speed-unit km/h", (119, 0, 60 / 3.6), "9 to 12 speeds"),
    ],
)
def test_read(capsys, arguments, figures, note):
    assert main([*command("traces", arguments), "--csv"]) == 0
    out, err = capsys.readouterr()
    (row,) = csv.DictReader(out.splitlines())
    read = [float(row[name]) for name in ("duration_s", "min_speed_mps", "max_speed_mps")]
    assert read == pytest.approx(figures, abs=0.005 * ("gpx" in arguments) + 1e-6)
    assert note in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (f"{FRAMES} --vehicle-id 1", "--rate HZ"),
        ("no_time_column.txt", "no time column"),
        ("no_time_column.txt --time-column 1 --speed-column 2", "no time column"),
        ("no_time_column.txt --time-column 1 --speed-column 2 --speed-unit m/s", "no time column"),
        ("no_time_column.txt --rate 1 --speed-column 2 --speed-unit m/s", "name no column"),
        ("by_distance.vdri", "by distance"),
        ("by_distance.vdri --time-column 1 --speed-unit km/h", "by distance"),
        ("by_distance.vdri --time-column 1 --speed-unit km/h --time-unit s", "by distance"),
        ("by_distance.vdri --rate 1 --speed-unit km/h", "by distance"),
    ],
)
def test_refused(capsys, tmp_path, arguments, cause):
    assert main([*command("run", arguments), "--out", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err


def test_the_speed_limit_that_is_advised_is_enough(tmp_path):
    path = tmp_path / "fast.csv"
    path.write_text("time_s,speed_mps\n0,25\n10,25\n20,33.2\n")
    (note,) = leader_motion(load_settings(leader=str(path))).notes
    advised = float(re.search(r"--max-speed (\d+)", note)[1])
    assert advised == 34
    for options in ({"max_speed": advised}, {"duration": 10}):
        assert leader_motion(load_settings(leader=str(path), **options)).notes == ()
