"""Made-up traces in the layouts that users bring.

`python test/trace_files.py FILE MEGABYTES` writes a large portal export, to measure reading.
"""

import csv
import functools
import io
import math
import operator
import random
import sys
import zipfile
from xml.sax.saxutils import escape

FOOT = 0.3048
NGSIM_HEADER = [
    *("Vehicle_ID", "Frame_ID", "Total_Frames", "Global_Time", "Local_X", "Local_Y", "Global_X"),
    *("Global_Y", "v_Length", "v_Width", "v_Class", "v_Vel", "v_Acc", "Lane_ID", "Preceding"),
    *("Following", "Space_Headway", "Time_Headway"),
]
PORTAL_HEADER = [
    *(name.replace("v_Length", "v_length") for name in NGSIM_HEADER[:14]),
    *("O_Zone", "D_Zone", "Int_ID", "Section_ID", "Direction", "Movement"),
    *NGSIM_HEADER[14:],
    "Location",
]


def feet_per_second(count, base=30.0):
    return [round(base + 6 * math.sin(frame / 15), 2) for frame in range(count)]


def ngsim_rows(vehicle=7, count=40, base=30.0, first=1200, origin=1_100_000_000_000, **other):
    """A vehicle's 18 columns. Its positions agree with its speeds."""
    rows, y = [], 990.0
    for frame, speed in enumerate(feet_per_second(count, base), first):
        y += speed / 10
        when = [vehicle, frame, other.get("total", count), origin + 100 * frame]
        where = [12.125, round(y, 3), 6000000.5, round(2000000 + y, 3)]
        what = [other.get("length", 15.5), other.get("width", 6.1), 2]
        rows.append([*when, *where, *what, speed, 0, other.get("lane", 2), 0, 0, 0, 0])
    return rows


def portal_rows(site="i-80", **vehicle):
    """The same in the portal's 25 columns, with its thousands marks."""
    rows = [[*row[:14], *[""] * 6, *row[14:], site] for row in ngsim_rows(**vehicle)]
    for row in rows:
        row[2], row[5] = f"{row[2]:,}", f"{row[5]:,}"
    return rows


def as_csv(rows, separator=",", **format):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n", **format).writerows(rows)
    return text.getvalue()


def sentence(body):
    """An NMEA sentence with its checksum."""
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n"


def rmc(time, knots, talker="GP", status="A", date="040325"):
    return sentence(f"{talker}RMC,{time},{status},0100.000,N,00200.000,E,{knots},90.0,{date},,,A")


def fcd(steps):
    """SUMO's floating car data from {time: {id: speed}}."""
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', "<fcd-export>"]
    for time, speeds in steps.items():
        vehicles = (f'<vehicle id="{id}" speed="{v}" lane="e_0"/>' for id, v in speeds.items())
        lines += [f'<timestep time="{time}">', *vehicles, "</timestep>"]
    return "\n".join([*lines, "</fcd-export>\n"])


def gpx_point(second, north, inside="", tag="trkpt"):
    """A point ``north`` metres from the equator. With no ``second``, it has no time."""
    clock = second is not None and f"{second // 60:02.0f}:{second % 60:06.3f}"
    time = f"<time>2024-05-01T10:{clock}Z</time>" if clock else ""
    return f'<{tag} lat="{north / 110_574.2758:.10f}" lon="20">{time}{inside}</{tag}>\n'


def gpx(*tracks):
    """GPX from tracks, each a list of segments, each a list of points."""
    segments = ("".join(f"<trkseg>{''.join(own)}</trkseg>" for own in each) for each in tracks)
    about = "<metadata><time>2030-01-01T00:00:00Z</time></metadata>"
    body = "".join(f"<trk><name>A &amp; B</name>{each}</trk>" for each in segments)
    return f'<?xml version="1.0"?>\n<gpx version="1.1">{about}\n{body}</gpx>\n'


def write_xlsx(path, sheets):
    """A workbook from {title: rows}. A cell given as (days,) is a date and time."""
    main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

    def relations(*items):
        listed = "".join(
            f'<Relationship Id="r{n}" Type="{office}/{kind}" Target="{target}"/>'
            for n, (kind, target) in enumerate(items, 1)
        )
        space = "http://schemas.openxmlformats.org/package/2006/relationships"
        return f'<Relationships xmlns="{space}">{listed}</Relationships>'

    def cell(value, place):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        if isinstance(value, tuple):
            return f'<c r="{place}" s="1"><v>{value[0]!r}</v></c>'
        return f'<c r="{place}"><v>{value!r}</v></c>'

    def row(values, line):
        cells = (cell(value, f"{chr(65 + at)}{line}") for at, value in enumerate(values))
        return f'<row r="{line}">{"".join(cells)}</row>'

    parts = [f"worksheets/sheet{n}.xml" for n in range(1, len(sheets) + 1)]
    titles = "".join(
        f'<sheet name="{title}" sheetId="{n}" r:id="r{n}"/>' for n, title in enumerate(sheets, 1)
    )
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("_rels/.rels", relations(("officeDocument", "xl/workbook.xml")))
        book.writestr("xl/_rels/workbook.xml.rels", relations(*(("worksheet", p) for p in parts)))
        book.writestr(
            "xl/workbook.xml",
            f'<workbook {main} xmlns:r="{office}"><sheets>{titles}</sheets></workbook>',
        )
        styles = '<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs>'
        book.writestr("xl/styles.xml", f"<styleSheet {main}>{styles}</styleSheet>")
        for part, rows in zip(parts, sheets.values(), strict=True):
            data = "".join(row(values, line) for line, values in enumerate(rows, 1))
            book.writestr(
                f"xl/{part}", f"<worksheet {main}><sheetData>{data}</sheetData></worksheet>"
            )
    return path


def write_portal_export(path, megabytes):
    """Ids 1 to 3000, again and again in other periods and sites, with their rows mixed."""
    shuffle, made = random.Random(0).shuffle, 0
    with open(path, "x", encoding="utf-8-sig") as file:
        file.write(as_csv([PORTAL_HEADER]))
        while file.tell() < megabytes * 1e6:
            rows = []
            for _ in range(300):
                period, vehicle = divmod(made, 3000)
                rows += portal_rows(
                    ("i-80", "us-101", "peachtree")[period % 3],
                    vehicle=vehicle + 1,
                    count=300 + made * 37 % 900,
                    base=10 + made % 40,
                    first=3 * vehicle,
                    origin=1_100_000_000_000 + 900_000 * period,
                )
                made += 1
            shuffle(rows)
            file.write(as_csv(rows))


if __name__ == "__main__":
    write_portal_export(sys.argv[1], float(sys.argv[2]))
