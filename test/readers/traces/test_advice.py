"""Every option that an error advises leads to the right speeds, or to a further question."""

import re

import pytest
from trace_files import PORTAL_HEADER, as_csv, fcd, gpx, gpx_point, portal_rows, rmc, sentence

from platoon_mpc.support.errors import InputError

TIMES = range(12)
SPEEDS = [10 + time / 4 for time in TIMES]
ROWS = list(zip(TIMES, SPEEDS, strict=True))
HEADER = ["time_s", "speed_mps"]
KNOT = 1852 / 3600
# An option, and the value that the message gives it, if it gives one.
ADVICE = re.compile(r"(?<!leave out )--([a-z-]+)(?: (\d[\d.]*\b))?")


def table(header, rows, separator=","):
    return as_csv([header.split(","), *rows], separator)


def points(rows=ROWS, factor=1):
    return [gpx_point(t, 10 * t + t**2 / 8, f"<speed>{factor * v}</speed>") for t, v in rows]


def torque():
    header = (
        "GPS Time, Device Time, Longitude,GPS Speed (Meters/second),Speed (OBD)(km/h),"
        "Trip time(whilst stationary)(s)"
    )
    rows = [
        [
            f"Sat Jan 05 14:34:{t:02} GMT+01:00 2013",
            f"05-Jan-2013 14:34:{t:02}.526",
            7,
            v,
            3.6 * v,
            0,
        ]
        for t, v in ROWS
    ]
    rows[0][4] = "-"
    return table(header, rows)


def long_log(header):
    signals = (("v_front", 1, "m/s"), ("v_rear", 1, "m/s"), ("T_oil", 8, "C"))
    rows = ([t + at / 4, n, k * v, u, 0] for t, v in ROWS for at, (n, k, u) in enumerate(signals))
    return table(header, rows)


# A file, and what its owner would answer to each question.
FILES = {
    "no header": (
        as_csv(ROWS),
        {"time-column": 1, "speed-column": 2, "speed-unit": "m/s", "rate": 1},
    ),
    "one column": (as_csv([v] for v in SPEEDS), {"rate": 1, "speed-unit": "m/s"}),
    "a wrapped series": (
        as_csv([SPEEDS[:5], SPEEDS[5:9], SPEEDS[9:]], " "),
        {"rate": 1, "speed-unit": "m/s"},
    ),
    "frames": (table("frame,speed_mps", ROWS), {"rate": 1}),
    "ticks": (table("time,speed_mps", ((100 * t, v) for t, v in ROWS)), {"time-unit": "ms"}),
    "a clock of two parts": (
        table("time,speed_mps", ((f"00:{t:02}", v) for t, v in ROWS)),
        {"time-unit": "s"},
    ),
    "thousands": ("time_ms;speed_mps\n1.000;10\n2.000;11\n", {"decimal": "comma"}),
    "units in the cells": (table("time_s,speed", ((t, f"{v} m/s") for t, v in ROWS)), {}),
    "a bad row": (as_csv([HEADER, *ROWS, [12, "nan"]]), {}),
    "a long row": (as_csv([HEADER, *ROWS, [12, 1, 2]]), {}),
    "a gap after the first row": (table("t_s,v_mps", [(-99, 10), *ROWS]), {}),
    "a gap before the last row": (table("t_s,v_mps", [*ROWS, (99, 10)]), {}),
    "two gaps": (table("t_s,v_mps", ((t + t // 4 * 30, v) for t, v in ROWS)), {}),
    "a turn after the first row": (
        table("t_s,vx_mps", ((t, -v if t else v) for t, v in ROWS)),
        {},
    ),
    "a coarse clock": (table("t_s,v_mps", ((t // 2, v) for t, v in ROWS)), {}),
    "two vehicles": (
        table("t_s,v_mps,bus", [*([*row, "a"] for row in ROWS), *([t, 30, "b"] for t in TIMES)]),
        {"id-column": "bus", "vehicle-id": "a"},
    ),
    "NGSIM": (
        as_csv([PORTAL_HEADER, *portal_rows(count=9, base=34), *portal_rows("us-101", base=70)]),
        {"site": "i-80"},
    ),
    "OpenACC": (
        table("Time,Speed2,E2,Speed3", ([t, v, 0, 30] for t, v in ROWS)),
        {"vehicle-id": 2},
    ),
    "a trajectory in traffic": (
        table(
            "time_s,vehicle,id,position_m,speed_mps,command_mps2",
            ([t, 1, 1 if t < 6 else 9, 0, v if t < 6 else 30, 0] for t, v in ROWS),
        ),
        {"id-column": "id", "vehicle-id": 1},
    ),
    "a column for each signal, mostly empty": (
        table(
            "time,Vehicle speed (m/s),Engine RPM (rpm)",
            (row for t, v in ROWS for row in ([t, v, ""], [t + 0.3, v, ""], [t + 0.6, "", 900])),
        ),
        {},
    ),
    "Torque": (torque(), {"time-column": "GPS Time", "speed-column": "Speed (OBD)"}),
    "Torque's other columns": (torque(), {"time-column": "Device Time", "speed-column": 4}),
    "signals": (long_log("time,signal,value,unit,bus"), {"signal": "v_rear"}),
    "signals with no known heading": (
        long_log("a,b,c,d,e"),
        {"time-column": 1, "speed-column": 3, "signal": "v_rear", "rate": 1},
    ),
    "VTG": ("".join(sentence(f"GPVTG,9,T,,M,{v / KNOT},N,,K,A") for v in SPEEDS), {"rate": 1}),
    "NMEA with a spike": (
        "".join(rmc(f"1200{t:02}", 999 if t == 5 else v / KNOT) for t, v in ROWS),
        {},
    ),
    "NMEA with two speeds at a time": (
        "".join(rmc(f"1200{t // 2:02}", v / KNOT) for t, v in ROWS),
        {},
    ),
    "FCD cut short": (fcd({t: {"a": v, "b": 30} for t, v in ROWS})[:-30], {"vehicle-id": "a"}),
    "GPX in km/h": (gpx([points(factor=3.6)]), {"speed-unit": "km/h"}),
    "GPX with two tracks": (gpx([points()], [points()]), {}),
    "GPX with a pause": (gpx([points()[:6], points([(t + 60, v) for t, v in ROWS])]), {}),
    "GPX with no times": (gpx([[gpx_point(None, 11 * t) for t in TIMES]]), {"rate": 1}),
    "GPX with a lost time": (gpx([[*points(), gpx_point(None, 0)]]), {}),
    "GPX cut short": (gpx([points()])[:-60], {}),
}


@pytest.mark.parametrize("form", FILES)
def test_following_any_advice(read, form):
    text, answers = FILES[form]

    def follow(options, earlier):
        try:
            trace = read(text, **{name.replace("-", "_"): own for name, own in options.items()})
        except InputError as error:
            message = str(error)
        else:
            assert 9.99 < trace.speed.min() <= trace.speed.max() < 13, options
            return
        assert message not in earlier, f"{options} changed nothing"
        advised = ADVICE.findall(message)
        assert advised, f"{options} led to a dead end: {message}"
        for name, value in advised:
            # Options that are joined by `and` are given together.
            names = re.search(rf"(?:--\S+ and )?--{name}(?: and --[\w-]+)?", message)[0]
            more = {
                each: value or (each == "repair") or answers[each]
                for each in re.findall(r"--([\w-]+)", names)
            }
            follow({**options, **more}, [*earlier, message])

    follow({}, [])
