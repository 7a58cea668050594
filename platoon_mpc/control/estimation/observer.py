"""Estimate what a vehicle cannot measure: its actuator's output and the force it does not model."""

import math

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.motion import actuate, modelled_resistance
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.records import Record
from platoon_mpc.control.safety.assumptions import STRONGEST_PUSH


class Observer(Record):
    """What the commands and the speeds have shown so far."""

    disturbance: float  # deceleration beyond the model's, as from a grade or wind [m/s²]
    output: float  # the actuator's [m/s²]
    commanded: bool  # once a command has been given
    watched: float  # how long the speed has been compared with the model's [s]
    expects: bool  # whether `expected_speed` is a prediction for the step `expected_in`
    expected_in: int
    expected_speed: float
    trusted_from: float  # the first step from which to learn


_SETTLING_TIME = 2.0
_SECONDS_PER_NOISE = 5.0
_LAGS_TO_FORGET = 5.0


@kernel
def settled_gain(period: float) -> float:
    """The share of an unexpected deceleration that is taken up in one period."""
    return 1.0 - math.exp(-period / _SETTLING_TIME)


@kernel
def distrust(car: Parameters, observer: Observer, step: int) -> None:
    """The brakes were on before this step, so learn nothing until they have worn off."""
    observer.trusted_from = step + _LAGS_TO_FORGET * car.lag / car.period


@kernel
def observe(car: Parameters, observer: Observer, step: int, speed: float) -> None:
    """Learn from a new speed."""
    if step > 0 and not observer.commanded:
        distrust(car, observer, step)
    expected = observer.expects and observer.expected_in == step
    if expected and step >= observer.trusted_from and speed > 0.0:
        surprise = (observer.expected_speed - speed) / car.period
        # A plain mean at first, so that a grade is learnt at once. Noisy speeds take longer.
        observer.watched += car.period
        share = car.period / (observer.watched + _SECONDS_PER_NOISE * car.speed_noise)
        estimate = observer.disturbance + max(settled_gain(car.period), share) * surprise
        observer.disturbance = min(max(estimate, -STRONGEST_PUSH), STRONGEST_PUSH)


@kernel
def acceleration(car: Parameters, observer: Observer, speed: float) -> float:
    """The likeliest acceleration in m/s² at this speed."""
    if not observer.commanded:
        return 0.0
    return observer.output - modelled_resistance(car, speed) - observer.disturbance


@kernel
def expect(car: Parameters, observer: Observer, step: int, speed: float, command: float) -> float:
    """Note the command that acts from this step to the next. Returns the actuator's mean output."""
    loss = modelled_resistance(car, speed) + observer.disturbance
    output = observer.output if observer.commanded else loss
    mean, observer.output = actuate(output, command, car.lag, car.period)
    observer.commanded, observer.expected_in = True, step + 1
    observer.expected_speed = speed + car.period * (mean - loss)
    # Brakes that hold a stopped vehicle say nothing about the road.
    observer.expects = observer.expected_speed > -1e-9 or speed > 0.0
    return mean
