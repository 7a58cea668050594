"""A Kalman filter of the pair's motion, which fuses the radar with what the predecessor says.

The own vehicle follows its commands through the lag, against an unknown disturbance. The
predecessor's acceleration is a random walk. Its messages measure that acceleration, with a noise
that grows as they lose :mod:`trust`, so they fade out with no jump.
"""

from typing import Annotated

from platoon_mpc.control.estimation.trust import Trust, judge, start_afresh, weigh
from platoon_mpc.control.jit import borrowing_kernel
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.motion import actuate, modelled_resistance, travel
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.problem.data import Pair
from platoon_mpc.control.records import Record
from platoon_mpc.control.safety.assumptions import STRONGEST_PUSH
from platoon_mpc.support.types import Array

# The state. The predecessor's acceleration is its mean over the last period.
SPACING, SPEED, OUTPUT, DISTURBANCE, AHEAD_SPEED, AHEAD_ACCELERATION, _SIZE = range(7)


class KalmanFilter(Record):
    """The estimate, and how far the predecessor's messages are believed."""

    next_step: int  # the step that `state` can be moved on to; 0 if there is none
    command: float  # the one in force [m/s²]
    commanded_output: float  # the actuator's output as the commands alone explain it [m/s²]
    trust: Trust
    state: Annotated[Array, _SIZE]
    covariance: Annotated[Array, _SIZE, _SIZE]
    scratch: Annotated[Array, _SIZE]


# Standard deviations. No sensor is taken to be better than the first two.
_LEAST_RANGE_NOISE, _LEAST_SPEED_NOISE = 0.02, 0.005
_FIRST_DISTURBANCE = 0.3
_FIRST_AHEAD_ACCELERATION = 0.3
_V2V_ACCELERATION = 0.08
_LAG_ERROR = 0.15
# Random walks, per √s.
_DISTURBANCE_DRIFT, _OUTPUT_DRIFT, _AHEAD_DRIFT, _SPACING_DRIFT = 0.02, 0.02, 0.25, 0.005
# A surprise beyond this many standard deviations is a manoeuvre, and is followed at once.
_SURPRISE = 3.0


@borrowing_kernel
def estimate(
    car: Parameters,
    it: KalmanFilter,
    pair: Pair,
    step: int,
    sensed: Measurement,
    age: float,
    new_target: bool,
) -> None:
    """Move on to this step, and take in the measurement and the ``v2v`` fields of ``pair``.

    The measurement has been carried on by ``age`` seconds, with the predecessor at a steady speed.
    """
    x, P = it.state, it.covariance
    range_variance = max(car.range_noise, _LEAST_RANGE_NOISE) ** 2
    speed_variance = max(car.speed_noise, _LEAST_SPEED_NOISE) ** 2
    if step == 0 or step != it.next_step:
        _start(car, it, sensed.speed, speed_variance, step == 0)
        new_target = True
    else:
        weigh(car, it.trust, pair, sensed.ahead_speed, age)
        _take_message(car, it, pair, age)
        _predict(car, it)
        if sensed.speed > 0.0:
            _update(it, SPEED, 0.0, sensed.speed, speed_variance)
        else:
            # Brakes that hold a stopped vehicle say nothing about the road or the actuator.
            _reset(x, P, SPEED, 0.0, 0.0)
            for held in (OUTPUT, DISTURBANCE):
                _reset(x, P, held, x[held], min(P[held, held], _FIRST_DISTURBANCE**2))
    if new_target:
        _reset(x, P, SPACING, sensed.spacing, range_variance)
        _reset(x, P, AHEAD_SPEED, sensed.ahead_speed, speed_variance)
        _reset(x, P, AHEAD_ACCELERATION, 0.0, _FIRST_AHEAD_ACCELERATION**2)
        start_afresh(car, it.trust)
    else:
        judge(car, it.trust, pair, sensed.ahead_speed, age)
        surprise = sensed.ahead_speed - x[AHEAD_SPEED] + age * x[AHEAD_ACCELERATION]
        _allow_for_manoeuvre(car, P, surprise, speed_variance, age)
        _update(it, AHEAD_SPEED, age, sensed.ahead_speed, speed_variance)
        _update(it, SPACING, age * age / 2, sensed.spacing, range_variance)
    x[SPEED] = max(x[SPEED], 0.0)
    x[DISTURBANCE] = min(max(x[DISTURBANCE], -STRONGEST_PUSH), STRONGEST_PUSH)
    it.trust.radar_speed = sensed.ahead_speed
    if pair.distrusts:
        pair.v2v_weight = it.trust.weight = 0.0


