"""A cost term beyond the paper's, for following with a headway."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.terms import Cost, Quantities, slopes


@kernel
def spacing_rate(pair: Pair, stage: Stage, at: Quantities) -> Cost:
    """½ γ (v̄_ahead − v̄ − h a)²: the mean rate of the spacing error during a stage, in m/s.

    γ is `weights.spacing_rate`. It damps like β, but does not resist the difference in speed that
    a headway needs while the platoon accelerates. Raising it makes errors smaller and slower.
    """
    half = stage.duration / 2
    rate = at.ahead_speed - at.speed - half * (at.ahead_acceleration - at.acceleration)
    return Cost(
        pair.near * stage.share * stage.gamma,
        rate - pair.headway * at.acceleration,
        slopes(
            speed=-1.0, acceleration=half - pair.headway, ahead_speed=1.0, ahead_acceleration=-half
        ),
    )
