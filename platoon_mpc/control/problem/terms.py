"""The form in which a cost term or a constraint is stated.

Each is a kernel ``(pair, stage, at)``, where ``at`` holds the predicted :class:`Quantities` of one
stage. It gives its value there, and its slopes in those quantities. The solver supplies their
dependence on the plans.
"""

from typing import NamedTuple

from platoon_mpc.control.jit import kernel


class Quantities(NamedTuple):
    """Spacing and speeds after a stage; commands, net accelerations and jerk during it. All SI."""

    spacing: float
    speed: float
    command: float
    acceleration: float
    jerk: float
    ahead_speed: float
    ahead_command: float
    ahead_acceleration: float


class Cost(NamedTuple):
    """Adds ½ weight × error² to the cost."""

    weight: float
    error: float
    slopes: Quantities


class Constraint(NamedTuple):
    """Requires ``margin`` ≥ 0. ``curvature`` is −∂²margin/∂speed², which speeds up the solver.

    With a ``softness`` c over 0, a negative margin only costs margin² / 2c.
    """

    margin: float
    slopes: Quantities
    curvature: float
    softness: float


@kernel
def slopes(
    spacing: float = 0.0,
    speed: float = 0.0,
    command: float = 0.0,
    acceleration: float = 0.0,
    jerk: float = 0.0,
    ahead_speed: float = 0.0,
    ahead_command: float = 0.0,
    ahead_acceleration: float = 0.0,
) -> Quantities:
    """Partial derivatives in the quantities named, as floats; the others are zero."""
    return Quantities(
        spacing, speed, command, acceleration, jerk, ahead_speed, ahead_command, ahead_acceleration
    )
