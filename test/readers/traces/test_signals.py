"""Of a log with one row per signal, only the speed's rows are replayed."""

import pytest
from numpy.testing import assert_allclose
from trace_files import as_csv, write_xlsx

from platoon_mpc.readers.tables import input_file

KMH = [36 + 0.9 * second for second in range(20)]
OBD = [("Engine speed", 1800, "rpm"), ("Coolant", 88, "°C"), ("Injection time", 3, "ms")]


def readings(speed="Vehicle speed", unit="km/h", others=OBD):
    for second, value in enumerate(KMH):
        yield from ([second + (at + 1) / 10, *other] for at, other in enumerate(others))
        yield [second + 0.9, speed, value, unit]


def log(header="time,signal,value,unit", separator=",", order=(0, 1, 2, 3), **content):
    rows = ([row[at] for at in order] for row in readings(**content))
    return as_csv([*[header.split(",")] * bool(header), *rows], separator)


NO_UNITS = {"order": (0, 1, 2)}
CODES = {"speed": "13", "others": [("5", 88, "C"), ("17", 20, "%")]}
LOGS = {
    "Car Scanner": (log("SECONDS,PID,VALUE,UNITS", ";").replace(".", ","), {}),
    "a row of units": (log().replace("\n", "\ns,-,-,-\n", 1), {}),
    "other spaces": (log().replace("Vehicle speed", "vehicle\xa0 Speed", 1), {}),
    "a message called Speed": (
        as_csv(
            [
                ["time", "signal", "value", "unit", "message"],
                *([*r, "Speed"] for r in readings("FL")),
            ]
        ),
        {},
    ),
    "tabs": (log("Timestamp,Parameter,Reading,UoM", "\t"), {}),
    "another order": (log("Unit,Value,Name,Time", "|", (3, 2, 1, 0)), {}),
    "German": (log("Zeit,Messgröße,Wert,Einheit", ";", speed="Fahrzeuggeschwindigkeit"), {}),
    "Russian": (log(speed="Скорость автомобиля", unit="км/ч"), {}),
    "unknown headings": (log("time,what,x1,x2"), {}),
    "names as ids": (log("time,id,value,unit"), {}),
    "a DBC's names": (log(speed="ESP_v_Signal", unit="kph"), {}),
    "numbers as names": (log("time,pid,value,unit", **CODES), {}),
    "the unit in the name": (log("time,name,value", speed="Speed (km/h)", **NO_UNITS), {}),
    "no units": (log("time,name,value", speed="VehSpd", **NO_UNITS), {"speed_unit": "km/h"}),
    "no header": (log(""), {"time_column": 1, "speed_column": 3}),
    "other speeds": (log(others=[("Average speed", 40, "km/h"), ("Speed limit", 50, "km/h")]), {}),
    "words as values": (log(others=[("Gear", "D", ""), ("Fuel system", "closed loop", "")]), {}),
    "a speed that starts late": (log().replace("\n", "\n" + "0,Coolant,88,C\n" * 500, 1), {}),
    "one signal after another": (
        as_csv([["time", "channel", "value", "unit"], *sorted(readings(), key=lambda r: r[1])]),
        {},
    ),
    "picked like a vehicle": (
        log(),
        {
            "id_column": "signal",
            "vehicle_id": "Vehicle speed",
            "speed_column": 3,
            "speed_unit": "km/h",
        },
    ),
    "a column of units, and no other signal": (
        log("time,speed,unit", order=(0, 2, 3), others=[]),
        {},
    ),
}


@pytest.mark.parametrize("form", LOGS)
def test_the_speed_is_found(read, form):
    text, options = LOGS[form]
    trace = read(text, **options)
    assert_allclose([trace.time, 3.6 * trace.speed], [range(20), KMH])


def test_in_a_workbook_or_a_large_file(read, tmp_path, monkeypatch):
    book = write_xlsx(tmp_path / "log.xlsx", {"1": [["time", "PID", "value", "unit"], *readings()]})
    monkeypatch.setattr(input_file, "LARGE_FILE", 0)
    for content in (book, log()):
        assert_allclose(3.6 * read(content).speed, KMH)


def test_two_speeds_are_a_question(read, refusal):
    text = log(others=[*OBD, ("Speed (GPS)", 10, "m/s")])
    assert "--signal one of 'Speed (GPS)', 'Vehicle speed'" in refusal(text)
    assert set(read(text, signal="speed (gps)").speed) == {10}
    assert "none called rpm" in refusal(text, signal="rpm")


def test_a_log_without_a_speed_is_not_replayed(refusal):
    text = log(speed="Throttle", unit="%")
    assert "none that is plainly the speed" in refusal(text, speed_column=3, speed_unit="km/h")
    pump = log("time,signal,value", speed="Pump speed", **NO_UNITS)
    assert "--signal one of 'Pump speed'" in refusal(pump, speed_unit="km/h")
    assert "`°C` is not a known unit" in refusal(text, signal="Coolant")


def test_codes_that_nothing_explains_are_a_question(read, refusal):
    text, options = log("time,a,b", **CODES, **NO_UNITS), {"speed_column": 3, "speed_unit": "km/h"}
    assert "--signal one of 5, 17, 13" in refusal(text, **options)
    assert_allclose(3.6 * read(text, signal=13, **options).speed, KMH)


def test_signals_with_no_names_at_all_are_not_replayed(refusal):
    text = log("time,speed_kmh", order=(0, 2), **CODES)
    assert "several signals or vehicles" in refusal(text, repair=True)


def test_a_unit_that_changes_is_refused(refusal):
    assert "line 82: the speed's unit changes" in refusal(log() + "21,Vehicle speed,33,mph\n")


def test_signals_of_several_vehicles(read, refusal):
    rows = [[*row, "a"] for row in readings()] + [
        [t, "Vehicle speed", 18, "km/h", "b"] for t in (0, 1)
    ]
    text = as_csv([["time", "signal", "value", "unit", "vehicle"], *rows])
    assert "--vehicle-id" in refusal(text)
    assert read(text, vehicle_id="b").speed.tolist() == [5, 5]


@pytest.mark.parametrize(
    "text",
    [
        "(1700000000.10) can0 3E9#0A1B\n(1700000000.20) can0 3E9#0A2B\n",
        "time,id,dlc,d0,d1\n0.1,1001,2,10,27\n0.2,1001,2,10,43\n",
    ],
)
def test_raw_can_frames_are_named(refusal, text):
    assert "DBC" in refusal(text)


def test_a_logger_that_starts_again_with_other_columns(refusal):
    text = "time_s,speed_kmh,rpm\n0,50,900\n1,51,900\ntime_s,load,speed_kmh\n2,30,52\n"
    assert "line 4: a new header" in refusal(text)
