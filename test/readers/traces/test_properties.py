"""Every reader gives a random drive back, and reads a damaged copy rightly or refuses it."""

import gzip
import random
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose
from trace_files import as_csv, fcd, gpx, gpx_point, rmc, write_xlsx

from platoon_mpc.readers.tables import input_file
from platoon_mpc.readers.tables import text as text_table
from platoon_mpc.support.errors import InputError

KNOT = 1852 / 3600
JUNK = [b"", b",", b";", b'"', b"\n", b" ", b"-", b":", b"<", b"&", b"$", b"*", b"\0", b"\xff"]
JUNK += [b"1e400", b"nan", b"9" * 30]


def text(times, speeds, chance, folder):
    rows = [["time_s", "speed (m/s)"], *zip(times, speeds, strict=True)]
    return as_csv(rows, chance.choice(",;\t|")).encode()


def packed(*drive):
    return gzip.compress(text(*drive), mtime=0)


def sheet(times, speeds, chance, folder):
    rows = [["time_s", "speed_mps"], *zip(times, speeds, strict=True)]
    return write_xlsx(folder / "made.xlsx", {"1": rows}).read_bytes()


def nmea(times, speeds, chance, folder):
    start, talker = chance.choice([0, 3595, 86395]), chance.choice(["GP", "GN", "GA", "BD"])
    clock = ((start + time) % 86400 for time in times)
    stamps = (f"{t // 3600:02.0f}{t // 60 % 60:02.0f}{t % 60:05.2f}" for t in clock)
    fixes = zip(stamps, speeds, strict=True)
    return "".join(rmc(t, f"{v / KNOT:.8f}", talker, date="") for t, v in fixes).encode()


def floating(times, speeds, chance, folder):
    return fcd({t: {"a": v, "other": 99} for t, v in zip(times, speeds, strict=True)}).encode()


def track(times, speeds, chance, folder):
    points = (gpx_point(t, 0, f"<speed>{v}</speed>") for t, v in zip(times, speeds, strict=True))
    return gpx([points]).encode()


def signals(times, speeds, chance, folder):
    rows = [["time_s", "signal", "value", "unit"]]
    for time, speed in zip(times, speeds, strict=True):
        rows += [[time, "Speed", speed, "m/s"], [time + 0.1, "Coolant", 88, "C"]]
    return as_csv(rows, chance.choice(",;\t|")).encode()


def wide(times, speeds, chance, folder):
    samples = "".join(f"37.9;{v};{t};" for t, v in zip(times, speeds, strict=True))
    return f"track_id;lat;speed_mps;time_s\na;{samples}\n".encode()


# Each reader's writer, and how many samples one damaged place may change unseen. Only a checksum
# shows that 12.5 has become 1.5.
READERS = {
    "text": (text, 1),
    "bulk": (text, 1),
    "gzip": (packed, 0),
    "sheet": (sheet, 0),
    "NMEA": (nmea, 0),
    "FCD": (floating, 1),
    "GPX": (track, 1),
    "signals": (signals, 1),
    "pNEUMA": (wide, 1),
}


@pytest.fixture(params=READERS)
def reader(request, monkeypatch):
    if request.param == "bulk":
        monkeypatch.setattr(input_file, "LARGE_FILE", 0)
        monkeypatch.setattr(text_table, "BLOCK_SIZE", 60)
    return READERS[request.param]


def drive(chance):
    step, first = chance.choice([0.25, 0.5, 1]), chance.uniform(5, 30)
    speeds = first + np.cumsum([chance.uniform(0.02, 0.3) for _ in range(chance.randint(12, 30))])
    speeds = speeds.round(chance.choice([2, 3])).tolist()[:: chance.choice([1, -1])]
    return [step * row for row in range(len(speeds))], speeds


def damaged(data, chance):
    at = chance.randrange(len(data))
    if chance.random() < 0.1:
        return data[:at]
    return data[:at] + chance.choice(JUNK) + data[at + chance.randint(0, 3) :]


def test_a_sound_file_gives_its_drive(read, reader, tmp_path):
    chance = random.Random(1)
    for _ in range(20):
        times, speeds = drive(chance)
        trace = read(reader[0](times, speeds, chance, tmp_path), vehicle_id="a")
        assert_allclose([trace.time, trace.speed], [times, speeds], atol=1e-7)


def test_a_damaged_file_is_read_rightly_or_refused(read, reader, tmp_path):
    (write, unseen), chance, refused = reader, random.Random(2), 0
    for _ in range(150):
        times, speeds = drive(chance)
        data = damaged(write(times, speeds, chance, tmp_path), chance)
        try:
            trace = read(data, vehicle_id="a", repair=chance.random() < 0.5)
        except InputError:
            refused += 1
            continue
        # Each speed occurs once, so it tells which time belongs to it.
        true_time = dict(zip(speeds, times, strict=True))
        shifts = np.array([true_time.get(v, np.nan) for v in trace.speed.round(6)]) - trace.time
        right = max(np.isclose(shifts, shift).sum() for shift in shifts)
        assert len(shifts) - right <= unseen, data
    assert 0 < refused <= 150 - 20 * unseen


def test_a_workbook_with_damaged_parts_gives_a_trace_or_a_message(read, tmp_path):
    chance, refused = random.Random(3), 0
    sheet(*drive(chance), chance, tmp_path)
    with zipfile.ZipFile(tmp_path / "made.xlsx") as book:
        parts = {name: book.read(name) for name in book.namelist()}
    for _ in range(150):
        hit = chance.choice([*parts, *["xl/worksheets/sheet1.xml"] * 5])
        with zipfile.ZipFile(tmp_path / "hit.xlsx", "w") as book:
            for name, data in parts.items():
                book.writestr(name, damaged(data, chance) if name == hit else data)
        try:
            assert (np.diff(read(tmp_path / "hit.xlsx").time) > 0).all()
        except InputError:
            refused += 1
    assert 0 < refused < 150


def test_a_cell_far_from_the_table_is_refused_before_room_is_made(refusal, tmp_path):
    with zipfile.ZipFile(tmp_path / "far.xlsx", "w") as book:
        book.writestr("xl/worksheets/sheet1.xml", '<c r="A1"/><c r="XFD1048576"/>')
    assert "spans over" in refusal(tmp_path / "far.xlsx")
