"""A road from the points of a GPX track or route."""

import itertools

import numpy as np

from platoon_mpc.readers.formats.gpx import track_points
from platoon_mpc.readers.roads.columns import Column
from platoon_mpc.readers.roads.table import Rows
from platoon_mpc.readers.tables.cells import number
from platoon_mpc.readers.tables.input_file import InputFile
from platoon_mpc.support.errors import InputError

_COLUMNS = (
    Column("latitude", 0, "lat", "degrees"),
    Column("longitude", 1, "lon", "degrees"),
    Column("elevation", 2, "ele", "m"),
)


def gpx_rows(file: InputFile, notes: list[str]) -> Rows:
    """Those of the track with the most points. Its segments are joined, and times are ignored."""
    tracks = [list(own) for _, own in itertools.groupby(track_points(file), lambda it: it.track)]
    points = max(tracks, key=len, default=[])
    if len(points) < 2:
        raise InputError(f"{file.name} is GPX, but holds no track of two points or more")
    if len(tracks) > 1:
        notes.append(f"of {len(tracks)} tracks, the one from line {points[0].line} on is the road")
    table = np.array([(it.latitude, it.longitude, number(it.height, ".")) for it in points])
    table[~(np.abs(table) < 1e12)] = np.nan
    columns = {column.role: column for column in _COLUMNS}
    if np.isnan(table[:, 2]).all():
        notes.append("no point has a height, so the road is level")
        del columns["elevation"]
    values = {role: table[:, column.place] for role, column in columns.items()}
    return Rows(file.name, columns, values, np.array([point.line for point in points]))
