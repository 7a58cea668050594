"""The box-only warm-up of an SCP iteration.

With only the box left, each entry of a majorant's proximal step is apart from the others. The
Douglas-Rachford iterates of one plan and its copies thus depend on no other plan, and its owner can
run them all once it knows its neighbours' coefficients. They are the same iterates that thousands
of messages would give.
"""

from typing import NamedTuple

import numpy as np

from platoon_mpc.control.jit import kernel
from platoon_mpc.support.types import Array


class BoxStep(NamedTuple):
    """The proximal step y = offset + share × target, with the own plan then clipped to its box."""

    offset: Array
    share: float
    lowest: float
    highest: Array


@kernel
def iterate_in_box(
    z: Array,
    steps: Array,
    lowest: float,
    highest: Array,
    alpha: float,
    tolerance: float,
    most_rounds: int,
) -> int:
    """Iterate ``z`` in place, and return the rounds taken.

    Row 0 of ``z`` is a plan and the others are its copies. The same row of ``steps`` has the offset
    and then the share of the vehicle that holds it.
    """
    holders, p = z.shape
    for done in range(1, most_rounds + 1):
        moved = 0.0
        for stage in range(p):
            mean = 0.0
            for row in range(holders):
                mean += z[row, stage] / holders
            for row in range(holders):
                y = steps[row, stage] + steps[row, p] * (2 * mean - z[row, stage])
                if row == 0:
                    y = min(max(y, lowest), highest[stage])
                change = 2 * alpha * (y - mean)
                z[row, stage] += change
                moved += change * change
        if np.sqrt(moved) <= tolerance:
            return done
    return most_rounds
