"""Read a vehicle's map of the road, in kernels. A map is the ``table`` and ``lap`` of a ``Road``.

Rows are numbered on from lap to lap, so that a stretch of a circuit reads like any other.
"""

import math

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.model.road import DISTANCE, GRADE, SPEED_LIMIT, look_up
from platoon_mpc.model.vehicle import grade_resistance
from platoon_mpc.support.types import Array

Map = tuple[Array, float]

_look_up, _grade_resistance = borrowing_kernel(look_up), kernel(grade_resistance)


@borrowing_kernel
def slope_at(road: Map, place: float) -> float:
    """The deceleration in m/s² that the grade gives at this place."""
    return float(_grade_resistance(_look_up(road[0], road[1], GRADE, place)))


@borrowing_kernel
def row_after(road: Map, place: float) -> int:
    """The number of the first row beyond this place."""
    table, lap = road
    laps = math.floor(place / lap) if lap > 0.0 else 0
    low, high = 0, len(table)
    while low < high:
        middle = (low + high) // 2
        if table[middle, DISTANCE] + laps * lap <= place:
            low = middle + 1
        else:
            high = middle
    return low + laps * len(table)


@borrowing_kernel
def row_at(road: Map, number: int) -> tuple[float, float, float]:
    """A row's place, slope in m/s² and speed limit. Beyond a road's end the place is infinite."""
    table, lap = road
    laps, row = number // len(table), number % len(table)
    place = math.inf if laps and lap == 0.0 else table[row, DISTANCE] + laps * lap
    return place, float(_grade_resistance(table[row, GRADE])), table[row, SPEED_LIMIT]


@borrowing_kernel
def slopes_between(road: Map, start: float, end: float) -> tuple[float, float]:
    """The least and the most of :func:`slope_at` on a stretch."""
    first, last = slope_at(road, start), slope_at(road, end)
    least, most, begin = min(first, last), max(first, last), row_after(road, start)
    for number in range(begin, begin + len(road[0])):
        place, slope, _ = row_at(road, number)
        if place > end:
            break
        least, most = min(least, slope), max(most, slope)
    return least, most


@borrowing_kernel
def allowed_speed(road: Map, start: float, end: float, braking: float, fastest: float) -> float:
    """The speed that is allowed all along a stretch, and from whose end ``braking`` meets the rest.

    Limits that do not matter up to the speed ``fastest`` may be passed over.
    """
    square, begin = _look_up(road[0], road[1], SPEED_LIMIT, start) ** 2, row_after(road, start)
    for number in range(begin, begin + len(road[0])):
        place, _, limit = row_at(road, number)
        shed = 2.0 * braking * max(place - end, 0.0)
        if shed > fastest * fastest:
            break
        square = min(square, limit * limit + shed)
    return math.sqrt(square)
