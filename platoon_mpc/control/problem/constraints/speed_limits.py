"""The paper's speed constraints. ``bounds`` moves a limit that is out of reach."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.terms import Constraint, Quantities, slopes

# With comfort, the weight of v_max over that of the tracking terms, in 1/s².
SPEED_STIFFNESS = 1000.0


@kernel
def max_speed(pair: Pair, stage: Stage, at: Quantities) -> Constraint:
    """v ≤ v_max, in m/s. v_max is `--max-speed`; a faster leader is let go. Comfort softens it."""
    softness = stage.softness / SPEED_STIFFNESS
    return Constraint(stage.max_speed - at.speed, slopes(speed=-1.0), 0.0, softness)


@kernel
def min_speed(pair: Pair, stage: Stage, at: Quantities) -> Constraint:
    """v ≥ v_min, in m/s. v_min is `--min-speed`, or 0 in slower traffic."""
    return Constraint(at.speed - stage.min_speed, slopes(speed=1.0), 0.0, 0.0)
