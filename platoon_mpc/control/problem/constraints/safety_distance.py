"""The paper's safety distance constraint, which makes the problem nonconvex."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.terms import Constraint, Quantities, slopes

# With comfort, its weight over that of the tracking terms, in 1/s⁴.
SAFETY_STIFFNESS = 300.0


@kernel
def safety_distance(pair: Pair, stage: Stage, at: Quantities) -> Constraint:
    """s ≥ L + r v + (v − v_min)² / 2|a_min|, in metres: room to react, then to brake to v_min.

    L is the length of the vehicle ahead, and r the follower's `reaction`; raising r keeps it
    farther back at speed. `--safety-distance relative` takes off the predecessor's own braking
    distance, (v_ahead − v_min)² / 2B. With comfort it is soft, and asks for no room that is lost.
    """
    if stage.waived:
        return Constraint(1.0, slopes(), 0.0, 0.0)
    own, ahead = max(at.speed - pair.brake_to, 0.0), max(at.ahead_speed - pair.brake_to, 0.0)
    conceded = pair.safety_conceded + pair.conceded_speed * (stage.start + stage.duration)
    return Constraint(
        at.spacing - safe_spacing(pair, at.speed, at.ahead_speed) + conceded,
        slopes(
            spacing=1.0,
            speed=-(pair.reaction + own / pair.max_brake),
            ahead_speed=2.0 * pair.credit * ahead,
        ),
        1.0 / pair.max_brake if own > 0.0 else 0.0,
        stage.softness / SAFETY_STIFFNESS,
    )


@kernel
def safe_spacing(pair: Pair, speed: float, ahead_speed: float) -> float:
    """The right-hand side of the constraint."""
    own, ahead = max(speed - pair.brake_to, 0.0), max(ahead_speed - pair.brake_to, 0.0)
    distance = pair.length_ahead + pair.reaction * speed + own * own / (2.0 * pair.max_brake)
    return distance - pair.credit * ahead * ahead
