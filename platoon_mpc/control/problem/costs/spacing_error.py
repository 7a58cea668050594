"""The paper's first cost term."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.terms import Cost, Quantities, slopes


@kernel
def spacing_error(pair: Pair, stage: Stage, at: Quantities) -> Cost:
    """½ α (s − Δ − h v)²: the spacing's distance from the desired one, in metres.

    The paper has h = 0, and calls the error z. α is `weights.spacing`. Raising it closes errors
    faster, passes on more range noise, and overshoots unless β rises too.
    """
    error = at.spacing - pair.desired - pair.headway * at.speed
    return Cost(
        pair.near * stage.share * stage.alpha, error, slopes(spacing=1.0, speed=-pair.headway)
    )
