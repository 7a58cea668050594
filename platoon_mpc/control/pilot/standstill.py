"""Slow traffic: when the minimum speed is enforced, and how a vehicle stays at rest."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.motion import modelled_resistance
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.pilot.records import Record, layout
from platoon_mpc.control.problem.data import Pair
from platoon_mpc.control.safety.stopping import HOLDING_BRAKE

STANDSTILL = layout(
    "slow_traffic",  # 1 while v_min is not enforced
    "holding",  # 1 while the vehicle stays on its brakes
    "unsettled_for",  # how much longer the radio counts as unsteady [s]
)

_FLOOR_TOLERANCE = 1e-3
_RESUME_ABOVE_FLOOR = 5.0
_NOISE_BAND = 4.0
_CREEP, _AT_REST = 0.05, 1e-3
_SECONDS_UNSETTLED = 30.0
# Metres beyond the desired spacing for which a vehicle at rest moves up.
_WORTH_MOVING = 3.0
# A comfortable stop ends at this deceleration, in m/s².
_LAST_BRAKING, _SECONDS_TO_STOP = 0.1, 1.5


@kernel
def enforced_min_speed(car: Parameters, standstill: Record, slowest: float) -> float:
    """v_min, or 0 from when traffic falls below it until traffic is well above it again."""
    if slowest < car.min_speed - _FLOOR_TOLERANCE:
        standstill.slow_traffic = True
    elif slowest > car.min_speed + _RESUME_ABOVE_FLOOR:
        standstill.slow_traffic = False
    return 0.0 if standstill.slow_traffic else car.min_speed


@kernel
def note_radio(car: Parameters, standstill: Record, disturbed: bool) -> None:
    """Record whether this step lacked any message."""
    left = standstill.unsettled_for - car.period
    standstill.unsettled_for = _SECONDS_UNSETTLED if disturbed else left


@kernel
def at_standstill(
    car: Parameters,
    standstill: Record,
    sensed: Record,
    pair: Pair,
    disturbance: float,
    command: float,
) -> float:
    """Add the braking that a planned standstill needs on a downhill, or with noisy sensors."""
    loss = modelled_resistance(pair, pair.speed)
    true_loss = modelled_resistance(car, pair.speed) + disturbance
    standstill.holding = _should_hold(car, standstill, sensed, command - loss)
    if standstill.holding:
        if car.comfort and sensed.speed > _AT_REST:
            return true_loss - _LAST_BRAKING - pair.speed / max(car.period, _SECONDS_TO_STOP)
        if car.speed_noise > 0.0:
            return min(true_loss, 0.0) - HOLDING_BRAKE
        return true_loss - pair.speed / car.period
    if pair.speed + car.period * (command - loss) < 1e-6:
        return command + min(true_loss - loss, 0.0)
    return command


@kernel
def _should_hold(car: Parameters, standstill: Record, sensed: Record, acceleration: float) -> bool:
    """Whether to stay on the brakes, because what asks for ``acceleration`` may be noise.

    Links that come and go are noise too: each new grouping would shuffle the queue forward.
    """
    noise, moving = car.speed_noise + car.range_noise, _NOISE_BAND * car.speed_noise + _CREEP
    if (noise == 0.0 and standstill.unsettled_for <= 0.0) or sensed.ahead_speed > moving:
        return False
    if standstill.holding:
        # With comfort, even a long gap asks for less acceleration than noise could.
        if (
            car.comfort
            and sensed.spacing > car.spacing + _WORTH_MOVING + _NOISE_BAND * car.range_noise
        ):
            return False
        return (
            acceleration < min(0.5 + 10.0 * noise, 0.6 * car.max_accel)
            or sensed.spacing < car.spacing + 1.0 + _NOISE_BAND * car.range_noise
        )
    return sensed.speed < moving and sensed.spacing < car.spacing + 0.5
