"""The picture of the platoon, as plain shapes. Metres, with x = 0 at the leader's nose.

A vehicle's position is its nose and its body reaches back from there, so two bodies touch exactly
when the gap is zero.
"""

import bisect
import itertools
import math
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from platoon_mpc.model.dynamics import travel
from platoon_mpc.model.gap import gap
from platoon_mpc.model.scale import Scale
from platoon_mpc.model.vehicle import Vehicle, resistance
from platoon_mpc.results.snapshot import Snapshot, StepReport
from platoon_mpc.settings.horizon import stage_durations
from platoon_mpc.settings.schema import (
    PlatoonSettings,
    desired_spacings,
    platoon_scale,
    vehicle_lengths,
)

Point = tuple[float, float, float]
Colour = tuple[float, float, float]

_WHITE, GREY, _ASPHALT = (0.95, 0.95, 0.95), (0.6, 0.62, 0.65), (0.36, 0.37, 0.4)
_GREEN, _YELLOW, _ORANGE = (0.2, 0.8, 0.45), (0.95, 0.88, 0.25), (1.0, 0.55, 0.1)
_RED, _BLUE, _VIOLET = (0.95, 0.15, 0.15), (0.25, 0.5, 0.9), (0.8, 0.45, 0.95)
SKY, _PINK, _GOLD = (0.3, 0.8, 1.0), (1.0, 0.55, 0.7), (1.0, 0.8, 0.35)

MODE_COLOURS = {
    "leader": _WHITE,
    "optimal": _GREEN,
    "unconverged": _YELLOW,
    "deadline": _YELLOW,
    "fallback": _VIOLET,
    "guarded": _ORANGE,
    "too_close": _RED,
    "solver_failed": _RED,
    "no_measurement": _RED,
    "silent": GREY,
    "collision": _RED,
    "head": _WHITE,
    "joining": SKY,
    "leaving": SKY,
    "alone": _VIOLET,
    "human": _PINK,
    "stranger": _PINK,
}

# Metres on a road for cars. Smaller vehicles get a smaller road.
LANE, _DASH, _DASH_PITCH, _ROAD_BEYOND = 3.7, 6.0, 18.0, 150.0
_MOST_DASHES = 300
_FOLLOWERS_IN_VIEW = 10
# The least distance between labels, in the scene's unit of lettering.
_LABEL_PITCH, _GAP_LABEL_PITCH = 26.0, 18.0
_STEADY = 0.1
# The modes that a member's standing replaces.
_PLAIN_MODES = {"cooperating": (), "alone": ("optimal",)}
_ARCH = ((0.0, 0.0), (0.15, 3.0), (0.38, 4.5), (0.62, 4.5), (0.85, 3.0), (1.0, 0.0))
# A constraint that is merely active must not flicker as a violated one.
_SAFETY_SLACK = 0.05


@dataclass(frozen=True)
class Shape:
    """A `box` or `text` at ``points[0]``, `dots` at ``points``, or `lines` between pairs of them.

    ``size`` is a box's extent, turned by ``yaw``. Of the others it is the thickness or height,
    three times. There is one colour, or one for each point.
    """

    group: str
    number: int
    kind: str
    size: Point
    points: list[Point] = field(default_factory=list)
    colours: list[Colour] = field(default_factory=list)
    text: str = ""
    yaw: float = 0.0

    def add(self, colour: Colour, *points: Point) -> None:
        """Append points of one colour."""
        self.points.extend(points)
        self.colours.extend([colour] * len(points))


def view_length(platoon: PlatoonSettings) -> float:
    """Metres of road to show: the first ten followers at top speed, and the leader."""
    spacings = desired_spacings(platoon, platoon.max_speed)[:_FOLLOWERS_IN_VIEW]
    lengths = vehicle_lengths(platoon)[: 1 + _FOLLOWERS_IN_VIEW]
    return sum(spacings) + 5.0 * max(lengths) + 20.0 * platoon_scale(platoon).distance


def body_size(length: float, size: float) -> tuple[float, float]:
    """The width and height with which a vehicle is drawn. ``size`` is 1 on a road for cars."""
    return (2.5, 3.4) if length >= 9.0 else (1.9 * size, 1.6 * size)


def scene(now: Snapshot, promised: Mapping[int, float] | None = None) -> list[Shape]:
    """The road, the vehicles, their distances, their plans and the m/s² ``promised`` to each id."""
    # Lettering and lines grow as the camera draws back.
    in_view = view_length(now.settings.platoon)
    unit, scale = in_view / 550.0, platoon_scale(now.settings.platoon)
    size = scale.distance
    noses = (now.position - now.position[0]).tolist()
    return [
        *_road(now.position.item(0), min(*noses, -in_view), max(noses), size),
        *_vehicles(now, noses, unit, size),
        *_labels(now, noses, unit, scale),
        *_distances(now, noses, unit, scale),
        *_plans(now, noses, unit, size),
        *_links(now, noses, unit, size),
        *(_agreements(now, promised, noses, unit, size) if promised else ()),
    ]


