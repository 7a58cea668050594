"""The constants that the paper gives for its algorithm. Horizons above 5 use those of 5."""

import math
from typing import NamedTuple

ALPHA = 0.9
RHO = 0.1
CONSTRAINT_SCALE = 0.9
_WARM_UP_TOLERANCE = 1e-7
# With a horizon of 1 there is a single loop, whose tolerance the paper lists as the outer one.
_OUTER_TOLERANCES = (2.5e-3, 6.5e-3, 7.5e-3, 1.0e-2, 1.25e-2)
_INNER_TOLERANCES = (2.5e-3, 4.0e-3, 5.0e-3, 7.5e-3, 1.0e-2)


class Tolerance(NamedTuple):
    """A bound on the distance between two iterates, or else on that over the iterate's norm."""

    bound: float
    may_be_relative: bool

    def is_met(self, squared_change: float, squared_size: float) -> bool:
        """Whether a loop may stop. Both sums are over the whole platoon."""
        scale = max(squared_size, 1.0) if self.may_be_relative else 1.0
        return math.sqrt(squared_change / scale) <= self.bound


class Tolerances(NamedTuple):
    """For the SCP loop, the Douglas-Rachford loop inside it, and that loop's warm-up."""

    outer: Tolerance
    inner: Tolerance
    warm_up: Tolerance


def tolerances(horizon: int) -> Tolerances:
    """The paper's Table 3."""
    index = min(horizon, 5) - 1
    bounds = _OUTER_TOLERANCES[index], _INNER_TOLERANCES[index], _WARM_UP_TOLERANCE
    return Tolerances(*(Tolerance(bound, horizon in (2, 3)) for bound in bounds))


def cost_scale(horizon: int) -> float:
    """ν: the share of its Hessian's norm that stands for the cost's Lipschitz constant."""
    return 0.8 if horizon <= 3 else 0.9
