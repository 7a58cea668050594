"""A cost term beyond the paper's, for the passenger."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.terms import Cost, Quantities, slopes


@kernel
def jerk(pair: Pair, stage: Stage, at: Quantities) -> Cost:
    """½ η j²: the rate of change of the vehicle's acceleration, after the lag, in m/s³.

    η is `weights.jerk`. Raising it smooths the ride and allows larger spacing errors. With
    comfort, noisy sensors add to it, so that the vehicle does not chase their noise.
    """
    return Cost(stage.share * (stage.eta + pair.smoothing * stage.gamma), at.jerk, slopes(jerk=1.0))
