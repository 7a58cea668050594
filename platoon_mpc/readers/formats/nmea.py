"""The speed over ground in a log of NMEA 0183 sentences."""

import datetime
import functools
import operator
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from platoon_mpc.readers.tables.input_file import InputFile
from platoon_mpc.readers.tables.table import ConvertedTable, Row
from platoon_mpc.readers.tables.timestamps import DAY, WEEKS_IN_ERA
from platoon_mpc.settings.leader import SPEED_UNITS
from platoon_mpc.support.errors import InputError

# A talker that begins with P is a maker's own, such as Garmin's PGRMC.
_SENTENCE = re.compile(
    r"\$((?!P)[A-Z]{2}(RMC|VTG|GGA|GNS|GLL|ZDA),[^$*\n]{0,200})(?:\*([0-9A-Fa-f]{2}))?"
)
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:\.\d+)?)", re.ASCII)
_SPEED = re.compile(r"\d+\.?\d*|\.\d+", re.ASCII)
# The field with the time, in order of preference for timing VTG, which has none.
_TIME_FIELDS = {"GGA": 1, "GNS": 1, "RMC": 1, "GLL": 5, "ZDA": 1}
_LEAST_FIELDS = {"RMC": 10, "VTG": 5, "GGA": 7, "GNS": 7, "GLL": 7, "ZDA": 5}
_DAMAGED = "a wrong checksum or missing fields"
_VOID = "no fix, time or speed"


class _Sentence(NamedTuple):
    line: int
    kind: str
    fields: list[str]


def has_sentences(text: str) -> bool:
    """Whether text holds any sentence that is read."""
    return bool(_SENTENCE.search(text))


def is_plain_log(text: str) -> bool:
    """Whether the sentences stand on lines of their own, rather than in a column of a table."""
    return any(_SENTENCE.match(line.lstrip(' \t"')) for line in text.split("\n"))


class NmeaLog(ConvertedTable):
    """Speeds from RMC or else VTG. With no sentence that tells the time, it has no time column."""

    def __init__(self, source: InputFile, start: str) -> None:
        self._source = source
        found = list(_SENTENCE.finditer(start))
        self._has_checksums = 2 * sum(bool(match[3]) for match in found) >= len(found)
        self._skipped: Counter[str] = Counter()
        self._first_skipped: dict[str, int] = {}
        kinds = [match[2] for match in found]
        has_rmc = any(m[2] == "RMC" and "".join(m[1].split(",")[7:8]) for m in found)
        has_vtg = any(m[2] == "VTG" and re.search(r"\d", m[1]) for m in found)
        self._kind = "VTG" if has_vtg and not has_rmc else "RMC"
        self._timer = next((kind for kind in _TIME_FIELDS if kind in kinds), "")
        if self._kind == "RMC":
            self._timer = "RMC"
        self._speed_first = next(k for k in (*kinds, "") if k in ("VTG", self._timer, "")) == "VTG"
        super().__init__(source.name, ["time_s", "speed_mps"] if self._timer else ["speed_mps"])

    def rows(self) -> Iterator[Row]:
        """The fixes. Sentences that are damaged or void are left out, with a note."""
        count = 0
        for row in self._timed() if self._timer else self._untimed():
            count += 1
            yield row
        told = [
            f"{many:,} sentence{'s' * (many > 1)} with {why}, from line {self._first_skipped[why]}"
            for why, many in self._skipped.items()
        ]
        if not count:
            raise InputError(
                f"{self.name} is an NMEA log with no usable RMC or VTG sentence, which give the "
                f"speed{''.join(f'; it has {what}' for what in told)}"
            )
        self.notes.append(f"read as NMEA, with the speed over ground of its {self._kind} sentences")
        self.notes += [f"skipped {what}" for what in told]

    def _untimed(self) -> Iterator[Row]:
        # Each sentence takes its share of time, so an unusable one stays as a row.
        for sentence in self._sentences():
            if sentence.kind == "VTG":
                yield Row(sentence.line, [_speed(sentence) or "nan"])

    def _timed(self) -> Iterator[Row]:
        calendar, last_time, last_talker = _Calendar(), None, ""
        for timer, sentence in self._pairs():
            time = calendar.seconds(timer) if _has_fix(timer) else None
            speed, talker = _speed(sentence), sentence.fields[0]
            if time is None or not speed:
                self._skip(_VOID, sentence.line)
            elif time == last_time and talker != last_talker:
                self._skip("a second talker's speed for one time", sentence.line)
            else:
                last_time, last_talker = time, talker
                yield Row(sentence.line, [f"{time:.6f}", speed])

    def _pairs(self) -> Iterator[tuple[_Sentence, _Sentence]]:
        """Each sentence with a speed, after the one that tells its time."""
        leading = "VTG" if self._speed_first else self._timer
        waiting = None
        for sentence in self._sentences():
            if not sentence.fields:
                waiting = None
            elif self._kind == "RMC":
                yield sentence, sentence
            elif sentence.kind == leading:
                waiting = sentence
            elif waiting:
                yield (sentence, waiting) if self._speed_first else (waiting, sentence)
                waiting = None

    def _sentences(self) -> Iterator[_Sentence]:
        """The sentences that matter. A damaged one has no fields."""
        for line, text in self._source.lines():
            for body, kind, checksum in _SENTENCE.findall(text):
                if kind in (self._kind, self._timer):
                    fields = body.rstrip().split(",")
                    actual = functools.reduce(operator.xor, body.encode())
                    sound = int(checksum, 16) == actual if checksum else not self._has_checksums
                    if not sound or len(fields) < _LEAST_FIELDS[kind]:
                        self._skip(_DAMAGED, line)
                        fields = []
                    yield _Sentence(line, kind, fields)

    def _skip(self, why: str, line: int) -> None:
        self._skipped[why] += 1
        self._first_skipped.setdefault(why, line)


