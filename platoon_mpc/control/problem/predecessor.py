"""What a follower expects of its predecessor: from its opening, its announcement or the radar."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.records import Record
from platoon_mpc.support.types import Array

# An opening message holds these four numbers of its sender's, then its plan.
_FLOOR, _SPEED, _DRAG, _RESISTANCE, OPENING_HEADER = range(5)


@kernel
def write_opening(pair: Record, plan: Array, opening: Array) -> None:
    """What the vehicle behind needs in order to predict this one."""
    opening[_FLOOR], opening[_SPEED] = pair.floor, pair.speed
    opening[_DRAG], opening[_RESISTANCE] = pair.drag, pair.resistance
    for stage in range(len(plan)):
        opening[OPENING_HEADER + stage] = plan[stage]


@kernel
def expect_follower(pair: Record, ahead_plan: Array, opening: Array) -> None:
    """Take the model and the plan of a follower ahead from its opening."""
    pair.floor, pair.ahead_speed = min(pair.brake_to, opening[_FLOOR]), opening[_SPEED]
    pair.ahead_drag, pair.ahead_resistance = opening[_DRAG], opening[_RESISTANCE]
    pair.ahead_effort = 1.0
    for stage in range(len(ahead_plan)):
        ahead_plan[stage] = opening[OPENING_HEADER + stage]


@kernel
def expect_leader(pair: Record, ahead_plan: Array, acceleration: float) -> None:
    """Hold the announced acceleration until the speed reaches a limit, and then level off."""
    speed = max(pair.sensed_ahead_speed + pair.lag * acceleration, 0.0)
    keeps_floor = speed + pair.period * acceleration > pair.brake_to - 1e-6
    _expect_unmodelled(pair, speed, pair.brake_to if keeps_floor else 0.0)
    ahead_plan[0] = max(acceleration, -speed / pair.period)
    speed += pair.period * ahead_plan[0]
    lowest, highest = min(pair.floor, speed), max(pair.max_speed, speed)
    for stage in range(1, len(ahead_plan)):
        reached = min(max(speed + pair.period * acceleration, lowest), highest)
        ahead_plan[stage], speed = (reached - speed) / pair.period, reached


@kernel
def expect_steady(pair: Record, ahead_plan: Array) -> None:
    """A silent predecessor holds its speed, and the follower must be free to drop back."""
    _expect_unmodelled(pair, pair.sensed_ahead_speed, 0.0)
    ahead_plan[:] = 0.0


@kernel
def _expect_unmodelled(pair: Record, speed: float, floor: float) -> None:
    """The predecessor's plan is its net acceleration."""
    pair.floor, pair.ahead_speed = floor, speed
    pair.ahead_drag = pair.ahead_resistance = pair.ahead_effort = 0.0
