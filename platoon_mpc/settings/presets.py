"""The three platoons of Shen, Kammara and Du (Tables 1 and 2), and close-following ones."""

from collections.abc import Mapping
from typing import Any

_COLUMNS = ("length", "reaction", "max_brake", "max_accel", "drag", "rolling")

_MEDIUM_TYPES = {
    "A": (7.0, 1.21, 8.14, 1.4, 3.85e-4, 1.155e-2),
    "B": (7.0, 1.155, 7.77, 1.4, 3.675e-4, 1.103e-2),
    "C": (7.0, 0.99, 6.66, 1.4, 3.15e-4, 0.945e-2),
    "D": (7.0, 1.045, 7.03, 1.4, 3.325e-4, 0.998e-2),
}


def _platoon(rows: list[tuple[float, ...]], **rules: float) -> dict[str, Any]:
    return {"followers": [dict(zip(_COLUMNS, row, strict=True)) for row in rows], **rules}


def over_preset(usual: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """A vehicle's own values, and the preset's for the rest. A `drag` replaces a `drag_area`."""
    return {**usual, **({"drag_area": None} if "drag" in own else {}), **own}


PRESET_VALUES: dict[str, dict[str, Any]] = {
    "small": {"platoon": _platoon([(5.0, 1.0, 8.0, 1.4, 2.5e-4, 0.6e-2)] * 10, spacing=50.0)},
    "medium": {"platoon": _platoon([_MEDIUM_TYPES[kind] for kind in "ABCDABCDBD"], spacing=60.0)},
    "large": {"platoon": _platoon([(10.0, 1.25, 6.8, 1.4, 4.5e-4, 1.5e-2)] * 10, spacing=65.0)},
    "highway": {
        "platoon": _platoon(
            [(5.0, 0.2, 8.0, 2.5, 2.5e-4, 0.6e-2)] * 10,
            spacing=7.5,
            headway=0.8,
            lag=0.5,
            min_speed=0.0,
            max_speed=36.0,
        ),
        "control": {"method": "sweep", "period": 0.1, "offset_free": True},
        "safety": {"distance": "relative", "fallback_headway": 0.4},
    },
}
PRESET_VALUES["cars"] = {
    "platoon": PRESET_VALUES["highway"]["platoon"],
    "control": {"method": "beacon", "period": 0.1, "offset_free": True, "comfort": True},
    "safety": {**PRESET_VALUES["highway"]["safety"], "lag_tolerance": 0.2},
}
# Cars at a scale of 1:10.
PRESET_VALUES["robots"] = {
    "platoon": _platoon(
        [(0.5, 0.1, 4.0, 3.0, 0.0, 0.01)] * 4,
        standstill_gap=0.3,
        headway=0.5,
        lag=0.15,
        min_speed=0.0,
        max_speed=3.5,
    ),
    "control": {**PRESET_VALUES["cars"]["control"], "period": 0.05},
    "ride": {"braking": 3.2, "acceleration": 2.5, "jerk": 12.5},
    "safety": {
        **PRESET_VALUES["cars"]["safety"],
        "assumed_brake": 4.0,
        "margin": 0.05,
        "map_position_error": 1.0,
        "fallback_headway": 0.25,
        "fallback_ramp": 10.0,
    },
}
# VECTO's generic long-haul truck, fully loaded, with typical brakes. Its drag area sets its drag.
_TRUCK = {
    **dict(zip(_COLUMNS, (16.5, 0.2, 6.0, 1.0, 0.0, 0.0058), strict=True)),
    **{"dead_time": 0.1, "mass": 40_000.0, "power": 335_000.0, "drag_area": 7.29},
}
PRESET_VALUES["trucks"] = {
    "platoon": {
        "followers": [_TRUCK] * 3,
        "standstill_gap": 3.0,
        "headway": 0.8,
        "lag": 0.3,
        "min_speed": 0.0,
    },
    "control": PRESET_VALUES["cars"]["control"],
    "leader": {"source": "cruise", "set_speed": 22.22},
    "ride": {"braking": 3.0, "acceleration": 1.0, "jerk": 1.5},
    "safety": {**PRESET_VALUES["cars"]["safety"], "assumed_brake": 6.0},
}
