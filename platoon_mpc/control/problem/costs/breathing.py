"""A cost term for vehicles that burn fuel. ``spacing.breathing`` sets its numbers."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.terms import Cost, Quantities, slopes


@kernel
def breathing(pair: Pair, stage: Stage, at: Quantities) -> Cost:
    """½ w (a − a*)², in m/s², where a* is that of a steady ride, or of coasting if that is near.

    Holding the gap exactly takes the brakes and the throttle in turn, and all that is braked away
    must be burnt again. This term outweighs small errors of the gap, and is gone in a manoeuvre.
    """
    steady = stage.discount * pair.steady_acceleration
    coasting = pair.coasting_acceleration - stage.added_resistance
    return Cost(
        stage.share * pair.breathing_weight,
        at.acceleration - steady - pair.coasts * (coasting - steady),
        slopes(acceleration=1.0),
    )
