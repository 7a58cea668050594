"""What a follower expects of its predecessor: from its opening, its announcement or the radar."""

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.motion import actuate, modelled_resistance
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.prediction import ahead_load
from platoon_mpc.control.records import Records
from platoon_mpc.support.types import Array

# An opening message holds these four numbers of its sender's, then its plan. A paced one
# ends with the leader's speed.
_FLOOR, _SPEED, _DRAG, _RESISTANCE, OPENING_HEADER = range(5)
_PACE = -1
_LARGEST_V2V = 100.0


@borrowing_kernel
def write_opening(pair: Pair, plan: Array, opening: Array) -> None:
    """What the vehicle behind needs in order to predict this one."""
    opening[_FLOOR], opening[_SPEED] = pair.floor, pair.speed
    opening[_DRAG], opening[_RESISTANCE] = pair.drag, pair.base_resistance
    for stage in range(len(plan)):
        opening[OPENING_HEADER + stage] = plan[stage]
    if len(opening) > OPENING_HEADER + len(plan):
        opening[_PACE] = pair.leader_speed


@borrowing_kernel
def expect_follower(pair: Pair, ahead_plan: Array, opening: Array) -> None:
    """Take the model and the plan of a follower ahead from its opening."""
    pair.floor, pair.ahead_speed = min(pair.brake_to, opening[_FLOOR]), opening[_SPEED]
    pair.ahead_drag, pair.ahead_base_resistance = opening[_DRAG], opening[_RESISTANCE]
    pair.ahead_effort = 1.0
    for stage in range(len(ahead_plan)):
        ahead_plan[stage] = opening[OPENING_HEADER + stage]
    if len(opening) > OPENING_HEADER + len(ahead_plan):
        pair.v2v_leader_speed = min(max(opening[_PACE], 0.0), _LARGEST_V2V)


@kernel
def remember_follower(pair: Pair, ahead_plan: Array) -> None:
    """At the end of a conversation, note what the follower ahead is about to do."""
    loss = modelled_resistance(ahead_load(pair), pair.ahead_speed)
    _note_v2v(pair, ahead_plan[0] - loss, pair.lag)


@kernel
def expect_leader(
    pair: Pair, stages: Records[Stage], ahead_plan: Array, acceleration: float
) -> None:
    """Hold the announced acceleration until the speed reaches a limit. With comfort it fades."""
    speed = max(pair.sensed_ahead_speed + pair.lag * acceleration, 0.0)
    keeps_floor = speed + pair.period * acceleration > pair.brake_to - 1e-6
    _expect_unmodelled(pair, speed, pair.brake_to if keeps_floor else 0.0)
    ahead_plan[0] = max(acceleration, -speed / pair.period)
    speed += pair.period * ahead_plan[0]
    lowest, highest = min(pair.floor, speed), max(pair.max_speed, speed)
    speeding = _speeding(pair, speed)
    for stage in range(1, len(ahead_plan)):
        period, lasting = stages[stage].duration, stages[stage].discount * acceleration
        reached = min(max(speed + period * lasting, lowest), highest)
        reached = min(reached, stages[stage].speed_limit + speeding)
        ahead_plan[stage], speed = (reached - speed) / period, reached
    _note_v2v(pair, acceleration, 0.0)
    pair.v2v_leader_speed = pair.sensed_ahead_speed


@borrowing_kernel
def expect_sensed(pair: Pair, stages: Records[Stage], ahead_plan: Array, v2v_plan: Array) -> None:
    """The predecessor goes on as the estimator has it, or as it said, as far as that is trusted.

    Without a word from it, the follower must be free to drop back below the minimum speed.
    """
    speed, trust = pair.sensed_ahead_lead_speed, pair.trust if len(v2v_plan) else 0.0
    floor = min(pair.brake_to, pair.v2v_floor) if trust > 0.5 else 0.0
    keeps_floor = speed + pair.period * pair.sensed_ahead_command > floor - 1e-6
    _expect_unmodelled(pair, speed, floor if keeps_floor else 0.0)
    pair.ahead_effort = 0.0 if pair.ahead_is_leader else trust
    sensed, speeding = pair.sensed_ahead_acceleration, _speeding(pair, speed)
    for s in range(len(ahead_plan)):
        stage, announced = stages[s], 0.0
        if pair.comfort and pair.ahead_is_leader:
            announced = min(
                stage.discount * sensed, max(pair.max_speed - speed, 0.0) / stage.duration
            )
        elif trust:
            announced = v2v_plan[s] + pair.v2v_bias * (stage.fade if pair.comfort else 1.0)
        expected = trust * announced + (1.0 - trust) * stage.fade * sensed
        if s:
            expected = min(expected, (stage.speed_limit + speeding - speed) / stage.duration)
        ahead_plan[s] = max(expected, (pair.floor - speed) / stage.duration)
        speed += stage.duration * ahead_plan[s]
    pair.v2v_weight, pair.v2v_acceleration = 0.0, pair.sensed_ahead_acceleration


@kernel
def _speeding(pair: Pair, ahead_speed: float) -> float:
    """The m/s by which the predecessor is over the road's limit, and is expected to stay so.

    A follower that did not expect it to slow for a lower limit would speed up before that.
    """
    return max(ahead_speed - pair.speed_limit, 0.0)


@kernel
def _note_v2v(pair: Pair, command: float, lag: float) -> None:
    """Keep the predecessor's first net command for the next step's estimate."""
    if abs(command) < _LARGEST_V2V:
        mean, final = actuate(pair.v2v_acceleration, command, lag, pair.period)
        pair.v2v_mean, pair.v2v_acceleration, pair.v2v_command = mean, final, command
        pair.v2v_weight = 1.0


@kernel
def _expect_unmodelled(pair: Pair, speed: float, floor: float) -> None:
    """The predecessor's plan is its net acceleration."""
    pair.floor, pair.ahead_speed = floor, speed
    pair.ahead_drag = pair.ahead_base_resistance = pair.ahead_effort = 0.0
