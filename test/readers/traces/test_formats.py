"""NMEA, SUMO's floating car data, pNEUMA and compressed files."""

import gzip
import tracemalloc

import pytest
from numpy.testing import assert_allclose
from trace_files import fcd, rmc, sentence

KNOT = 1852 / 3600
FIXES = list(zip(["235958.5", "235959.5", "000000.5", "000001.5"], [10, 11, 12, 13], strict=True))


def gga(time, quality=1):
    return sentence(f"GNGGA,{time},0100.000,N,00200.000,E,{quality},08,0.9,5.0,M,1.0,M,,")


def vtg(knots, kmh=""):
    return sentence(f"GNVTG,90.0,T,,M,{knots},N,{kmh},K,A")


def dated(before, after):
    return [rmc(t, v, date=before if t > "1" else after) for t, v in FIXES]


LOGS = {
    "a new year": dated("311299", "010100"),
    "no dates": dated("", ""),
    "a rollover of the week": dated("060419", "220899"),
    "two talkers": [rmc(t, v, "GN") + rmc(t, v + 0.1, "GL") for t, v in FIXES],
    "other sentences": [gga(t) + sentence("PGRMC,A,1") + rmc(t, v) + vtg(99) for t, v in FIXES],
    "a cold start": [rmc("", "", status="V"), rmc("235957.5", 50, status="V"), *dated("", "")],
    "no checksums": [rmc(t, v).partition("*")[0] + "\n" for t, v in FIXES],
    "a logger's prefix": [f"NMEA,{rmc(t, v).strip()},17000{v}\n" for t, v in FIXES],
    "binary messages between": ["\xb5b\1\0\0" + rmc(t, v) for t, v in FIXES],
    "VTG after GGA": [gga(t) + vtg(v) for t, v in FIXES],
    "VTG before GGA": [vtg(v) + gga(t) for t, v in FIXES],
    "VTG in km/h": [gga(t) + vtg("", round(v * 1.852, 3)) for t, v in FIXES],
    "VTG with no fix": [gga("235957.5", 0) + vtg(50), *(gga(t) + vtg(v) for t, v in FIXES)],
}


@pytest.mark.parametrize("form", LOGS)
def test_nmea(read, form):
    trace = read("".join(LOGS[form]))
    assert trace.time.tolist() == [0, 1, 2, 3]
    assert_allclose(trace.speed / KNOT, [10, 11, 12, 13])


def test_a_wrong_checksum_is_skipped_and_told(read, refusal):
    trace = read("".join(dated("", "")).replace(",11,", ",71,"))
    assert trace.time.tolist() == [0, 2, 3]
    assert "1 sentence with a wrong checksum or missing fields, from line 2" in trace.notes[1]
    assert "4 sentences with a wrong checksum" in refusal("".join(dated("", "")).replace("N", "S"))


def test_nmea_with_no_time_or_no_speed(read, refusal):
    assert "no usable RMC or VTG" in refusal(gga("120000") + gga("120001"))
    assert "--rate HZ" in refusal(vtg(1) + vtg(2))
    assert read(vtg(1) + vtg("") + vtg(2), rate=5, repair=True).time.tolist() == [0, 0.4]


def test_a_table_with_a_column_of_sentences_stays_a_table(read):
    rows = (f'{v},{v},"{rmc(t, 1).strip()}"\n' for t, v in FIXES)
    assert read("time_s,speed_mps,raw\n" + "".join(rows)).speed.tolist() == [10, 11, 12, 13]


def test_fcd_keeps_its_ids_as_they_are(read, refusal):
    ids = ["1", "1.0", "1.100", "1100", "a", "A", "total"]
    text = fcd({time: {id: f"{at + time}.125" for at, id in enumerate(ids)} for time in (0, 1)})
    text = text.replace("</timestep>", '<person id="a" speed="1"/></timestep>')
    assert "--vehicle-id" in refusal(text)
    for at, id in enumerate(ids):
        trace = read(gzip.compress(text.encode()), vehicle_id=id)
        assert trace.speed.tolist() == [at + 0.125, at + 1.125]


def test_fcd_with_readable_times_and_a_slope(read):
    text = fcd({"23:59:59.50": {"a": 1}, "1:00:00:00.00": {"a": 2}})
    trace = read(text.replace("lane", 'slope="2.00" lane'))
    assert trace.time.tolist() == [0, 0.5]
    assert "slope is ignored" in trace.notes[0]


def test_fcd_that_is_cut_short(read, refusal):
    text = fcd({time: {"a": 15} for time in range(3)})[:-45]
    assert "--repair" in refusal(text)
    assert read(text, repair=True).time.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE x [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><fcd-export>&b;', "DOCTYPE"),
        ("<fcd-export>" + "<a>" * 100, "nested"),
        ('<fcd-export a="' + "x" * 5_000_000, "over 4 MB"),
        ('<?xml version="1.0"?><tripinfos/>', "--fcd-output"),
        ("<fcd-export/>", "no vehicle"),
        (fcd({0: {"a": 1}}).replace("speed", "x"), "no speed"),
        (fcd({0: {"a": 1}, 1: {"a": "fast"}}), "line 7: the speed is `fast`"),
    ],
    ids=lambda value: value[:20],
)
def test_other_xml(refusal, text, cause):
    assert cause in refusal(text)


def test_fcd_is_streamed(read, monkeypatch):
    monkeypatch.setattr("platoon_mpc.readers.tables.table._BLOCK_ROWS", 500)
    data = fcd({time: dict.fromkeys(range(100), 9) for time in range(600)}).encode()
    tracemalloc.start()
    try:
        assert len(read(data, vehicle_id=3).time) == 600
        assert tracemalloc.get_traced_memory()[1] < len(data)
    finally:
        tracemalloc.stop()


def test_pneuma(read, refusal):
    def vehicle(id, *speeds):
        samples = (f"37.9; 23.7; {v}; 0.1; 0.0; {7 + at / 25}; " for at, v in enumerate(speeds))
        return f"{id}; Car; 48.85; 9.77; {''.join(samples)}\n"

    header = "track_id; type; traveled_d; avg_speed; lat; lon; speed; lon_acc; lat_acc; time\n"
    text = header + vehicle(1, 9, 9) + vehicle(2, 36, 18, 72)
    trace = read(text, vehicle_id=2)
    assert_allclose([trace.time, trace.speed], [[0, 0.04, 0.08], [10, 5, 20]])
    assert "line 3" in refusal(text[:-14], vehicle_id=2)


def test_a_file_that_unpacks_without_end(refusal, monkeypatch):
    monkeypatch.setattr("platoon_mpc.readers.tables.input_file.ALWAYS_UNPACKED", 1000)
    packed = gzip.compress(b"time_s,speed_mps\n" + b"0,1\n" * 1_000_000)
    assert "over 200 times its size" in refusal(packed)


def test_too_many_rows(refusal, monkeypatch):
    monkeypatch.setattr("platoon_mpc.readers.traces.samples.MAX_SAMPLES", 2)
    assert "over 2 rows" in refusal(fcd({time: {"a": 1} for time in range(3)}))