class _Calendar:
    """Counts seconds from the first midnight, by the dates or else by the clock's turning over."""

    def __init__(self) -> None:
        self._day, self._seconds = 0, 0.0
        self._origin: int | None = None

    def seconds(self, sentence: _Sentence) -> float | None:
        if not (time := _TIME.fullmatch(sentence.fields[_TIME_FIELDS[sentence.kind]])):
            return None
        seconds = 3600 * int(time[1]) + 60 * int(time[2]) + float(time[3])
        self._day += seconds < self._seconds - DAY / 2
        self._seconds = seconds
        if sentence.kind == "RMC" and (date := _ordinal(sentence.fields[9])):
            self._origin = date - self._day if self._origin is None else self._origin
            # When the week number rolls over, an old receiver's date jumps by a whole era.
            era = 7 * WEEKS_IN_ERA
            self._day = (date - self._origin + era // 2) % era - era // 2
        return DAY * self._day + seconds


@functools.lru_cache(maxsize=4)
def _ordinal(date: str) -> int | None:
    try:
        return datetime.datetime.strptime(date, "%d%m%y").toordinal() if len(date) == 6 else None
    except ValueError:
        return None


def _has_fix(sentence: _Sentence) -> bool:
    fields = sentence.fields
    if sentence.kind == "RMC":
        return fields[2] == "A" and fields[12:13] != ["N"]
    if sentence.kind == "VTG":
        return fields[9:10] != ["N"]
    return sentence.kind == "ZDA" or bool(fields[6].strip("0NV"))


def _speed(sentence: _Sentence) -> str:
    """In m/s, or nothing if the sentence gives none."""
    fields = sentence.fields
    if not fields or not _has_fix(sentence):
        return ""
    if sentence.kind == "RMC":
        given = [(fields[7], "knots")]
    elif len(fields) >= 9:
        given = [(fields[5], "knots"), (fields[7], "km/h")]
    else:
        # The oldest form of VTG has four numbers, and no letters between them.
        given = [(fields[3], "knots"), (fields[4], "km/h")] if len(fields) == 5 else []
    speeds = (float(text) * SPEED_UNITS[unit] for text, unit in given if _SPEED.fullmatch(text))
    return next(map(repr, speeds), "")
