"""Standing still, which a plan for a speed of zero cannot do against noise or on a slope.

    DRIVING  → STOPPING   in its place behind a standing vehicle, and nearly at rest
    STOPPING → STANDING   at rest
    either   → DRIVING    the vehicle ahead moves off, or has left a gap worth closing

The MPC commands only while DRIVING.
"""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.motion import modelled_resistance
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.problem.data import Pair
from platoon_mpc.control.records import Record
from platoon_mpc.control.safety.assumptions import SIGMAS
from platoon_mpc.control.safety.stopping import HOLDING_BRAKE

DRIVING, STOPPING, STANDING = range(3)

# A car creeps below this many m/s, and its filter shows a change of speed within these seconds.
_CREEPING, _SECONDS_TO_SHOW = 0.05, 1.0
# A gap is worth closing if it is this share of the desired one, or of the vehicle's length.
_OF_THE_GAP, _OF_THE_LENGTH = 0.6, 0.3
# Shares of the gentle acceleration: what ends a stop, and what holds a vehicle or moves it off.
_LAST_BRAKING, _HOLDING = 0.1, 0.3


class Standstill(Record):
    """The state, and how much longer in seconds the radio counts as unsteady."""

    state: int
    unsettled_for: float


@kernel
def note_radio(car: Parameters, it: Standstill, disturbed: bool) -> None:
    """Record whether this step lacked any message."""
    it.unsettled_for = car.fallback_ramp if disturbed else it.unsettled_for - car.period


@kernel
def stand_still(
    car: Parameters, it: Standstill, pair: Pair, speed: float, disturbance: float, planned: float
) -> float:
    """Make this step's transition, and return the command: the ``planned`` one while driving."""
    it.state = _next_state(car, it, pair, speed)
    loss = modelled_resistance(car, pair.speed) + disturbance
    if it.state == DRIVING:
        planned_loss = modelled_resistance(pair, pair.speed)
        stops = pair.speed + car.period * (planned - planned_loss) < 1e-6
        # A downhill that the plan does not know of would keep the vehicle rolling.
        return planned + min(loss - planned_loss, 0.0) if stops else planned
    if not car.comfort:
        return min(loss, 0.0) - HOLDING_BRAKE if car.speed_noise else loss - pair.speed / car.period
    if it.state == STOPPING:
        return loss - _LAST_BRAKING * car.gentle - pair.speed / car.response_time
    return loss - _HOLDING * car.gentle


@kernel
def _next_state(car: Parameters, it: Standstill, pair: Pair, speed: float) -> int:
    # Links that come and go are noise too: each new grouping would shuffle the queue forward.
    if not (car.comfort or car.speed_noise or car.range_noise or it.unsettled_for > 0.0):
        return DRIVING
    sigmas = SIGMAS / 2 if car.filtered else SIGMAS
    moving = _CREEPING * car.distance_scale + sigmas * car.speed_noise
    moving_off = _HOLDING * car.gentle + sigmas * car.speed_noise / _SECONDS_TO_SHOW
    if pair.sensed_ahead_speed > moving or pair.sensed_ahead_command > moving_off:
        return DRIVING
    error = pair.spacing - pair.desired - pair.headway * pair.speed
    worth_closing = min(_OF_THE_GAP * (car.spacing - car.length_ahead), _OF_THE_LENGTH * car.length)
    if error > worth_closing + sigmas * car.range_noise:
        return DRIVING
    if it.state == DRIVING and (speed > moving or error > worth_closing / 6 + car.range_noise):
        return DRIVING
    return STOPPING if speed > 0.0 else STANDING
