"""The tracks of a GPX 1.0 or 1.1 file, by their recorded speeds or else by their positions."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from platoon_mpc.readers.formats.xml_elements import elements
from platoon_mpc.readers.tables.cells import Cells, Indices, number
from platoon_mpc.readers.tables.input_file import InputFile
from platoon_mpc.readers.tables.table import ConvertedTable, Row
from platoon_mpc.readers.tables.timestamps import Clock, UnclearClockError
from platoon_mpc.readers.trace import travelled
from platoon_mpc.settings.leader import SPEED_UNITS, LeaderSettings
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.types import Array

MAX_POINTS = 1_000_000
_POINTS = ("trkpt", "rtept")
# WGS 84: the equator's radius in m, and the square of the eccentricity.
_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014
# In m and m/s. Below these, a receiver's drift could pass for a drive.
_LEAST_DISTANCE, _LEAST_MEAN_SPEED = 20.0, 1.0
# In m and m/s²: a detour that neither a receiver's noise nor a vehicle's driving explains.
_OUTLIER_OFFSET, _OUTLIER_ACCELERATION = 20.0, 30.0


class _Point(NamedTuple):
    line: int
    track: int
    segment: int
    latitude: float
    longitude: float
    time: str
    speed: str
    height: str


class GpxFile(ConvertedTable):
    """A row for each point. Speeds are in the unit of ``--speed-unit``, or else in GPX's m/s."""

    def __init__(self, file: InputFile, leader: LeaderSettings) -> None:
        self._file, self._leader, self._unit = file, leader, leader.speed_unit or "m/s"
        super().__init__(file.name, ["time_s", f"speed_{self._unit}", "trip"])

    def rows(self) -> Iterator[Row]:
        """The points of each track that has times."""
        points = list(self.until_cut(track_points(self._file), self._leader.repair))
        tracks = [list(own) for _, own in itertools.groupby(points, lambda point: point.track)]
        if not (tracks := [track for track in tracks if len(track) > 1]):
            raise InputError(f"{self.name} is GPX, but holds no track of two points or more")
        timed = list(filter(_has_times, tracks))
        if not (timed or self._leader.rate):
            raise InputError(
                f"{self.name} is GPX with no times, like a planned route; if its points were "
                "recorded evenly in time, give their rate with --rate HZ"
            )
        if timed and len(timed) < len(tracks):
            self.notes.append("tracks and routes without times are left out")
        for trip, track in enumerate(timed or tracks, 1):
            if self._leader.track in (None, trip):
                yield from self._track_rows(track, trip)
            else:
                # One row keeps the track's number, and its faults cannot stop another's replay.
                yield Row(track[0].line, ["0", "0", str(trip)])
        self.notes = list(dict.fromkeys(self.notes))

    def _track_rows(self, points: list[_Point], trip: int) -> Iterator[Row]:
        time = self._times(points)
        recorded = np.array([number(point.speed, ".") for point in points])
        # Phones write −1 for a speed that they do not know.
        has_speed = np.array([bool(point.speed) for point in points]) & (recorded != -1)
        is_placed = np.array([abs(it.latitude) <= 90 and abs(it.longitude) <= 360 for it in points])
        is_timed = np.isfinite(time)
        self._check_usable(points, is_timed, "no readable time")
        self._check_usable(points, has_speed | is_placed, "neither a speed nor a readable position")
        # Of points that share a time, as under a clock of whole seconds, the first is the true one.
        fixes = np.flatnonzero(is_timed & is_placed)
        fixes = fixes[np.unique(time[fixes], return_index=True)[1]]
        self._check_segments(points, time)
        if not has_speed.any():
            is_near = ~np.isin(np.arange(len(points)), _outliers(points, time, fixes))
            self._check_usable(points, is_near, "a position far from those before and after it")
            fixes, is_placed = fixes[is_near[fixes]], is_placed & is_near
        derived = np.full(len(points), math.nan)
        if len(fixes) > 1:
            derived[fixes] = _speeds_between(points, time, fixes) / SPEED_UNITS[self._unit]
            both = fixes[has_speed[fixes] & (np.abs(recorded[fixes]) < 1e20)]
            if len(both) > 1 and not self._trusts_speeds(time[both], recorded[both], derived[both]):
                has_speed[:] = False
        by_position = ~has_speed & np.isfinite(derived)
        if not (has_speed | by_position).any():
            raise self.error(points[0].line, "a track has no speeds, and too few positions")
        if by_position.any():
            which = "where a point has no speed, it" if has_speed.any() else "the speed"
            self.notes.append(
                f"{which} is computed from the positions; --smooth S evens out their noise"
            )
        if (is_timed & is_placed & ~has_speed & ~by_position).any():
            self.notes.append("skipped the points that repeat an earlier point's time")
        for at in np.flatnonzero(is_timed & (has_speed | by_position)).tolist():
            speed = points[at].speed if has_speed[at] else f"{derived[at]:.9f}"
            yield Row(points[at].line, [f"{time[at]:.6f}", speed, str(trip)])

    def _times(self, points: list[_Point]) -> Array:
        rate = self._leader.rate
        if rate and not _has_times(points):
            self.notes.append(f"the points have no times, so they are counted at {rate:g} Hz")
            return np.arange(len(points)) / rate
        if rate:
            self.notes.append("--rate is ignored, since the points have times")
        clock = Clock("s", "", [])
        try:
            return clock.resolve(*clock.read(Cells.of(point.time for point in points), None))
        except UnclearClockError as error:
            raise InputError(f"{self.name}: {error}") from None

    def _check_segments(self, points: list[_Point], time: Array) -> None:
        order = np.argsort(time, kind="stable")[: np.isfinite(time).sum()]
        segments = np.array([point.segment for point in points])[order]
        if np.count_nonzero(np.diff(segments)) > 2 * (len(np.unique(segments)) - 1):
            raise self.error(
                points[0].line, "a track's segments overlap in time; give each its own <trk>"
            )

    def _check_usable(self, points: list[_Point], usable: NDArray[np.bool_], fault: str) -> None:
        if usable.all():
            return
        line = points[usable.argmin()].line
        if not (self._leader.repair and usable.any()):
            skip = ", or skip such points with --repair" if usable.any() else ""
            raise self.error(line, f"a point has {fault}; mend the file{skip}")
        self.notes.append(f"skipped the points with {fault}, from line {line} on")

    def _trusts_speeds(self, time: Array, recorded: Array, derived: Array) -> bool:
        """Compare the distances, since some apps write km/h, or zero for a speed they lack."""
        by_speed, by_position = (travelled(time, speed)[-1] for speed in (recorded, derived))
        metres = by_position * SPEED_UNITS[self._unit]
        if metres < max(_LEAST_DISTANCE, _LEAST_MEAN_SPEED * np.ptp(time)):
            return True
        if by_speed == 0:
            self.notes.append("the recorded speeds are all zero, although the positions move")
            return False
        if abs((ratio := by_position / by_speed) - 1) > 0.2:
            disagree = f"the positions advance {ratio:.2f} times as fast as the speeds say"
            unit = min(SPEED_UNITS, key=lambda unit: abs(ratio / SPEED_UNITS[unit] - 1))
            if not self._leader.speed_unit and abs(ratio / SPEED_UNITS[unit] - 1) < 0.1:
                raise InputError(
                    f"{self.name}: {disagree}, as if those were in {unit}; say which unit they "
                    f"have with --speed-unit {unit} or --speed-unit m/s"
                )
            self.notes.append(f"{disagree}; the speeds are replayed, in {self._unit}")
        return True


