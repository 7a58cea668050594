"""The guard's limit, as the plan foresees it, so that the guard seldom has to act."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.terms import Constraint, Quantities, slopes

# Its weight over that of the tracking terms, in 1/s⁴.
GUARD_STIFFNESS = 100.0


@kernel
def guard_distance(pair: Pair, stage: Stage, at: Quantities) -> Constraint:
    """:func:`stopping_room` ≥ what the guard has lately needed beyond it, in metres.

    It is soft, and softer for later stages, whose forecast is less sure. After a cut-in it yields
    the room that the guard concedes, so the follower regains its gap in comfort.
    """
    ahead_speed = max(at.ahead_speed - pair.lag * stage.fade * pair.sensed_ahead_acceleration, 0.0)
    conceded = pair.conceded_speed * (stage.start + stage.duration)
    return Constraint(
        stopping_room(pair, at.spacing, at.speed, ahead_speed) - pair.guard_room + conceded,
        slopes(
            spacing=1.0,
            speed=-pair.guard_delay - at.speed / pair.max_brake,
            ahead_speed=ahead_speed / pair.ahead_brake - pair.lag if ahead_speed else 0.0,
        ),
        1.0 / pair.max_brake,
        stage.softness / (GUARD_STIFFNESS * stage.fade),
    )


@kernel
def stopping_room(pair: Pair, spacing: float, speed: float, ahead_speed: float) -> float:
    """The spacing that is left if both vehicles brake fully, and the follower after its delay.

    ``spacing`` and ``speed`` are those of the lead points, and ``ahead_speed`` is the real one.
    """
    ahead = ahead_speed * (ahead_speed / (2.0 * pair.ahead_brake) - pair.lag)
    return spacing + ahead - speed * (pair.guard_delay + speed / (2.0 * pair.max_brake))
