"""Carry an old measurement forward, along the commands that have acted since."""

import math

import numpy as np

from platoon_mpc.control.jit import borrowing_kernel
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.motion import modelled_resistance, travel
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.support.types import Array


def new_outputs(steps: int) -> Array:
    """Room for the actuator's likeliest mean output in this many past steps."""
    return np.full(steps, math.nan)


@borrowing_kernel
def carried_on(
    car: Parameters, outputs: Array, step: int, disturbance: float, sensed: Measurement, age: float
) -> Measurement:
    """The measurement ``age`` seconds on, if the predecessor has held its speed."""
    speed, spacing = sensed.speed, sensed.spacing + age * sensed.ahead_speed
    for back in range(math.ceil(age / car.period - 1e-9), 0, -1):
        output = outputs[(step - back) % len(outputs)]
        net = 0.0 if math.isnan(output) else output - modelled_resistance(car, speed) - disturbance
        distance, speed = travel(speed, net, min(age - (back - 1) * car.period, car.period))
        spacing -= distance
    return Measurement(speed, spacing, sensed.ahead_speed)
