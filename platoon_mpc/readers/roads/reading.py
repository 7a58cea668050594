"""Read the road that the settings name."""

import functools
from pathlib import Path

import numpy as np

from platoon_mpc.model.road import Road, make_road
from platoon_mpc.settings.road import RoadProfileSettings
from platoon_mpc.settings.schema import Settings
from platoon_mpc.support.errors import InputError


def road_of(settings: Settings) -> Road | None:
    """The run's road, or None if it is level and straight. A process reads a file only once."""
    if settings.road.source is None:
        return None
    try:
        return _read(settings.road, Path(settings.road.source).stat().st_mtime_ns)
    except OSError as error:
        raise InputError(f"cannot read the road {settings.road.source}: {error.strerror}") from None


@functools.lru_cache(maxsize=4)
def _read(road: RoadProfileSettings, changed: int) -> Road:
    from platoon_mpc.readers.tables.cells import numbers
    from platoon_mpc.readers.tables.input_file import InputFile
    from platoon_mpc.readers.tables.text import TextTable

    table = TextTable(InputFile(Path(str(road.source))))
    if not table.head or table.head[0].cells != ["distance_m", "grade"]:
        raise InputError(f"{table.name} must begin with the header distance_m,grade")
    blocks = table.blocks(table.head[0].line + 1, 2, [0, 1])
    rows = [[numbers(block.column(place), ".") for place in (0, 1)] for block in blocks]
    distance, grade = np.hstack(rows) if rows else np.empty((2, 0))
    if len(distance) < 2 or not np.isfinite([distance, grade]).all() or min(np.diff(distance)) < 0:
        raise InputError(f"{table.name} must have two or more rows of numbers, by distance")
    return make_road(distance - distance[0], grade, lateral_acceleration=road.lateral_acceleration)
