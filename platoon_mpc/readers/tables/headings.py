"""What a column's heading says: which quantity it holds, and in which unit."""

import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

_BRACKETS = re.compile(r"[(\[{]([^(\[{]*)[)\]}]\s*$")
_SCALED = re.compile(r"0[.,]\d|[x×*/]\s*10|(?<![^\W_])10+(?![^\W_])")
RARE = 3
_LONGEST_UNIT = 4
_LONGEST_HEADING = 200
# Names for the time since the start of the GPS week, and its unit.
WEEK_TIMES = {
    f"{system}{name}": "ms" if name == "itow" else "s"
    for system in ("", "gps", "gnss")
    for name in (
        *("tow", "sow", "itow", "timeofweek", "secondsofweek", "secofweek", "secsofweek"),
        *("weekseconds", "weeksecond", "weeksecs", "weeksec"),
    )
}
# GPSSeconds has no change of case between its words.
_GPS_TIME = re.compile(r"(?i)^\s*(gps|gnss)(?=sec(?:ond)?s?\s*$)")


class Heading(NamedTuple):
    """``unit`` is empty unless it is known. ``stated`` is whatever stands in a unit's place."""

    words: tuple[str, ...]
    unit: str
    stated: str

    @property
    def name(self) -> str:
        """The heading without its unit, case and punctuation."""
        return "".join(self.words)


def words_of(text: str) -> list[str]:
    """The words of snake_case, camelCase or prose, in lower case."""
    text = unicodedata.normalize("NFKC", text[:_LONGEST_HEADING])
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def normalized(text: str) -> str:
    """One spelling for Vehicle_ID, `vehicle id` and VEHICLEID."""
    return "".join(words_of(text))


@dataclass(frozen=True)
class Quantity:
    """How the column of one quantity is recognised. All its words are :func:`normalized`."""

    name: str
    spellings: dict[str, str]
    titles: list[str]
    keywords: list[str]
    # A heading with one of these words is about something else.
    excluded_words: list[str]
    # These spellings of a unit do not tell the quantity by themselves.
    vague: list[str]
    # These count only where no other heading names the quantity.
    rare_titles: list[str]

    def read(self, text: str) -> Heading:
        """Split a heading into its name and unit."""
        if bracket := _BRACKETS.search(text := text[:_LONGEST_HEADING]):
            unit = self.spellings.get(normalized(bracket[1]).removeprefix("in"), "")
            return Heading(tuple(words_of(text[: bracket.start()])), unit, bracket[1].strip())
        words = words_of(_GPS_TIME.sub(r"\1 ", text))
        if not _SCALED.search(text):
            for cut in range(max(len(words) - _LONGEST_UNIT, 0), len(words)):
                if (spelling := "".join(words[cut:])) in self.spellings:
                    name = words[: cut - 1] if words[:cut][-1:] == ["in"] else words[:cut]
                    return Heading(tuple(name), self.spellings[spelling], spelling)
        for title in self.titles if len(words) == 1 else ():
            spelling = words[0].removeprefix(title)
            if len(title) > 1 and spelling != words[0] and spelling in self.spellings:
                return Heading((title,), self.spellings[spelling], spelling)
        # In time_ticks, the last word stands where a unit would.
        trails = self._has_keyword("".join(words[:-1])) and not self._has_keyword(words[-1])
        return Heading(tuple(words), "", words[-1] if trails else "")

    def match_rank(self, text: str) -> int | None:
        """0 for a heading that plainly names this quantity, more for a looser one, else None."""
        heading = self.read(text)
        if heading.name in self.titles:
            return 0
        if any(word in self.excluded_words for word in heading.words):
            return None
        if self._has_keyword(heading.name):
            return 1
        if heading.unit and heading.stated.lower() not in self.vague:
            return 2
        return RARE if heading.name in self.rare_titles else None

    def _has_keyword(self, word: str) -> bool:
        return any(keyword in word for keyword in self.keywords)