def planned_motion(
    car: Vehicle, answer: StepReport, speed: float, time: float, durations: Sequence[float]
) -> list[tuple[float, float]]:
    """Distance from here, and net acceleration, of each stage that ends after ``time``.

    ``durations`` are the stages' seconds, of which the first is one period.
    """
    stages, distance, end = [], 0.0, answer.step * durations[0]
    for command, lasts in zip(answer.decision.plan.tolist(), durations, strict=False):
        end += lasts
        duration = min(end - time, lasts)
        if not math.isfinite(command):
            break
        if duration > 1e-9:
            acceleration = command - resistance(car, speed)
            covered, speed = travel(max(speed, 0.0), acceleration, duration)
            distance += covered
            stages.append((distance, acceleration))
    return stages


def _shown_modes(now: Snapshot) -> list[str]:
    """A vehicle's standing shows unless it is in trouble or just cooperates."""
    return [
        standing if mode in _PLAIN_MODES.get(standing, ("optimal", "fallback")) else mode
        for mode, standing in zip(now.modes(), now.standings(), strict=True)
    ]


def _links(now: Snapshot, noses: list[float], unit: float, size: float) -> list[Shape]:
    """An arch from each vehicle to the one that it cooperates with."""
    arches = Shape("vehicles", len(noses) + 1, "lines", (0.5 * unit,) * 3)
    middles = [nose - length / 2 for nose, length in zip(noses, now.lengths, strict=True)]
    for (ahead, own), cooperates in zip(itertools.pairwise(middles), now.cooperating, strict=True):
        if cooperates:
            rises = [(own + (ahead - own) * share, rise * unit) for share, rise in _ARCH]
            # It leans sideways, to show from above as well.
            for ends in itertools.pairwise((x, rise, 2.0 * size + rise) for x, rise in rises):
                arches.add(_GREEN, *ends)
    return [arches]


def _agreements(
    now: Snapshot, promised: Mapping[int, float], noses: list[float], unit: float, size: float
) -> list[Shape]:
    """A bar across each gap whose follower counts on a promise, and that promise's limit."""
    bars, labels = Shape("agreements", 0, "lines", (1.5 * unit,) * 3), []
    for place, (car, length_ahead) in enumerate(zip(now.followers, now.lengths, strict=False), 1):
        if limit := promised.get(car.id):
            nose, tail = noses[place], noses[place - 1] - length_ahead
            bars.add(_GOLD, (nose, 0.0, 1.5 * size), (tail, 0.0, 1.5 * size))
            beside = ((nose + tail) / 2, -1.5 * LANE * size - 21.0 * unit, 0.0)
            labels.append(_text("agreements", place, f"{limit:.1f} m/s2", beside, _GOLD, unit))
    return [bars, *_uncrowded(labels, ["optimal"] * len(labels), _LABEL_PITCH * unit)]


def _road(driven: float, rear: float, front: float, size: float) -> list[Shape]:
    lane, dash, pitch, paint = LANE * size, _DASH * size, _DASH_PITCH * size, 0.2 * size
    start, end = rear - _ROAD_BEYOND * size, front + _ROAD_BEYOND * size
    extent = (end - start, 3 * lane, paint)
    surface = Shape("road", 0, "box", extent, [((start + end) / 2, 0.0, -paint / 2)], [_ASPHALT])
    # The dashes are fixed to the ground, so they are what shows the platoon's speed.
    dashes = Shape("road", 1, "lines", (paint,) * 3)
    last = math.floor((driven + end - dash) / pitch)
    first = max(math.ceil((driven + start) / pitch), last - _MOST_DASHES)
    for number in range(first, last + 1):
        x = number * pitch - driven
        for y in (-lane / 2, lane / 2):
            dashes.add(GREY, (x, y, paint / 2), (x + dash, y, paint / 2))
    return [surface, dashes]


def _vehicles(now: Snapshot, noses: list[float], unit: float, size: float) -> list[Shape]:
    # rviz2's lighting halves a box's brightness but leaves lines alone, so each roof gets a rim.
    boxes, rims = [], Shape("vehicles", len(noses), "lines", (0.6 * unit,) * 3)
    lengths = now.lengths
    for place, mode in enumerate(["leader", *_shown_modes(now)]):
        length, colour = lengths[place], MODE_COLOURS[mode]
        width, height = body_size(length, size)
        front, rear, side = noses[place], noses[place] - length, width / 2
        middle = ((front + rear) / 2, 0.0, height / 2)
        boxes.append(Shape("vehicles", place, "box", (length, width, height), [middle], [colour]))
        corners = [(front, side), (rear, side), (rear, -side), (front, -side), (front, side)]
        for start, end in itertools.pairwise(corners):
            rims.add(colour, (*start, height), (*end, height))
    return [*boxes, rims]


