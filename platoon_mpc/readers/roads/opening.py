"""Read a road from any of the files that docs/trucks.md describes."""

from pathlib import Path

import numpy as np

from platoon_mpc.model.road import Road, make_road
from platoon_mpc.readers.formats.xml_elements import is_xml, root_name
from platoon_mpc.readers.roads.building import road_from
from platoon_mpc.readers.roads.columns import grade_column
from platoon_mpc.readers.roads.gpx import gpx_rows
from platoon_mpc.readers.roads.grades import as_fraction
from platoon_mpc.readers.roads.table import find_header, read_rows
from platoon_mpc.readers.tables.headings import SPEED
from platoon_mpc.readers.tables.input_file import InputFile
from platoon_mpc.readers.tables.table import Table
from platoon_mpc.readers.tables.text import TextTable
from platoon_mpc.readers.trace import travelled
from platoon_mpc.readers.traces.opening import is_spreadsheet, open_table
from platoon_mpc.readers.traces.reading import read_trace
from platoon_mpc.settings.leader import LeaderSettings
from platoon_mpc.settings.road import RoadProfileSettings
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import printable


def read_road(settings: RoadProfileSettings) -> Road:
    """The road in the file ``settings.source``, whose content tells its format."""
    path, notes = Path(str(settings.source)), list[str]()
    if not path.is_file():
        raise InputError(f"the road {path} is not a file")
    file = InputFile(path)
    tables: list[Table] = []
    if is_spreadsheet(file):
        from platoon_mpc.readers.tables.sheets import read_sheets

        tables += read_sheets(path, None)
    elif _is_gpx(file):
        return road_from(gpx_rows(file, notes), settings, notes)
    else:
        tables.append(TextTable(file))
    found = [(table, header) for table in tables if (header := find_header(table))]
    if len(found) > 1:
        notes.append(f"of {len(found)} sheets with a road, the first is read")
    if found:
        return road_from(read_rows(*found[0], notes), settings, notes)
    rows = [row.cells for table in tables for row in table.head]
    is_drive = any(grade_column(row) and 0 in map(SPEED.match_rank, row) for row in rows) or any(
        "cycGrade" in row for row in rows
    )
    if is_drive and (road := road_of_trace(LeaderSettings(str(path)), settings, must_know=True)):
        return road
    begins = f"it begins `{printable(','.join(rows[0]))}`" if rows else "it is empty"
    raise InputError(
        f"{path} has no header that names a distance, and a grade, elevation, speed limit or "
        f"curvature, such as distance_m,grade; {begins}"
    )


def _is_gpx(file: InputFile) -> bool:
    with file.text() as text:
        if not is_xml(text.read(4096)):
            return False
    if (root := root_name(file)) != "gpx":
        raise InputError(
            f"{file.name} is XML with the root <{printable(root)}>; convert it to GPX, or to a "
            "CSV of distance_m,grade"
        )
    return True


def road_of_trace(
    leader: LeaderSettings, settings: RoadProfileSettings, must_know: bool
) -> Road | None:
    """The road that a trace's own grade column describes, if it has one.

    Unless we ``must_know`` the grades, those that are in doubt give a level road with a note.
    """
    layout = open_table(leader)[1]
    if "grade" not in layout.places:
        return None
    trace, column, notes = read_trace(leader), grade_column(layout.names), list[str]()
    assert column is not None
    assert trace.grade is not None
    time, values = trace.grade[:, np.abs(trace.grade[1]) < 1e12]
    try:
        if not len(values):
            raise InputError(f"{leader.source}: {layout.title('grade')} holds no numbers")
        grade = as_fraction(values, column, settings.grade_unit, leader.source, notes)
    except InputError as error:
        if must_know:
            raise InputError(f"{error}; --road flat leaves the grades out") from None
        return make_road([0.0], notes=(f"the trace's grades are left out: {error}",))
    distance = np.interp(time, trace.time, travelled(trace.time, trace.speed))
    # A vehicle that stands has many rows at one place.
    distance, first = np.unique(distance, return_index=True)
    if len(values) < trace.grade.shape[1]:
        notes.append("the grade is taken as linear across the rows that lack one")
    notes.append(f"the trace's grades run from {grade.min():+.1%} to {grade.max():+.1%}")
    return make_road(distance, grade[first], notes=tuple(notes))