def _spellings(units: dict[str, str]) -> dict[str, str]:
    return {spelling: unit for unit, listed in units.items() for spelling in listed.split()}


def _words(text: str) -> list[str]:
    return text.split()


TIME = Quantity(
    "time",
    _spellings(
        {
            "s": "s sec secs second seconds sek sekunden mmss",
            "ms": "ms msec msecs millis millisecond milliseconds",
            "us": "us μs usec micros microsecond microseconds",
            "ns": "ns nsec nanos nanosecond nanoseconds",
            "min": "min mins minute minutes hhmm",
            "h": "h hr hrs hour hours",
            "d": "day days",
        }
    ),
    titles=_words("timestamp time t datetime elapsedtime elapsed testtime zeit temps tiempo tempo"),
    keywords=_words("time stamp elapsed utc zeit"),
    excluded_words=_words(
        "headway gap collision zone delta step reaction remaining per m km ft mi "
        "lifetime stop stoptime dwell idle wait waiting standstill "
        "stationary moving journey"
    ),
    vague=_words("s ms m/s m/sec us μs ns min h hr hour day"),
    rare_titles=[
        *WEEK_TIMES,
        *_words("gpst tid tijd czas aika zaman hora heure hhmmss время 时间"),
    ],
)
SPEED = Quantity(
    "speed",
    _spellings(
        {
            "m/s": "ms ms1 mps msec mpers meterspersecond metrespersecond meterssecond",
            "km/h": "kmh kmh1 kph kmph kmhr kmperh kmperhour kilometersperhour kilometresperhour "
            "kilometerperhour kmt kmu кмч",
            "mph": "mph mih mihr milesh mileshour milesperhour",
            "ft/s": "fts fts1 fps ftps ftsec ftpers feets feetsec feetsecond feetpersecond",
            "knots": "kn kt kts knot knots",
        }
    ),
    titles=_words(
        "speed velocity vel v spd vvel vehiclespeed vehspeed vehspd targetspeed leaderspeed "
        "geschwindigkeit vitesse velocidad velocidade velocità"
    ),
    keywords=_words("speed velocity geschwindigkeit vitesse"),
    excluded_words=_words(
        "limit wind engine motor rpm fan angular yaw lateral vertical relative rel delta diff "
        "error accuracy max min mean avg average"
    ),
    vague=_words("ms msec fps kn kt"),
    rare_titles=_words("sog vx xvel velx vn veln"),
)


def regrouped(cells: list[str], width: int) -> list[str]:
    """A header in ``width`` headings, even if its spaces or commas do not mark the columns."""
    filled = [cell for cell in cells if cell]
    words = " ".join(filled).split()
    # Only a cell that was clearly cut or joined is touched, since an empty heading is common.
    joined = SPEED.match_rank(cells[0]) is not None and any(
        word in TIME.keywords for word in words_of(cells[0])
    )
    joined = joined or (len(cells) == 1 and len(words) > 1)
    cut = len(filled) > width and any(_begins_unit(cell.split()[0]) for cell in filled[1:])
    if not (cut or (joined and len(filled) < width)) or len(words) > 4 * width + 4:
        return cells
    # `time (s) speed (km/h) lane`, then `Test Time, secs Target Speed, mph`.
    before_names: list[list[str]] = []
    after_units: list[list[str]] = [[]]
    for word in words:
        if before_names and _begins_unit(word):
            before_names[-1].append(word)
        else:
            before_names.append([word])
        after_units[-1].append(word)
        if _is_unit(word) or word[-1] in ")]":
            after_units.append([])
    for groups in (before_names, [group for group in after_units if group]):
        if len(groups) == width:
            return [" ".join(group) for group in groups]
    return cells


def _is_unit(word: str) -> bool:
    return normalized(word) in TIME.spellings or normalized(word) in SPEED.spellings


def _begins_unit(word: str) -> bool:
    return _is_unit(word) or word[0] in "(["
