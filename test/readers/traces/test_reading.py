"""Every kind of file gives its leader, however it was saved."""

import bz2
import csv
import gzip
import lzma
import random
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import shared_file
from trace_files import (
    FOOT,
    NGSIM_HEADER,
    PORTAL_HEADER,
    as_csv,
    feet_per_second,
    ngsim_rows,
    portal_rows,
)

from platoon_mpc.leader.motion import leader_motion
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.support.errors import InputError

TIME = [0.0, 0.5, 1.0, 1.5, 2.0]
KMH = [36.0, 45.9, 54.125, 40.5, 0.0]
ROWS = [[time, speed, "Köln, Süd"] for time, speed in zip(TIME, KMH, strict=True)]
HEADER = ["Time (s)", "Speed (km/h)", "Straße"]
PLAIN = as_csv([HEADER, *ROWS])


def with_commas(rows):
    return [[str(cell).replace(".", ",") for cell in row] for row in rows]


def timed(*times, heading="time"):
    return as_csv([[heading, "speed_kmh"], *zip(times, KMH, strict=True)])


SAME_DRIVE = {
    "plain": PLAIN,
    **{
        name: PLAIN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    **{packer.__name__: packer.compress(PLAIN.encode("utf-16")) for packer in (gzip, bz2, lzma)},
    "Shift JIS": PLAIN.replace("Straße", "場所").replace("Köln, Süd", "表").encode("cp932"),
    "Windows line ends": PLAIN.replace("\n", "\r\n"),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "tabs": as_csv([HEADER, *ROWS], "\t"),
    "bars": as_csv([HEADER, *ROWS], "|"),
    "semicolons": as_csv([HEADER, *ROWS], ";"),
    "semicolons, decimal commas": as_csv([HEADER, *with_commas(ROWS)], ";"),
    "quoted decimal commas": as_csv([HEADER, *with_commas(ROWS)]),
    "spaces": "Time (s)  Speed (km/h)\n" + "".join(f"  {t:<6} {v}\n" for t, v, _ in ROWS),
    "spaces, decimal commas": "t_s v_kmh\n" + as_csv(with_commas(row[:2] for row in ROWS), " "),
    "spaces, quoted text": as_csv([HEADER, *ROWS], " "),
    "numpy's header": "# time_s speed_kmh\n" + "".join(f"{t:e} {v:e}\n" for t, v, _ in ROWS),
    "all quoted": as_csv([HEADER, *ROWS], quoting=csv.QUOTE_ALL),
    "space after commas": "time_s, speed_kmh\n" + "".join(f"{t}, {v}\n" for t, v, _ in ROWS),
    "capitals": PLAIN.upper(),
    "titles": "sep=,\nSpeed over time\nStart time,10:00,Top speed,54\nDate,8,10,2019\n\n" + PLAIN,
    "units row": as_csv([["time", "speed", "road"], ["s", "[km/h]", ""], *ROWS]),
    "dashes for units": as_csv([HEADER, ["s", "-", "-"], *ROWS]),
    "units in the cells": as_csv([HEADER, *([f"{t} s", f"{v} km/h"] for t, v, _ in ROWS)]),
    "a row of totals": as_csv([HEADER, *ROWS, ["Total", sum(KMH)]]),
    "remarks full of numbers": PLAIN.replace('"Köln, Süd"', "lap 1 of 3 at 5 m 6 s"),
    "empty rows": PLAIN.replace("\n", "\n\n,,\n   \n"),
    "remarks": as_csv([HEADER, *ROWS[:2], ["# lap 2"], HEADER, *ROWS[2:], ["End of export"]]),
    "a cell of two lines": PLAIN.replace("Köln, Süd", "Köln\nSüd"),
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "other column order": as_csv(row[::-1] for row in [HEADER, *ROWS]),
    "numbered rows": as_csv([["id", *HEADER], *([n, *row] for n, row in enumerate(ROWS))]),
    "unsorted and repeated": as_csv([HEADER, *ROWS[::-1], *ROWS[1:3]]),
    "a late start": timed(*(t + 430.1 for t in TIME), heading="time_s"),
    "a negative start": timed(*(t - 1 for t in TIME), heading="time_s"),
    "quoted thousands": timed(*(f"{999 + t:,}" for t in TIME), heading="time_s"),
    "thousands in ms": timed("0", "500", "1,000", "1,500", "2,000", heading="time_ms"),
    "thousands points": "t [ms];v [km/h]\n0;36\n500;45,9\n1.000;54,125\n1.500;40,5\n2.000;0\n",
    "thousands spaces": "t [ms];v [km/h]\n0;36\n500;45,9\n1 000;54,125\n1\xa0500;40,5\n2'000;0\n",
    "seconds since 1970": timed(*(1_700_000_000.1 + t for t in TIME), heading="timestamp"),
    "ms since 1970": timed(*(1_700_000_000_100 + int(1e3 * t) for t in TIME)),
    "ns since 1970": timed(*(1_700_000_000_100_000_000 + int(1e9 * t) for t in TIME)),
    "timestamps with no punctuation": timed(
        *(f"202405011059{59 + t}" for t in TIME[:2]), *(f"2024050111000{t}" for t in TIME[:3])
    ),
    "ISO timestamps": timed(*(f"2024-05-01T10:00:{t:012.9f}Z" for t in TIME)),
    "timestamps between spaces": "time speed_kmh\n"
    + "".join(f"2024-05-01 10:00:{t:04.1f} {v}\n" for t, v, _ in ROWS),
    "a change of time zone": timed(
        *(f"2024-03-31 01:59:{59 + t}+01:00" for t in TIME[:2]),
        *(f"2024-03-31 03:00:0{t}+02:00" for t in TIME[:3]),
    ),
    "midnight": timed("23:59:59", "23:59:59.5", "0:00:00", "0:00:00.5", "0:00:01"),
    "noon": timed("11:59:59 AM", "11:59:59.5 AM", "12:00:00 PM", "12:00:00.5 PM", "12:00:01 PM"),
    "minutes and seconds": timed("59:59.0", "59:59.5", "60:00.0", "60:00.5", "60:01.0"),
    **{
        f"from {eve} to {day}": timed(
            *(f"{eve} 23:59:{59 + t}" for t in TIME[:2]), *(f"{day} 00:00:0{t}" for t in TIME[:3])
        )
        for eve, day in (
            ("01/02/2024", "02/02/2024"),
            ("01/02/2024", "01/03/2024"),
            ("31.12.23", "01.01.24"),
            ("30 Apr 2024", "1 May 2024"),
        )
    },
    "a column of dates": "date,time,speed_kmh\n"
    + as_csv(["2024-05-01", f"10:00:0{t}", v] for t, v, _ in ROWS),
}


@pytest.mark.parametrize("form", SAME_DRIVE)
def test_the_result_does_not_depend_on_how_the_file_was_saved(read, form):
    trace = read(SAME_DRIVE[form])
    assert_array_equal(trace.time, TIME)
    assert_array_equal(trace.speed, np.array(KMH) * (1 / 3.6))


def ngsim_text(rows):
    return "".join("".join(f" {cell:>14}" for cell in row) + "\r\n" for row in rows)


NGSIM_FILES = {
    "original": ngsim_text(ngsim_rows()),
    "original of a street": ngsim_text([*row[:14], *[1] * 6, *row[14:]] for row in ngsim_rows()),
    "CSV": as_csv([NGSIM_HEADER, *ngsim_rows()]),
    "CSV without its header": as_csv(ngsim_rows()),
    "CSV with decimal commas": as_csv([NGSIM_HEADER, *with_commas(ngsim_rows())], ";"),
    "portal": "\ufeff"
    + as_csv([PORTAL_HEADER, *portal_rows(total=1156)[::-1], *portal_rows(total=1156)[:3]]),
    "three decimals throughout": ngsim_text(
        [f"{cell:.3f}" for cell in row] for row in ngsim_rows()
    ),
    "API": as_csv([map(str.lower, PORTAL_HEADER), *portal_rows()], quoting=csv.QUOTE_ALL),
    "no frames": as_csv([row[0], *row[3:]] for row in [NGSIM_HEADER, *ngsim_rows()]),
    "three columns": as_csv([*row[:2], row[11]] for row in [NGSIM_HEADER, *ngsim_rows()]),
    "Global_Time rounded by a spreadsheet": as_csv(
        [NGSIM_HEADER, *([*row[:3], "1.1E+12", *row[4:]] for row in ngsim_rows())]
    ),
}


@pytest.mark.parametrize("layout", NGSIM_FILES)
def test_ngsim(read, layout):
    trace = read(NGSIM_FILES[layout], vehicle_id=7)
    assert_array_equal(trace.time, np.arange(40) / 10)
    assert_array_equal(trace.speed, FOOT * np.array(feet_per_second(40)))
    assert trace.notes == (("skipped 3 repeated rows",) if layout == "portal" else ())


def test_openacc_leads_with_its_first_vehicle_unless_told_otherwise(read):
    text = (
        "Date,1,2,2020\nVehicle_order,FIRST,SECOND,\nNumber_of_vehicles,2\nACC,1\n"
        "Distance_setting,S\nTime,Speed1,E1,Speed2,E2,IVS1\n"
        "50.0,20.5,1,,,\n50.1,20.25,3,19,0,9\n50.2,20,5,19.5,2,9\n"
    )
    assert read(text).speed.tolist() == [20.5, 20.25, 20]
    assert "vehicle 1" in read(text).notes[0]
    second = read(text, vehicle_id=2)
    assert (second.time.tolist(), second.speed.tolist()) == ([0, 0.1], [19, 19.5])


@pytest.mark.parametrize(
    "header",
    [
        '"Test Time, secs Target Speed, mph"\t',
        "Test Time, secs Target Speed, mph",
        "Test Time, secs\tTarget Speed, mph",
        "seconds\tmph",
    ],
)
@pytest.mark.parametrize("separator", "\t ,;")
def test_epa_drive_cycle(read, header, separator):
    trace = read(
        f"MADE.TXT\tA Made-up Schedule\n{header}\n0\t0\n1\t2.5\n2\t10".replace("\t", separator)
    )
    assert trace.time.tolist() == [0, 1, 2]
    assert_allclose(trace.speed, [0, 1.1176, 4.4704])


def test_a_run_s_own_trajectory_gives_its_leader_or_a_follower(read, tmp_path):
    from platoon_mpc.api import simulate

    result = simulate(load_settings(followers=2, duration=6, start_speed=24), tmp_path / "run")
    for vehicle, options in ((0, {}), (2, {"vehicle_id": 2})):
        trace = read(tmp_path / "run/trajectory.csv", **options)
        assert_array_equal(trace.time, result.time)
        assert_array_equal(trace.speed, result.speed[:, vehicle])


def test_a_profile_is_linear_between_far_rows_and_never_clipped(tmp_path):
    path = tmp_path / "profile.csv"
    path.write_text("time_s,speed_mps\n0,40\n1,0\n2,0\n3,0\n403,40\n")
    motion = leader_motion(load_settings(leader=str(path)))
    assert_allclose(motion.speed[[0, 1, 103, 403]], [40, 0, 10, 40])
    assert motion.acceleration[0] == -40
    assert leader_motion(load_settings(leader=str(path), max_speed=40)).notes == ()
    longer = leader_motion(load_settings(leader=str(path), duration=500))
    assert longer.speed[-1] == 40
    assert "ends at 403 s" in longer.notes[0]


def test_a_plain_file_needs_no_heavy_library(tmp_path):
    path = tmp_path / "plain.csv"
    path.write_text(NGSIM_FILES["CSV"])
    code = (
        "import sys; from platoon_mpc.cli.main import main; main(['traces', sys.argv[1]]);"
        "print({'pyarrow', 'python_calamine', 'numba', 'scipy', 'yaml'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "set()"
    assert "3.90" in done.stdout


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        ("time_s,speed_mps\n", "no rows"),
        ("time_s,speed_mps\n0,1\n", "two or more"),
        ("<html><body>Not found</body></html>", "begins `<html>"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text nor a spreadsheet"),
        (b"\x1f\x8b\x08\0", "unpack"),
        ("version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("1," * 800_000, "over a million characters"),
        ('time_s,speed_mps,note\n0,1,a\n1,2,"b\n2,3,c\n3,4,d\n', "line 3: a quote"),
        ("time_s,speed_mps\n0,12,5\n1,13,5\n", "line 2: 3 cells, where the table has 2; decimal"),
        (NGSIM_FILES["CSV"][:-16], "line 41: 12 cells"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_no_trace_is_named(refusal, content, cause):
    assert cause in refusal(content)


def test_what_is_no_file_is_named(refusal, tmp_path):
    assert "a folder" in refusal(tmp_path)
    assert "did you mean brake?" in refusal(tmp_path / "break")
    assert "did you mean i80?" in refusal(tmp_path / "I-80")
    assert "nor one of brake, oscillate, cruise, eco, i80" in refusal(tmp_path / "elsewhere.csv")
    assert "too long" in refusal(tmp_path / ("x" * 300))


def test_damaged_files_give_a_valid_trace_or_a_message(read):
    chance = random.Random(6)
    samples = [*SAME_DRIVE.values(), *NGSIM_FILES.values()]
    pieces = [b"", b",", b";", b'"', b"\n", b" ", b"-", b":", b"1e400", b"nan", b"9" * 30, b"\xff"]
    read_anyway = 0
    for _ in range(400):
        sample = chance.choice(samples)
        data = bytearray(sample.encode() if isinstance(sample, str) else sample)[:700]
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(data))
            data[at : at + chance.randint(0, 3)] = chance.choice(pieces)
        try:
            trace = read(bytes(data), repair=chance.random() < 0.5)
        except InputError:
            continue
        read_anyway += 1
        assert trace.time[0] == 0
        assert (np.diff(trace.time) > 0).all()
        assert ((trace.speed >= 0) & (trace.speed <= 150)).all()
    assert read_anyway > 50


@pytest.mark.parametrize(
    ("name", "options", "duration", "slowest", "fastest"),
    [
        ("i80_vehicle1.csv", {}, 88.3, 1.05, 11.63),
        ("i80_mixed_units.csv", {"vehicle_id": 554}, 61.3, 3.80, 10.18),
        ("i80_mixed_units.csv", {"vehicle_id": 559}, 32.0, 0.0, 9.15),
        ("i80_mixed_units.csv", {"vehicle_id": 546, "track": 2}, 67.9, 0.0, 13.76),
        ("peachtree_portal_export.csv", {"vehicle_id": 352}, 2.4, 9.12, 10.35),
        ("peachtree_portal_export.csv", {"vehicle_id": 70, "track": 1}, 39.1, 0.0, 5.51),
        ("peachtree_portal_export.csv", {"vehicle_id": 70, "track": 2}, 2.3, 5.86, 9.15),
        ("openacc_part22.csv", {}, 32.8, 4.18, 8.26),
        ("us06col.txt", {}, 600.0, 0.0, 35.90),
    ],
)
def test_real_files(read, name, options, duration, slowest, fastest):
    trace = read(shared_file(f"data/{name}"), **options)
    figures = trace.time[-1], trace.speed.min(), trace.speed.max()
    assert_allclose(figures, (duration, slowest, fastest), atol=0.005)


def test_real_ids_that_name_several_vehicles(refusal):
    for name, vehicle in (("i80_mixed_units.csv", 546), ("peachtree_portal_export.csv", 70)):
        assert "--vehicle-id" in refusal(shared_file(f"data/{name}"))
        assert "--track 2" in refusal(shared_file(f"data/{name}"), vehicle_id=vehicle)
