"""The paper's second cost term."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.terms import Cost, Quantities, slopes


@kernel
def relative_speed(pair: Pair, stage: Stage, at: Quantities) -> Cost:
    """½ β (v_ahead − v)²: the difference in speed, in m/s. The paper calls it z′.

    β is `weights.speed`. It is the damping: raising it removes overshoot, and makes spacing errors
    last longer.
    """
    return Cost(
        pair.near * stage.share * stage.beta,
        at.ahead_speed - at.speed,
        slopes(speed=-1.0, ahead_speed=1.0),
    )
