"""Times that are written as timestamps, and the unit of those that are plain numbers."""

import contextlib
import datetime
import math
import re

import numpy as np

from platoon_mpc.leader.cells import Cells
from platoon_mpc.model.weights import Array

DAY = 86400.0

_STAMP = re.compile(
    r"(?:(?P<date>.*?\d),?[T _]+)?(?P<parts>\d+:[0-5]\d(?::[0-5]\d)?)(?P<fraction>[.,]\d+)?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)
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

    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._dates = {"": 0}

    def read(self, times: Cells, dates: Cells | None) -> tuple[Array, Array]:
        """Each row's seconds since midnight, NaN if unreadable, and a code for its date."""
        read = np.array([self._read(text.strip()) for text in times.texts]).reshape(-1, 2)
        seconds, codes = read[times.of_row].T
        if dates is not None:
            apart = [self._code(text.strip().removesuffix(" 00:00:00")) for text in dates.texts]
            codes = np.where(codes == 0, np.array(apart)[dates.of_row], codes)
        return seconds, codes

    def resolve(self, seconds: Array, codes: Array) -> Array:
        """Seconds since the first midnight, from all that :meth:`read` returned."""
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
