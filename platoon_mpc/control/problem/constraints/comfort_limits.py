"""The limits of a comfortable ride. They are soft, and yield only to the limits of distance."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.terms import Constraint, Quantities, slopes

# A limit's weight over that of the tracking terms; those of jerk are in s². Safety may need
# harder and quicker braking, but never more acceleration, so those limits are the softer ones.
BRAKING_STIFFNESS, ACCELERATION_STIFFNESS = 300.0, 5000.0
FALLING_JERK_STIFFNESS, RISING_JERK_STIFFNESS = 60.0, 600.0


@kernel
def comfortable_braking(pair: Pair, stage: Stage, at: Quantities) -> Constraint:
    """a ≥ −`ride.braking`, in m/s², for the real acceleration at the end of the stage."""
    return Constraint(
        _real_acceleration(pair, stage, at) + pair.most_braking,
        slopes(acceleration=1.0, jerk=-stage.lag_left),
        0.0,
        stage.softness / BRAKING_STIFFNESS,
    )


@kernel
def comfortable_acceleration(pair: Pair, stage: Stage, at: Quantities) -> Constraint:
    """a ≤ `ride.acceleration`, in m/s²."""
    return Constraint(
        pair.most_acceleration - _real_acceleration(pair, stage, at),
        slopes(acceleration=-1.0, jerk=stage.lag_left),
        0.0,
        stage.softness / ACCELERATION_STIFFNESS,
    )


@kernel
def falling_jerk(pair: Pair, stage: Stage, at: Quantities) -> Constraint:
    """j ≥ −`ride.jerk`, in m/s³."""
    softness = stage.softness / FALLING_JERK_STIFFNESS
    return Constraint(at.jerk + pair.most_jerk, slopes(jerk=1.0), 0.0, softness)


@kernel
def rising_jerk(pair: Pair, stage: Stage, at: Quantities) -> Constraint:
    """j ≤ `ride.jerk`, in m/s³, or more while letting go of emergency braking."""
    softness = stage.softness / RISING_JERK_STIFFNESS
    return Constraint(pair.most_release - at.jerk, slopes(jerk=-1.0), 0.0, softness)


@kernel
def _real_acceleration(pair: Pair, stage: Stage, at: Quantities) -> float:
    return at.acceleration - stage.lag_left * at.jerk - pair.unplanned_resistance