def _labels(now: Snapshot, noses: list[float], unit: float, scale: Scale) -> list[Shape]:
    labels, titles = [], [f"leader, {now.time:.1f} s"]
    titles += [f"{car.id} {_ascii(car.name)}".strip() for car in now.followers]
    side, height = 1.5 * LANE * scale.distance + 12.0 * unit, 3.0 * scale.distance + 7.0 * unit
    lengths, modes = now.lengths, ["leader", *_shown_modes(now)]
    for place, mode in enumerate(modes):
        lines = [titles[place], f"{now.speed[place]:.{scale.decimals}f} m/s"]
        if mode not in ("leader", "optimal"):
            lines.append(mode)
        above = (noses[place] - lengths[place] / 2, side, height)
        labels.append(_text("labels", place, "\n".join(lines), above, MODE_COLOURS[mode], unit))
    return _uncrowded(labels, modes, _LABEL_PITCH * unit)


def _distances(now: Snapshot, noses: list[float], unit: float, scale: Scale) -> list[Shape]:
    gaps = Shape("gaps", 0, "lines", (0.5 * unit,) * 3)
    safety = Shape("safety", 0, "lines", (0.7 * unit,) * 3)
    labels, side = [], -1.5 * LANE * scale.distance - 2.0 * unit
    for place, length_ahead in enumerate(now.lengths[:-1], 1):
        nose = noses[place]
        ahead = nose + gap(noses[place - 1] - nose, length_ahead)
        gaps.add(_WHITE, (nose, side, 0.0), (ahead, side, 0.0))
        for x in (nose, ahead):
            gaps.add(_WHITE, (x, side - 1.5 * unit, 0.0), (x, side + 1.5 * unit, 0.0))
        beside = ((nose + ahead) / 2, side - 12.0 * unit, 0.0)
        shown = f"{ahead - nose:.{scale.decimals}f} m"
        labels.append(_text("gaps", place, shown, beside, _WHITE, unit))
        reach = nose + gap(now.answers[place - 1].safe_spacing, length_ahead)
        if math.isfinite(reach) and reach > nose:
            colour = _RED if reach > ahead + _SAFETY_SLACK * scale.distance else _BLUE
            safety.add(colour, (nose, 0.0, 0.7 * unit), (reach, 0.0, 0.7 * unit))
    return [gaps, *_uncrowded(labels, now.modes(), _GAP_LABEL_PITCH * unit), safety]


def _uncrowded(labels: list[Shape], modes: list[str], pitch: float) -> list[Shape]:
    """The labels that fit ``pitch`` metres apart. Vehicles in trouble get theirs first."""
    taken: list[float] = []
    kept = []
    for label, _ in sorted(zip(labels, modes, strict=True), key=lambda own: _rank(own[1])):
        x = label.points[0][0]
        if bisect.bisect_right(taken, x - pitch) == bisect.bisect_left(taken, x + pitch):
            bisect.insort(taken, x)
            kept.append(label)
    return sorted(kept, key=lambda label: label.number)


def _rank(mode: str) -> int:
    return {"collision": 0, "leader": 1, "optimal": 3}.get(mode, 2)


def _plans(now: Snapshot, noses: list[float], unit: float, size: float) -> list[Shape]:
    paths = Shape("plans", 0, "lines", (0.4 * unit,) * 3)
    stops = Shape("plans", 1, "dots", (1.8 * unit,) * 3)
    durations = stage_durations(now.settings.control).tolist()
    for place, car in enumerate(now.followers, 1):
        # A plan may reach past the vehicle ahead, so neighbours use opposite lanes.
        nose, y, z = noses[place], size * (LANE if place % 2 else -LANE), 0.9 * unit
        before, speed = (nose, y, z), now.speed.item(place)
        answer = now.answers[place - 1]
        for distance, net in planned_motion(car, answer, speed, now.time, durations):
            colour = _ORANGE if net < -_STEADY else _GREEN if net > _STEADY else GREY
            paths.add(colour, before, (nose + distance, y, z))
            before = paths.points[-1]
            stops.add(colour, before)
    return [paths, stops]


def _text(group: str, number: int, text: str, at: Point, colour: Colour, unit: float) -> Shape:
    return Shape(group, number, "text", (5.5 * unit,) * 3, [at], [colour], text)


def _ascii(name: str) -> str:
    """rviz2 draws text byte by byte."""
    letters = unicodedata.normalize("NFKD", name)
    return "".join(sign for sign in letters if " " <= sign <= "~")[:16]
