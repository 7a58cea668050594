"""What a road table's headings say: which quantity each column holds, and in which unit."""

import re
from typing import NamedTuple

from platoon_mpc.readers.tables.headings import SPEED, words_of
from platoon_mpc.settings.leader import SPEED_UNITS

_LENGTHS = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), "m"),
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), "km"),
    **dict.fromkeys(("mi", "mile", "miles"), "mi"),
    **dict.fromkeys(("ft", "foot", "feet"), "ft"),
}
_GRADE_UNITS = {
    **dict.fromkeys(("percent", "pct", "perc", "percentage", "prozent"), "percent"),
    **dict.fromkeys(("fraction", "frac", "ratio", "mm", "riserun", "riseoverrun"), "fraction"),
    **dict.fromkeys(("deg", "degree", "degrees"), "degrees"),
    **dict.fromkeys(("rad", "radians"), "radians"),
    **dict.fromkeys(("permille", "promille"), "permille"),
}
_BENDS = {
    **dict.fromkeys(("1m", "m1", "perm", "1pm", "1perm", "invm", "radm", "radpm"), "1/m"),
    **dict.fromkeys(("1km", "km1", "perkm", "1perkm", "radkm"), "1/km"),
}
_ANGLES = dict.fromkeys(("deg", "degrees"), "degrees")
# For each role, the names of its column and the spellings of its units.
_ROLES = {
    "distance": (
        r"(?:cum|cumulative|road|route|total)?"
        r"(?:dist|distance|station|chainage|position|odometer|strecke|weg|distanz)|s|x",
        _LENGTHS,
    ),
    "grade": (
        r"(?:road|cyc|fahrbahn|längs)?"
        r"(?:grade?|gradient|slope|incl|incline|inclination|steigung|neigung|pente|pendiente|pendenza)"
        r"(?:angle)?\d?",
        _GRADE_UNITS,
    ),
    "elevation": (r"(?:road|gps)?(?:ele|elev|elevation|alt|altitude|height|höhe)|z|h", _LENGTHS),
    "limit": (
        r"(?:speed|v)?limit|(?:max|target)speed|speedmax|vmax|tempolimit",
        SPEED.spellings,
    ),
    "curvature": (r"(?:road)?curvature|curv|kappa|krümmung", _BENDS),
    "radius": (r"(?:curve|bend)?radius", _LENGTHS),
    "stop": (r"stop(?:time|duration)?", dict.fromkeys(("s", "sec", "seconds"), "s")),
    "latitude": (r"lat|latitude", _ANGLES),
    "longitude": (r"lon|lng|long|longitude", _ANGLES),
}
# The formats that leave their units out: VECTO's and FASTSim's.
_KNOWN = {
    "<s>": "distance m",
    "<v>": "limit km/h",
    "<grad>": "grade percent",
    "<stop>": "stop s",
    "cycgrade": "grade fraction",
}
_SIGNS = {"%": " percent ", "‰": " permille ", "°": " deg "}
# In SI units. Grades have a module of their own.
FACTORS = {
    **{"m": 1.0, "km": 1e3, "mi": 1609.344, "ft": 0.3048, "1/m": 1.0, "1/km": 1e-3},
    **{"s": 1.0, "degrees": 1.0, **SPEED_UNITS},
}


class Column(NamedTuple):
    """``place`` counts from 0. ``unit`` is empty if the heading gives none."""

    role: str
    place: int
    title: str
    unit: str


def column_of(title: str, place: int = 0) -> Column | None:
    """What this heading names, if it is plainly one of a road's quantities."""
    bare = title.strip("# ").lower()
    if known := _KNOWN.get(bare):
        role, unit = known.split()
        return Column(role, place, title, unit)
    words = words_of(title.translate(str.maketrans(_SIGNS)).replace("[-]", " fraction"))
    if bare.startswith("<v>"):
        words[0] = "limit"
    if words == ["km"]:
        words = ["distance", "km"]
    joined = "".join(words)
    # A unit follows the name. Only a name of a letter or two must be a word by itself.
    cuts = [cut for cut in range(len(joined), 0, -1) if cut > 2 or joined[:cut] == words[0]]
    for role, (names, units) in _ROLES.items():
        for name, rest in ((joined[:cut], joined[cut:]) for cut in cuts):
            unit = units.get(rest.removeprefix("in"), units.get(rest, ""))
            if (unit or not rest) and re.fullmatch(names, name):
                return Column(role, place, title, unit)
    if re.fullmatch(f"(?:percent|pct){_ROLES['grade'][0]}", joined):
        return Column("grade", place, title, "percent")
    return None


def columns_in(titles: list[str]) -> list[Column]:
    """Those of these headings that name a road's quantities."""
    return [found for place, title in enumerate(titles) if (found := column_of(title, place))]


def grade_column(titles: list[str]) -> Column | None:
    """The first column that holds a grade."""
    return next((column for column in columns_in(titles) if column.role == "grade"), None)
