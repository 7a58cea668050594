"""The desired spacing, Δ + headway × speed, and all that widens it.

In turn these are a silent radio, a headway that is too short for beacons, the distance that
safety needs, and manoeuvres. The last two need `comfort`.
"""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.problem.constraints.guard_distance import stopping_room
from platoon_mpc.control.problem.constraints.safety_distance import safe_spacing
from platoon_mpc.control.problem.data import Pair
from platoon_mpc.control.records import Record
from platoon_mpc.control.safety.state import GuardState, cruising_reserve
from platoon_mpc.control.spacing.damping import Damping, add_damping
from platoon_mpc.control.spacing.fallback import Fallback, update_fallback
from platoon_mpc.control.spacing.grades import GradeRoom

# The plan keeps this many standard deviations of noise from the guard's limit.
_BACK_OFF = 1.5
# A gap that breathes keeps this many more from it than a cruise needs. Under agreed braking the
# plan's further back-off does that.
_TO_BREATHE = 2.0
# The guard's needs are averaged over so many response times: for the plan, and for the spacing.
_QUICKLY, _SLOWLY = 0.75, 2.25


class SpacingPolicy(Record):
    """What the desired spacing remembers."""

    fallback: Fallback
    damping: Damping
    grades: GradeRoom
    opening: float  # how fast they widen the desired spacing [m/s]
    # The room that the guard needs beyond `stopping_room` and grades, as two running means [m].
    started: bool
    guard_room: float
    usual_guard_room: float
    # What manoeuvres add.
    room: float  # for a vehicle that is to enter ahead [m]
    headway: float  # at the head of a platoon [s]
    own_spacing: float  # the desired spacing without either [m]


@kernel
def set_desired_spacing(
    car: Parameters, policy: SpacingPolicy, guard: GuardState, pair: Pair, speed: float
) -> None:
    """Set Δ and the headway in ``pair``, for a vehicle that drives at ``speed``."""
    update_fallback(car, policy.fallback, speed)
    pair.desired = car.spacing + policy.fallback.offset
    pair.headway = car.headway + policy.fallback.headway
    add_damping(car, policy.damping, pair)
    if not car.comfort:
        return
    _learn_guard_room(car, policy, guard, pair)
    needed = policy.usual_guard_room + policy.grades.foreseen + cruising_reserve(guard)
    needed += _TO_BREATHE * guard.noise * (car.breathes and not car.agreed_brake)
    is_widened = _keep_clear_of_safety(car, needed, pair, speed)
    policy.opening = policy.grades.opening * is_widened
    if guard.new_target:
        # Whoever the room was for, it has been taken.
        policy.room = 0.0
    policy.own_spacing = pair.desired + pair.headway * pair.speed
    pair.desired += policy.room
    pair.headway += policy.headway


@kernel
def _learn_guard_room(
    car: Parameters, policy: SpacingPolicy, guard: GuardState, pair: Pair
) -> None:
    """Compare the guard with the plan's model of it, at one measurement so that noise cancels."""
    seen = guard.observed
    spacing = seen.spacing + car.lag * (seen.ahead_speed - seen.speed)
    speed = max(seen.speed + car.lag * pair.acceleration, 0.0)
    room = stopping_room(pair, spacing, speed, seen.ahead_speed) - guard.spare
    room -= policy.grades.present
    if not policy.started:
        policy.started, policy.guard_room, policy.usual_guard_room = True, room, room
    share = car.period / car.response_time
    policy.guard_room += (room - policy.guard_room) * share / _QUICKLY
    policy.usual_guard_room += (room - policy.usual_guard_room) * share / _SLOWLY
    pair.guard_room = policy.guard_room + policy.grades.present + _BACK_OFF * guard.noise


@kernel
def _keep_clear_of_safety(car: Parameters, guard_room: float, pair: Pair, speed: float) -> bool:
    """A cruise at a constraint would pass all noise on to the passenger, so stay behind them.

    True if that widens the spacing.
    """
    needed = _needed_in_cruise(pair, guard_room, speed)
    lacking = needed - pair.desired - pair.headway * speed
    if lacking > 0.0:
        step = car.gentle * car.period
        slope = (_needed_in_cruise(pair, guard_room, speed + step) - needed) / step
        steeper = max(slope - pair.headway, 0.0) * min(lacking / car.small_error, 1.0)
        pair.desired += lacking - steeper * speed
        pair.headway += steeper
    return lacking > 0.0


@kernel
def _needed_in_cruise(pair: Pair, guard_room: float, speed: float) -> float:
    for_the_guard = guard_room - stopping_room(pair, 0.0, speed, speed)
    return max(for_the_guard, safe_spacing(pair, speed, speed))