def track_points(file: InputFile) -> Iterator[_Point]:
    """The points of every track and route, in the file's order."""
    track = segment = count = 0
    time = speed = height = ""
    for element in elements(file):
        name = element.name
        if name == "time" and any(map(element.is_in, _POINTS)):
            time = element.text.strip()
        elif name == "ele" and any(map(element.is_in, _POINTS)):
            height = element.text.strip()
        elif name.lower() == "speed":
            # GPX 1.0 has it in the point, and 1.1 anywhere in the point's extensions.
            around = element.parent
            while around and around.name not in _POINTS:
                around = around.parent
            speed = (speed or element.text.strip()) if around else ""
        elif name in _POINTS:
            if (count := count + 1) > MAX_POINTS:
                raise InputError(f"{file.name} has over {MAX_POINTS:,} points; split the file")
            lat, lon = (number(element.attributes.get(key, ""), ".") for key in ("lat", "lon"))
            yield _Point(element.line, track, segment, lat, lon, time, speed, height)
            time = speed = height = ""
        segment += name == "trkseg"
        track += name in ("trk", "rte")


def _has_times(points: list[_Point]) -> bool:
    """Route planners write no times, or the same one for every point."""
    return len({point.time for point in points} - {""}) > 1


def _speeds_between(points: list[_Point], time: Array, fixes: Indices) -> Array:
    """Each fix's speed in m/s, from the mean speeds before and after it.

    The shorter interval weighs more, which is exact at a steady acceleration, and lets a pause
    in the recording count for little. An interval between two segments counts only if it must.
    """
    velocity, steps, is_break = _intervals(points, time, fixes)
    weight = np.where(is_break, 1e-12, 1) / steps
    mean = np.linalg.norm(velocity, axis=0)
    return np.convolve(mean * weight, [1, 1]) / np.convolve(weight, [1, 1])


def _outliers(points: list[_Point], time: Array, fixes: Indices) -> Indices:
    """The fixes that leap off the track and back, as after a reflected signal."""
    if len(fixes) < 3:
        return fixes[:0]
    velocity, steps, is_break = _intervals(points, time, fixes)
    turn = np.linalg.norm(np.diff(velocity), axis=0) * ~(is_break[:-1] | is_break[1:])
    offset = turn * steps[:-1] * steps[1:] / (steps[:-1] + steps[1:])
    acceleration = 2 * turn / (steps[:-1] + steps[1:])
    # An outlier makes its neighbours seem off the track too, but half as far.
    beside = np.pad(turn, 1)
    is_peak = turn >= np.maximum(beside[:-2], beside[2:])
    is_far = (offset > _OUTLIER_OFFSET) & (acceleration > _OUTLIER_ACCELERATION)
    return fixes[1:-1][is_peak & is_far]


def _intervals(
    points: list[_Point], time: Array, fixes: Indices
) -> tuple[Array, Array, NDArray[np.bool_]]:
    """From each fix to the next: the velocity in space, the time, and whether a segment ends."""
    own = [points[at] for at in fixes.tolist()]
    place = in_space(*np.array([(point.latitude, point.longitude) for point in own]).T)
    steps = np.diff(time[fixes])
    return np.diff(place) / steps, steps, np.diff([point.segment for point in own]) != 0


def in_space(latitude: Array, longitude: Array) -> Array:
    """Rows of x, y and z in metres from the Earth's centre, for these degrees."""
    lat, lon = np.radians([latitude, longitude])
    radius = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    # Straight lines between points in space hold at the poles and across 180° too.
    x, y = radius * np.cos(lat) * np.cos(lon), radius * np.cos(lat) * np.sin(lon)
    z = radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
    return np.array([x, y, z])
