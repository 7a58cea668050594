"""The paper's control constraints."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.terms import Constraint, Quantities, slopes


@kernel
def max_command(pair: Pair, stage: Stage, at: Quantities) -> Constraint:
    """u ≤ a_max, in m/s². a_max is the vehicle's `max_accel`; the guard may lower the first."""
    return Constraint(stage.max_command - at.command, slopes(command=-1.0), 0.0, 0.0)


@kernel
def min_command(pair: Pair, stage: Stage, at: Quantities) -> Constraint:
    """u ≥ a_min, in m/s². −a_min is the vehicle's `max_brake`."""
    return Constraint(at.command - stage.min_command, slopes(command=1.0), 0.0, 0.0)
