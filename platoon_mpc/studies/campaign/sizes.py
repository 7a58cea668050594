"""The sizes of vehicle that a case can have. Its choices are drawn for a car, and then resized."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

CAR_LENGTH = 5.0
# At any size, the brakes must hold the steepest downhill that the guard allows for.
WEAKEST_BRAKE = 2.5


class Size(NamedTuple):
    """Factors on a car's distances and speeds, and on the choices that each pattern matches."""

    length: float = CAR_LENGTH
    distance: float = 1.0
    speed: float = 1.0
    others: Mapping[str, float] = {}


_DISTANCES = (
    r"length_\d|visitor_length|standstill_gap|spare_room|visitor_room|grade_change_from|range_noise"
    "|road_stretch|road_offset|map_position_error|lie_position"
)
_SPEEDS = "speed|closing_speed|visitor_slower|speed_noise|road_limit|power|lie_speed"

SIZES = {
    "car": Size(),
    "robot": Size(
        length=0.5,
        distance=0.1,
        speed=0.1,
        others={
            r"brake_\d|assumed_brake|hard_braking|surge|agreed_braking": 0.5,
            r"lag|added_lag_\d|dead_time_\d|surge_for|hop_for": 0.3,
            "headway|reaction|fallback_headway|human_reaction": 0.6,
            "period|stop_at|event_at|stop_after|stop_after_entry|.*_offset": 0.5,
            "max_accel": 1.2,
            "outage_for": math.sqrt(0.5 / 3.5),
        },
    ),
    "truck": Size(
        length=16.5,
        speed=0.7,
        others={r"brake_\d": 0.75, "max_accel|drag|grade|grade_change": 0.45},
    ),
}


def resized(choices: Mapping[str, Any]) -> dict[str, Any]:
    """The choices for the case's own size of vehicle."""
    size, values = SIZES[choices["size"]], dict(choices)
    if choices["size"] == "car":
        return values
    for pattern, factor in {_DISTANCES: size.distance, _SPEEDS: size.speed, **size.others}.items():
        for name in filter(re.compile(pattern).fullmatch, choices):
            values[name] = round(factor * choices[name], 9)
    # Lengths that were drawn stay as they are, so that trucks meet shorter vehicles too.
    values |= {f"length_{k}": size.length for k in range(4) if choices[f"length_{k}"] == CAR_LENGTH}
    values |= {f"brake_{k}": max(values[f"brake_{k}"], WEAKEST_BRAKE) for k in (1, 2, 3)}
    # A period is a whole number of the world's ticks.
    values["period"] = round(values["period"], 2)
    return values
