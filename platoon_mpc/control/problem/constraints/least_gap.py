"""The gap that is left after the hardest stop."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.terms import Constraint, Quantities, slopes

# Its weight over that of the tracking terms, in 1/s⁴.
GAP_STIFFNESS = 1000.0


@kernel
def least_gap(pair: Pair, stage: Stage, at: Quantities) -> Constraint:
    """s ≥ nearly the spacing at rest, in metres, or the present one if that is less.

    It is soft, but far stiffer than comfort, so a plan that must brake hard does so early.
    """
    softness = stage.softness / GAP_STIFFNESS
    return Constraint(at.spacing - pair.least_spacing, slopes(spacing=1.0), 0.0, softness)
