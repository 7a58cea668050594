"""Make a road of a file's rows: units, order, empty cells and stops. Every guess leaves a note."""

import numpy as np

from platoon_mpc.model.road import Road, Stop, make_road
from platoon_mpc.readers.roads.columns import FACTORS
from platoon_mpc.readers.roads.grades import as_fraction
from platoon_mpc.readers.roads.survey import check_length, grades_from_heights, path_through
from platoon_mpc.readers.roads.table import Rows
from platoon_mpc.settings.road import RoadProfileSettings
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import printable
from platoon_mpc.support.types import Array

# A quantity's own distances, and its values there.
Profile = tuple[Array, Array]

# In m/s, 1/m and s.
_FASTEST_SIGN, _HIGHEST_LIMIT, _SHARPEST_BEND, _LONGEST_STOP = 40.0, 100.0, 10.0, 3600.0
_NOTHING = (np.zeros(1), np.zeros(1))


def road_from(rows: Rows, settings: RoadProfileSettings, notes: list[str]) -> Road:
    """Raises ``InputError`` for rows that no road can have."""
    is_mapped, curvature = "distance" not in rows.values, _NOTHING
    if is_mapped:
        for role, most in (("latitude", 90), ("longitude", 360)):
            rows.check(role, ~(np.abs(rows.values[role]) <= most), "which is no place on Earth")
        path = path_through(rows.values["latitude"], rows.values["longitude"], rows.name, notes)
        values = {role: own[path.kept] for role, own in rows.values.items()}
        rows = rows._replace(values=values, lines=rows.lines[path.kept])
        distance, curvature = path.distance, (path.places, path.curvature)
    else:
        distance = _distances(rows, notes)
    if rows.values.keys() & {"curvature", "radius"}:
        curvature = _curvature(rows, distance, notes)
    grade = _grade(rows, distance, settings, is_mapped, notes)
    limit, stops = _limits(rows, distance, notes)
    places = _all_places([distance[[0, -1]], grade[0], curvature[0], limit[0]])
    return make_road(
        places,
        _at(grade, places),
        limit[1][np.searchsorted(limit[0], places, side="right") - 1],
        _at(curvature, places),
        lateral_acceleration=settings.lateral_acceleration,
        stops=stops,
        notes=tuple(f"the road: {note}" for note in notes),
    )


def _in_si(rows: Rows, role: str, usual: str, notes: list[str]) -> Array:
    column = rows.columns[role]
    if not column.unit:
        notes.append(
            f"column {printable(column.title)} has no unit and is read in {usual}; "
            "put any other in its heading, in brackets"
        )
    return rows.values[role] * FACTORS[column.unit or usual]


def _distances(rows: Rows, notes: list[str]) -> Array:
    distance = _in_si(rows, "distance", "m", notes)
    rows.check("distance", np.isnan(distance), "and every row needs one")
    falls = np.diff(distance, prepend=distance[0]) < 0.0
    rows.check("distance", falls, "less than in the row before; sort the rows by distance")
    if distance[0]:
        notes.append(f"distances count from its first row, which the file has at {distance[0]:g} m")
    if distance[-1] == distance[0]:
        raise InputError(f"{rows.name} has no length: all its rows are at one distance")
    check_length(distance[-1] - distance[0], rows.name)
    return np.asarray(distance - distance[0])


def _filled(rows: Rows, role: str, values: Array, distance: Array, notes: list[str]) -> Profile:
    """The rows that have a value."""
    known, title = ~np.isnan(values), printable(rows.columns[role].title)
    if not known.any():
        raise InputError(f"{rows.name}: column {title} is empty")
    if not known.all():
        bridged = "the one above holds" if role == "limit" else "it is taken as linear"
        notes.append(
            f"where {title} is missing, as on line {rows.lines[known.argmin()]}, {bridged}"
        )
    return distance[known], values[known]


