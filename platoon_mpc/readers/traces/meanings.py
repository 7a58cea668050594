"""Headings of columns that pass for a time or a speed but hold something else."""

import re

from platoon_mpc.readers.tables.headings import SPEED, TIME, normalized, words_of

_NUMBERED = r"(?:id|no|nr|num|number|nummer|idx|index|ind|count|counter|cnt)?"
_FRAMES = re.compile(
    r"(?:video|camera|cam|global|sim|simulation|time|n|num)?"
    rf"(?:frame|frm|step|tick|sample|scan|image|img|bild|iteration|iter|кадр|帧)s?{_NUMBERED}"
    r"|time(?:idx|index|count|counter)|tracklifetime|zeitschritt"
)
_COUNTS = {
    *("frame", "frames", "tick", "ticks", "sample", "samples", "step", "steps", "index", "idx"),
    *("count", "counter", "cnt", "seq", "sequence", "row", "record", "number", "unnamed"),
}
_DISTANCES = re.compile(
    r"dist|odo|chainage|mileage|milepost|^station|position|^pos[xy]?$|strecke|^weg$|afstand"
    r"|travell?ed|displacement|arclength|kilomet|^(?:km|meters?|metres?|miles?|feet|ft)$"
    r"|^(?:absciss[ae]|milemarker|pathlength|kp|pk)$"
)
_LENGTH_UNITS = {"m", "km", "ft", "mi", "meter", "meters", "metre", "metres", "miles", "feet"}
_GRADES = re.compile(
    r"(?:road|cyc|percent|pct|fahrbahn|längs)?"
    r"(?:grade?|gradient|slope|incl|incline|inclination|steigung|neigung|pente|pendiente|pendenza)"
    r"(?:pct|perc|percent|deg|rad|angle)?\d*"
)
_MEASURES = {
    *("lat", "latitude", "lon", "lng", "longitude", "alt", "altitude", "elevation", "heading"),
    *("acc", "accel", "acceleration", "rpm", "gear", "throttle", "torque", "power", "lane", "y"),
}
_VELOCITY = r"(?:velocity|vel|speed|v|linear)"
_COMPONENT = re.compile(rf"(.*{_VELOCITY})(x|y|n|e|north|east)|(x|y|north|east)({_VELOCITY})")
_ACROSS = {"x": "y", "y": "x", "n": "e", "e": "n", "north": "east", "east": "north"}


def counts_frames(heading: str) -> bool:
    """Whether a column numbers the instants, so that all vehicles of one share its number."""
    return not TIME.read(heading).unit and bool(_FRAMES.fullmatch(bare_name(heading)))


def is_count(heading: str) -> bool:
    """Whether a column numbers frames, rows or anything else."""
    words = words_of(heading)
    named = bool(_COUNTS.intersection(words)) and words[-1] not in TIME.titles
    return counts_frames(heading) or (named and not TIME.read(heading).unit)


def is_distance(heading: str) -> bool:
    """Whether a column plainly holds distances. VECTO's cycles head them <s>."""
    if heading.strip(" #").lower().startswith("<s>"):
        return True
    if (
        TIME.match_rank(heading) in (0, 1)
        or SPEED.read(heading).unit
        or SPEED.match_rank(heading) in (0, 1)
    ):
        return False
    words = words_of(heading)
    in_metres = len(words) > 1 and words[-1] in _LENGTH_UNITS
    return in_metres or (any(map(_DISTANCES.search, words)) and not TIME.read(heading).unit)


def may_be_distance(heading: str) -> bool:
    """Whether a column has only a letter that often stands for a distance."""
    return heading.strip(" <>#").lower() in ("s", "x", "d", "m")


def may_be_time(heading: str) -> bool:
    """Whether a column has a word that often stands for a time, as in sim_t."""
    return any(re.fullmatch(r"t\d?|ts|clock|clk", word) for word in words_of(heading))


def is_measure(heading: str) -> bool:
    """Whether a column holds a speed or something else that is logged beside the time."""
    words = words_of(heading)
    # As in v_lead.
    is_speed = not TIME.read(heading).unit and any(word in SPEED.titles for word in words[:1])
    is_other = is_speed or is_grade(heading) or bool(_MEASURES.intersection(words))
    return TIME.match_rank(heading) is None and (is_other or SPEED.match_rank(heading) in (0, 1))


def is_coordinate(heading: str) -> bool:
    """Whether a column holds latitudes or longitudes."""
    return bare_name(heading) in ("lat", "latitude", "lon", "lng", "long", "longitude")


def is_grade(heading: str) -> bool:
    """Whether a column holds the road's grade."""
    return any(map(_GRADES.fullmatch, words_of(heading)))


def is_component(heading: str) -> bool:
    """Whether a column holds the velocity along one axis of the map, whose sign is a direction."""
    return bool(_COMPONENT.fullmatch(SPEED.read(heading).name))


def other_component(names: list[str], place: int) -> int | None:
    """The column with the velocity at right angles to this one's, in the same unit."""
    own = SPEED.read(names[place])
    if not (parts := _COMPONENT.fullmatch(own.name)):
        return None
    name = parts[1] + _ACROSS[parts[2]] if parts[1] else _ACROSS[parts[3]] + parts[4]
    others = enumerate(map(SPEED.read, names))
    return next((at for at, it in others if (it.name, it.unit) == (name, own.unit)), None)


def bare_name(heading: str) -> str:
    """A heading in one spelling, up to its first bracket."""
    return normalized(re.sub(r"[(\[].*", "", heading))
