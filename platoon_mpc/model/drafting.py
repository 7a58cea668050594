"""How much of its air drag a vehicle keeps in a platoon.

The share is min(1, a × gap^b + c), with a, b and c by the vehicle's place. The fits are for trucks,
from Hussein and Rakha, IEEE Transactions on Vehicular Technology 71(2), 2022.
"""

import math
from collections.abc import Sequence

_FIRST = (0.7231, 0.0919, 0.0)
_SECOND_OF_TWO = (0.2241, 0.1369, 0.5016)
_IN_THE_MIDDLE = (0.1522, 0.2111, 0.5260)
_LAST_OF_MORE = (0.0726, 0.2842, 0.5794)
# A fit is not followed below this many metres.
_SHORTEST_GAP = 2.0
# A neighbour counts fully for a vehicle's place up to the first gap, and not from the second on.
_NEAR, _FAR = 100.0, 200.0
# No vehicle keeps less of its drag than this.
LEAST_SHARE = 0.66


def drag_share(gap_ahead: float, gap_behind: float, next_gap_ahead: float) -> float:
    """The share, from the gaps in metres. A gap is infinite if nobody is there.

    ``next_gap_ahead`` is the one in front of the vehicle ahead. This compiles as a kernel.
    """

    def fitted(fit: tuple[float, float, float], gap: float) -> float:
        return min(fit[0] * math.pow(max(gap, _SHORTEST_GAP), fit[1]) + fit[2], 1.0)

    def blend(without: float, with_it: float, gap: float) -> float:
        return without + (with_it - without) * min(max((_FAR - gap) / (_FAR - _NEAR), 0.0), 1.0)

    last = blend(
        fitted(_SECOND_OF_TWO, gap_ahead), fitted(_LAST_OF_MORE, gap_ahead), next_gap_ahead
    )
    in_the_wake = blend(last, fitted(_IN_THE_MIDDLE, gap_ahead), gap_behind)
    return min(in_the_wake, fitted(_FIRST, gap_behind))


def drag_shares(drag_areas: Sequence[float | None], gaps: Sequence[float]) -> list[float]:
    """The share of each vehicle of a line, front to back, from the gaps between them.

    Only those with a drag area take part, and a car gives a truck no shelter.
    """
    areas, between = [None, None, *drag_areas, None], [math.inf, math.inf, *gaps, math.inf]

    def gap_to(own: float, other: int, gap: int) -> float:
        return between[gap] if shelters(areas[other], own) else math.inf

    return [
        drag_share(gap_to(own, i - 1, i - 1), gap_to(own, i + 1, i), gap_to(own, i - 2, i - 2))
        if own
        else 1.0
        for i, own in enumerate(drag_areas, 2)
    ]


def shelters(neighbours_area: float | None, own_area: float) -> bool:
    """Whether a neighbour is large enough to change a vehicle's drag."""
    return neighbours_area is not None and 2.0 * neighbours_area >= own_area