def _grade(
    rows: Rows, distance: Array, settings: RoadProfileSettings, by_gps: bool, notes: list[str]
) -> Profile:
    if column := rows.columns.get("grade"):
        places, values = _filled(rows, "grade", rows.values["grade"], distance, notes)
        grade = as_fraction(values, column, settings.grade_unit, rows.name, notes)
        # In VECTO's cycles each row holds until the next.
        if "<grad>" in column.title.lower() and len(places) > 1:
            return np.repeat(places, 2)[1:], np.repeat(grade, 2)[:-1]
        return places, grade
    if "elevation" in rows.columns:
        heights = _filled(rows, "elevation", _in_si(rows, "elevation", "m", notes), distance, notes)
        return grades_from_heights(*heights, settings.smoothing, by_gps, rows.name, notes)
    return _NOTHING


def _curvature(rows: Rows, distance: Array, notes: list[str]) -> Profile:
    if (role := "curvature") in rows.columns:
        curvature = _in_si(rows, role, "1/m", notes)
    else:
        radius = _in_si(rows, role := "radius", "m", notes)
        # Road designers give a straight no radius, or one of 0.
        curvature = 1.0 / np.where(np.nan_to_num(radius) == 0.0, np.inf, radius)
    too_sharp = np.abs(curvature) > _SHARPEST_BEND
    rows.check(role, too_sharp, f"a bend with a radius under {1 / _SHARPEST_BEND:g} m")
    return _filled(rows, role, curvature, distance, notes)


def _limits(rows: Rows, distance: Array, notes: list[str]) -> tuple[Profile, tuple[Stop, ...]]:
    """A limit of 0 is a place to stop, beyond which the next limit holds."""
    waits, limit = np.zeros(len(distance)), np.full(len(distance), np.inf)
    if "stop" in rows.columns:
        waits = np.nan_to_num(rows.values["stop"])
        is_odd = (waits < 0.0) | (waits > _LONGEST_STOP)
        rows.check("stop", is_odd, f"and a stop lasts 0 to {_LONGEST_STOP:g} s")
    if "limit" in rows.columns:
        given = rows.values["limit"]
        is_si = given[np.isfinite(given)].max(initial=0.0) <= _FASTEST_SIGN
        limit = _in_si(rows, "limit", "m/s" if is_si else "km/h", notes)
        is_odd = (limit < 0.0) | (np.isfinite(limit) & (limit > _HIGHEST_LIMIT))
        rows.check("limit", is_odd, f"and a limit is 0 to {_HIGHEST_LIMIT:g} m/s, or `none`")
        is_closed = np.append(False, (limit[1:] + limit[:-1] == 0.0) & (np.diff(distance) > 0.0))
        rows.check("limit", is_closed, "as in the row before; 0 is a stop, and `none` is no limit")
    halts = (limit == 0.0) | (waits > 0.0)
    places, of_row = np.unique(distance[halts], return_inverse=True)
    stops = tuple(map(Stop, places.tolist(), np.bincount(of_row, waits[halts]).tolist()))
    if stops:
        notes.append(f"`cruise` and `eco` halt at each of its stops: {len(stops):,}")
    if "limit" in rows.columns:
        distance, limit = _filled(rows, "limit", limit, distance, notes)
    following = np.searchsorted(moving := np.flatnonzero(limit), np.arange(len(limit)))
    limit = np.append(limit[moving], np.inf)[following]
    if distance[0]:
        distance, limit = np.append(0.0, distance), np.append(np.inf, limit)
    changes = np.append(True, limit[1:] != limit[:-1])
    return (distance[changes], limit[changes]), stops


def _all_places(each: list[Array]) -> Array:
    """Every one of these distances, and twice where a quantity has a step."""
    steps = np.unique(np.concatenate([own[1:][np.diff(own) == 0.0] for own in each]))
    return np.sort(np.concatenate((np.unique(np.concatenate(each)), steps)))


def _at(profile: Profile, places: Array) -> Array:
    """The values at these places. Of two equal places, the first is just before any step there."""
    distance, values = profile
    first = np.minimum(np.searchsorted(distance, places), len(distance) - 1)
    is_before = np.append(np.diff(places) == 0.0, False) & (distance[first] == places)
    return np.where(is_before, values[first], np.interp(places, distance, values))
