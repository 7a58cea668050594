"""A case's road as it truly is, and the map of it that the controllers get.

The road's grade may change at once. The map is as wrong as the guard is told that it can be. The
case's ``Hill`` comes on top, and is on no map.
"""

import math
import random
from typing import NamedTuple

import numpy as np

from platoon_mpc.studies.campaign.space import STEEPEST_GRADE, Choices
from platoon_mpc.studies.campaign.world import LEVEL, Array, Hill

# The least share of its drag that a vehicle keeps in a draft.
LEAST_DRAG_SHARE = 0.66
# Stretches before and after the place of the leader's stop.
_STRETCHES = range(-30, 30)


class DrawnRoad(NamedTuple):
    """``terrain`` is the truth. A ``map`` has rows of place, grade and speed limit."""

    terrain: Array = LEVEL
    map: Array | None = None

    @property
    def lowest(self) -> float:
        """The grade of the steepest descent, or 0."""
        return min(float(self.terrain[:, 1].min()), 0.0)

    @property
    def highest(self) -> float:
        """That of the steepest climb, or 0."""
        return max(float(self.terrain[:, 1].max()), 0.0)


def drawn_road(choices: Choices, hill: Hill, stop_place: float) -> DrawnRoad:
    """Its grade changes `road_offset` from the place at which the stop is expected to begin."""
    kind, draw = choices["road"], random.Random(f"{choices['seed']} road")
    if kind == "none" and not choices["drafts"]:
        return DrawnRoad()
    left = STEEPEST_GRADE - max(abs(hill.first), abs(hill.last))
    steepest = min(choices["road_steepest"], left) * (kind != "none")
    rows = []
    for stretch in _STRETCHES:
        side = 1.0 if stretch < 0 else -1.0
        share = {"crest": side, "dip": -side}.get(kind, draw.choice([-1, 1, draw.uniform(-1, 1)]))
        error = {"evenly": 1.0, "flipping": side}.get(choices["map_wrong"], draw.choice([-1, 1]))
        drag_share = draw.choice([LEAST_DRAG_SHARE, 1.0]) if choices["drafts"] else 1.0
        limit = choices["road_limit"] if choices["road_limit"] and stretch % 4 == 0 else math.inf
        # Two rows at one place make a step.
        for edge in (stretch,) if kind == "ramps" else (stretch, stretch + 1):
            place = stop_place + choices["road_offset"] + edge * choices["road_stretch"]
            rows.append((place, steepest * share, drag_share, error, limit))
    places, grades, drag_shares, errors, limits = np.transpose(rows)
    terrain = np.column_stack((places, grades, drag_shares))
    if kind == "none":
        return DrawnRoad(terrain)
    places = places + choices["map_shifted_by"] * choices["map_position_error"]
    grades = grades + choices["map_wrong_by"] * choices["map_grade_error"] * errors
    return DrawnRoad(terrain, np.column_stack((places, grades, limits)))
