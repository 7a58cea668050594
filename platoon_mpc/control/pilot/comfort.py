"""Keep acceleration and jerk within a passenger's limits, unless safety needs more."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.motion import actuate
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.pilot.records import Record, layout
from platoon_mpc.control.problem.data import Pair
from platoon_mpc.model.comfort import RideLimits

MAX_BRAKING, MAX_ACCELERATION, MAX_JERK = (
    RideLimits.braking,
    RideLimits.acceleration,
    RideLimits.jerk,
)

COMFORT = layout(
    "urgent_for",  # for how long the limits stay lifted [s]
    "lasting_acceleration",  # the predecessor's, without its brief peaks [m/s²]
)

# Plans keep to this share of the limits, since the vehicle is not exactly its model.
_SHARE = 0.96
_BRAKING, _ACCELERATION, _JERK = _SHARE * MAX_BRAKING, _SHARE * MAX_ACCELERATION, _SHARE * MAX_JERK
# A hard stop must be free to let go of the brakes as quickly as it ends.
_SECONDS_URGENT = 2.0
_CREEPING = 0.2
# Braking ahead counts once it has lasted, or at once if it is this hard, in m/s².
_SECONDS_TO_LAST, _EMERGENCY_BRAKING = 1.0, 5.5
# With this few metres to spare, the guard is about to step in.
_NEAR_THE_GUARD = 1.0
# A comfortable stop aims to end this many metres short of the guard's margin.
_KEPT_FREE = 1.5


@kernel
def needed_braking(
    speed: float, ahead_speed: float, ahead_acceleration: float, room: float, room_at_rest: float
) -> float:
    """The steady deceleration that uses up ``room`` if the predecessor goes on as it does.

    If that one stops first, ``room_at_rest`` may be used instead.
    """
    closing, ahead_braking = speed - ahead_speed, max(-ahead_acceleration, 1e-6)
    room, room_at_rest = max(room, 0.01), max(room_at_rest, 0.01)
    if closing > 0.0 and 2.0 * room * ahead_braking < closing * ahead_speed:
        return ahead_braking + closing * closing / (2.0 * room)
    return speed * speed / (2.0 * room_at_rest + ahead_speed * ahead_speed / ahead_braking)


@kernel
def limit_commands(
    car: Parameters, comfort: Record, pair: Pair, loss: float, spare: float
) -> float:
    """Set the comfortable range of commands. Returns the braking that avoids a collision.

    ``loss`` is the command that holds the speed, and ``spare`` what the guard can spare in metres.
    """
    now = pair.acceleration
    # A command this far from the present acceleration changes it at the largest jerk, if the
    # actuator is as quick as it may be.
    reach = _JERK * car.period / (1.0 - actuate(1.0, 0.0, car.shortest_lag, car.period)[1])
    ramp_time = max(_BRAKING + now - reach, 0.0) / _JERK
    room = pair.spacing - car.clearance
    room -= min(_KEPT_FREE, room / 2)
    ahead_speed, ahead = pair.sensed_ahead_lead_speed, pair.sensed_ahead_acceleration
    comfort.lasting_acceleration += (ahead - comfort.lasting_acceleration) * min(
        car.period / _SECONDS_TO_LAST, 1.0
    )
    if spare > _NEAR_THE_GUARD and ahead > -_EMERGENCY_BRAKING:
        ahead = max(ahead, comfort.lasting_acceleration)
    needed = needed_braking(pair.speed, ahead_speed, ahead, room, room)
    after_ramp = needed_braking(
        pair.speed + _JERK * ramp_time**2 / 2, ahead_speed, ahead, room, room
    )
    closing_in = pair.speed > _CREEPING and needed > _BRAKING / 4
    if (closing_in and after_ramp > _BRAKING) or now < -MAX_BRAKING:
        comfort.urgent_for = _SECONDS_URGENT
    else:
        comfort.urgent_for -= car.period
    pair.highest_command = min(loss + _ACCELERATION, car.max_accel)
    if comfort.urgent_for > 0.0:
        pair.lowest_command = pair.lowest_first = -car.max_brake
        pair.highest_first = min(pair.highest_command, loss + max(now, 0.0) + reach)
    else:
        pair.lowest_command = max(loss - _BRAKING, -car.max_brake)
        pair.lowest_first, pair.highest_first = loss + now - reach, loss + now + reach
    pair.widening = _JERK * car.period
    return needed if closing_in else 0.0