@borrowing_kernel
def describe(car: Parameters, it: KalmanFilter, pair: Pair) -> Measurement:
    """Write the estimated accelerations into ``pair``, and return the filtered measurement."""
    x, trust = it.state, it.trust.weight
    own = x[OUTPUT] - modelled_resistance(car, x[SPEED]) - x[DISTURBANCE]
    pair.acceleration = own if x[SPEED] > 0.0 else max(own, 0.0)
    ahead_speed, last_mean = max(x[AHEAD_SPEED], 0.0), x[AHEAD_ACCELERATION]
    pair.trust, pair.v2v_bias = trust, last_mean - pair.v2v_mean
    ahead = last_mean + trust * (pair.v2v_acceleration - pair.v2v_mean)
    lead_speed = max(ahead_speed + car.lag * ahead, 0.0)
    command = last_mean + trust * (pair.v2v_command - pair.v2v_mean)
    pair.sensed_ahead_acceleration, pair.sensed_ahead_lead_speed = ahead, lead_speed
    pair.sensed_ahead_command = max(command, -lead_speed / car.period)
    relayed = 0.0 if pair.ahead_is_leader else pair.v2v_weight
    pair.leader_speed = ahead_speed + relayed * (pair.v2v_leader_speed - ahead_speed)
    return Measurement(x[SPEED], x[SPACING], ahead_speed)


@borrowing_kernel
def note_command(car: Parameters, it: KalmanFilter, step: int, command: float) -> float:
    """Note the command that acts from this step to the next. Returns the actuator's mean output."""
    it.command, it.next_step = command, step + 1
    # It carries old measurements on. The filter's own output would feed back through them.
    mean, it.commanded_output = actuate(it.commanded_output, command, car.lag, car.period)
    return mean


@borrowing_kernel
def doubt_output(car: Parameters, it: KalmanFilter) -> None:
    """The vehicle has braked by itself."""
    _add_output_noise(car, it.covariance, (car.max_brake / 2) ** 2)


@borrowing_kernel
def forget_disturbance(it: KalmanFilter) -> None:
    """Learn the road afresh, and keep the estimate of the acceleration."""
    it.state[OUTPUT] -= it.state[DISTURBANCE]
    _reset(it.state, it.covariance, DISTURBANCE, 0.0, _FIRST_DISTURBANCE**2)


@borrowing_kernel
def _start(car: Parameters, it: KalmanFilter, speed: float, variance: float, steady: bool) -> None:
    """A run starts at a steady speed. After a break, the brakes may be on."""
    x, P = it.state, it.covariance
    _reset(x, P, SPEED, speed, variance)
    _reset(x, P, DISTURBANCE, x[DISTURBANCE], _FIRST_DISTURBANCE**2)
    _reset(x, P, OUTPUT, modelled_resistance(car, speed) + x[DISTURBANCE], _FIRST_DISTURBANCE**2)
    P[OUTPUT, DISTURBANCE] = P[DISTURBANCE, OUTPUT] = _FIRST_DISTURBANCE**2
    if steady:
        it.commanded_output = x[OUTPUT]
    else:
        doubt_output(car, it)


@borrowing_kernel
def _take_message(car: Parameters, it: KalmanFilter, pair: Pair, age: float) -> None:
    x, P, trust = it.state, it.covariance, it.trust.weight
    change = trust * (pair.v2v_mean - x[AHEAD_ACCELERATION])
    _add_ahead_noise(P, age, car.period * _AHEAD_DRIFT**2 + change * change)
    if trust > 1e-3:
        variance = (_V2V_ACCELERATION / trust**2) ** 2
        _update(it, AHEAD_ACCELERATION, 0.0, pair.v2v_mean, variance)


