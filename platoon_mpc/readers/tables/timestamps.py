"""Times that are written as timestamps, and the unit of those that are plain numbers."""

import contextlib
import datetime
import math
import re
from typing import Any

import numpy as np

from platoon_mpc.readers.tables.cells import Cells
from platoon_mpc.support.types import Array

DAY = 86400.0
WEEK = 7 * DAY
# GPS sends its week number in ten bits.
WEEKS_IN_ERA = 1024

_STAMP = re.compile(
    r"(?:(?P<date>.*?\d),?[T _]+)?(?P<parts>\d+:[0-5]\d(?::[0-5]\d)?)(?P<fraction>[.,]\d+)?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(
    r"((?:19|20)\d\d[01]\d[0-3]\d)[T_ ]?([0-2]\d)([0-5]\d)([0-5]\d)(?:[.,](\d+)|(\d{3}))?Z?"
)
# Java's dates, as Torque logs them: Sat Jan 05 14:34:31 GMT+01:00 2013.
_JAVA = re.compile(
    r"[A-Z][a-z]{2} ([A-Z][a-z]{2} \d\d) (\d\d:\d\d:\d\d) [A-Z]{2,5}([-+]\d\d:\d\d)? (\d{4})"
)
_WEEK_AND_SECONDS = re.compile(r"(\d{1,4})(?::|(?<=\d{4}) )(\d{1,6})(?:[.,](\d+))?")
_DATE_FORMATS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d", "%Y%m%d"),
    *("%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y", "%d %b %y", "%Y %b %d"),
)
# Since 1970, these counts have been reached in 1973.
_EPOCH_UNITS = ((1e17, "ns"), (1e14, "us"), (1e11, "ms"))


class UnclearClockError(Exception):
    """Timestamps that cannot be read as they stand. The message says why."""


class Clock:
    """Reads timestamps in two passes, since only all dates together tell day from month."""

    def __init__(self, unit: str, heading: str, first_cells: list[str]) -> None:
        self._unit = unit
        pairs = list(filter(None, map(_WEEK_AND_SECONDS.fullmatch, first_cells)))
        # Only its heading tells 2200:10.5 from minutes and seconds.
        named = re.search("gps|gnss|week", heading, re.IGNORECASE)
        is_gps = 2 * len(pairs) > len(first_cells) and any(
            len(pair[2]) != 2 or (named and len(pair[1]) > 2) for pair in pairs
        )
        self.first_week = int(pairs[0][1]) if is_gps else None
        self._dates = {"": 0}

    def read(self, times: Cells, dates: Cells | None) -> tuple[Array, Array]:
        """Each row's seconds since midnight, NaN if unreadable, and a code for its date."""
        read = np.array([self._read(text.strip()) for text in times.texts]).reshape(-1, 2)
        seconds, codes = read[times.of_row].T
        if dates is not None and self.first_week is None:
            apart = [self._code(text.strip().removesuffix(" 00:00:00")) for text in dates.texts]
            codes = np.where(codes == 0, np.array(apart)[dates.of_row], codes)
        return seconds, codes

    def resolve(self, seconds: Array, codes: Array) -> Array:
        """Seconds since the first midnight, from all that :meth:`read` returned."""
        if self.first_week is not None:
            return seconds
        if len(self._dates) == 1:
            return _across_midnight(seconds)
        readings = []
        for pattern in _DATE_FORMATS:
            with contextlib.suppress(ValueError):
                readings.append([_day(date, pattern) for date in list(self._dates)[1:]])
        if len(self._dates) == 2:
            readings.append([0])
        if not readings:
            raise UnclearClockError("its dates are in no one known form; write them as 2024-12-31")
        # From 01/02 to 02/02 is a day or a month, and no drive takes a month.
        days = np.array(min(readings, key=lambda days: max(days) - min(days)))
        return seconds + DAY * np.concatenate(([math.nan], days - days.min()))[codes.astype(int)]

    def _code(self, date: str) -> int:
        return self._dates.setdefault(date, len(self._dates))

    def _read(self, text: str) -> tuple[float, int]:
        if self.first_week is not None:
            return _gps_seconds(text, self.first_week), 0
        if compact := _COMPACT.fullmatch(text):
            text = compact.expand(r"\1 \2:\3:\4.\5\g<6>0")
        elif java := _JAVA.fullmatch(text):
            text = java.expand(r"\1 \4 \2\3")
        if len(text) > 64 or not (stamp := _STAMP.fullmatch(text)):
            return math.nan, 0
        parts = [int(part) for part in stamp["parts"].split(":")]
        if len(parts) == 2:
            if stamp["date"] or stamp["half"] or self._unit == "min":
                parts.append(0)
            elif stamp["fraction"] or self._unit == "s":
                parts.insert(0, 0)
            else:
                raise UnclearClockError(
                    f"{text} may be minutes and seconds or hours and minutes; "
                    "say which with --time-unit s or --time-unit min"
                )
        if stamp["half"]:
            parts[0] = parts[0] % 12 + 12 * (stamp["half"].upper() == "PM")
        zone = 3600 * int(stamp["hours"] or 0) + 60 * int(stamp["minutes"] or 0)
        whole = (
            3600 * parts[0] + 60 * parts[1] + parts[2] + (zone if stamp["sign"] == "-" else -zone)
        )
        return whole + float(f"0.{(stamp['fraction'] or '')[1:]}"), self._code(stamp["date"] or "")


def is_stamp(cell: str) -> bool:
    """Whether a time is written for a :class:`Clock`, rather than as a number of some unit."""
    return ":" in cell or bool(_COMPACT.fullmatch(cell) or _WEEK_AND_SECONDS.fullmatch(cell))


def weeks_since(week: Any, first: float) -> Any:
    """The weeks from one GPS week number to others, across a rollover too."""
    return (week - first + WEEKS_IN_ERA // 2) % WEEKS_IN_ERA - WEEKS_IN_ERA // 2


def _gps_seconds(text: str, first_week: int) -> float:
    if not (pair := _WEEK_AND_SECONDS.fullmatch(text)) or int(pair[2]) > WEEK:
        return math.nan
    whole = WEEK * weeks_since(int(pair[1]), first_week) + int(pair[2])
    return float(whole + float(f"0.{pair[3] or 0}"))


def _day(date: str, pattern: str) -> int:
    return datetime.datetime.strptime(" ".join(re.findall(r"\w+", date)), pattern).toordinal()


def _across_midnight(seconds: Array) -> Array:
    """Times of day that leave out over half a day began on the evening before."""
    known = np.unique(seconds[np.isfinite(seconds)])
    if len(known) < 2 or known[-1] >= DAY or np.diff(known).max() <= DAY / 2:
        return seconds
    return np.where(seconds <= known[np.diff(known).argmax()], seconds + DAY, seconds)


def likely_unit(times: Array) -> str:
    """The unit of increasing times whose heading gives none, or nothing if it is in doubt."""
    for least, unit in _EPOCH_UNITS:
        if times[0] >= least:
            # 20240501100000 is a date, and no count.
            return unit if times[0] < 100 * least else ""
    step = float(np.median(np.diff(times)))
    # Steps of 100 are milliseconds as likely as not, and steps of 0.0003 hours or days. Only a
    # short table, typed by hand, has rows tens of seconds apart.
    return "s" if 0.0009 < step < (50 if len(times) <= 20 else 10) else ""