@borrowing_kernel
def _predict(car: Parameters, it: KalmanFilter) -> None:
    x, P, period = it.state, it.covariance, car.period
    mean_share, final_share = actuate(1.0, 0.0, car.lag, period)
    lagging, half_square = x[OUTPUT] - it.command, period * period / 2
    loss = modelled_resistance(car, x[SPEED]) + x[DISTURBANCE]
    distance, x[SPEED] = travel(
        max(x[SPEED], 0.0), it.command + mean_share * lagging - loss, period
    )
    x[SPACING] += period * x[AHEAD_SPEED] + half_square * x[AHEAD_ACCELERATION] - distance
    x[AHEAD_SPEED] += period * x[AHEAD_ACCELERATION]
    x[OUTPUT] = it.command + final_share * lagging
    # P becomes F P Fᵀ, by the same row operations on it and then on its transpose.
    for _ in range(2):
        for j in range(_SIZE):
            own = mean_share * P[OUTPUT, j] - P[DISTURBANCE, j]
            P[SPACING, j] += period * (P[AHEAD_SPEED, j] - P[SPEED, j])
            P[SPACING, j] += half_square * (P[AHEAD_ACCELERATION, j] - own)
            P[SPEED, j] += period * own
            P[AHEAD_SPEED, j] += period * P[AHEAD_ACCELERATION, j]
            P[OUTPUT, j] *= final_share
        _transpose(P)
    _symmetrise(P)
    variance = (_LAG_ERROR * (1.0 - final_share) * lagging) ** 2 + period * _OUTPUT_DRIFT**2
    _add_output_noise(car, P, variance)
    P[DISTURBANCE, DISTURBANCE] += period * _DISTURBANCE_DRIFT**2
    P[SPACING, SPACING] += period * _SPACING_DRIFT**2


@borrowing_kernel
def _allow_for_manoeuvre(
    car: Parameters, P: Array, surprise: float, variance: float, age: float
) -> None:
    unexplained = surprise**2 - _SURPRISE**2 * (P[AHEAD_SPEED, AHEAD_SPEED] + variance)
    if unexplained > 0.0:
        # Noise hides a manoeuvre for a while, so it may have begun some periods ago.
        seen_for = car.period + 3.0 * car.speed_noise
        _add_ahead_noise(P, seen_for + age, unexplained / seen_for**2)


@borrowing_kernel
def _add_ahead_noise(P: Array, duration: float, variance: float) -> None:
    """An unknown change of the predecessor's acceleration, which has acted for ``duration``."""
    states, effects = (AHEAD_ACCELERATION, AHEAD_SPEED, SPACING), (1.0, duration, duration**2 / 2)
    for i in range(len(states)):
        for j in range(len(states)):
            P[states[i], states[j]] += variance * effects[i] * effects[j]


@borrowing_kernel
def _add_output_noise(car: Parameters, P: Array, variance: float) -> None:
    """An unknown change of the actuator's output in the last period."""
    acted = car.period / 2
    P[OUTPUT, OUTPUT] += variance
    P[OUTPUT, SPEED] += variance * acted
    P[SPEED, OUTPUT] += variance * acted
    P[SPEED, SPEED] += variance * acted * acted


@borrowing_kernel
def _update(it: KalmanFilter, index: int, lacks: float, measured: float, variance: float) -> None:
    """Take in a measurement of one state, less ``lacks`` times the predecessor's acceleration."""
    x, P, link = it.state, it.covariance, it.scratch
    for i in range(_SIZE):
        link[i] = P[i, index] - lacks * P[i, AHEAD_ACCELERATION]
    total = link[index] - lacks * link[AHEAD_ACCELERATION] + variance
    surprise = measured - x[index] + lacks * x[AHEAD_ACCELERATION]
    for i in range(_SIZE):
        x[i] += link[i] * surprise / total
        for j in range(_SIZE):
            P[i, j] -= link[i] * link[j] / total


@borrowing_kernel
def _reset(x: Array, P: Array, index: int, value: float, variance: float) -> None:
    for i in range(_SIZE):
        P[i, index] = P[index, i] = 0.0
    x[index], P[index, index] = value, variance


@borrowing_kernel
def _transpose(P: Array) -> None:
    for i in range(_SIZE):
        for j in range(i):
            P[i, j], P[j, i] = P[j, i], P[i, j]


@borrowing_kernel
def _symmetrise(P: Array) -> None:
    """Rounding leaves an asymmetry, which no update would ever reduce."""
    for i in range(_SIZE):
        for j in range(i):
            P[i, j] = P[j, i]
