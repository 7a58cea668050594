"""How quickly the actuator really answers, which sets how far a command may jump in comfort.

The mean accelerations m of successive periods follow the commands u through the lag:

    m⁺ − m = σ ((1 − c) u⁺ + c u − m)

σ is fitted by least squares. Until the speeds show otherwise it is that of the shortest lag.
"""

import math

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.motion import actuate
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.records import Record
from platoon_mpc.control.safety.assumptions import SIGMAS


class ActuatorFit(Record):
    """The sums of the fit, and the last two periods."""

    samples: int
    speed: float
    output: float  # the mean over the last period, from the speeds [m/s²]
    command: float
    earlier_command: float
    squares: float
    products: float


@kernel
def fit_actuator(car: Parameters, fit: ActuatorFit, speed: float, resistance: float) -> float:
    """Take in a measured speed. Returns the stated σ over the largest that the true one may be."""
    mean, final = actuate(1.0, 0.0, car.lag, car.period)
    output = (speed - fit.speed) / car.period + resistance
    if fit.samples >= 2 and min(speed, fit.speed) > 0.0:
        earlier = (mean - final) / (1.0 - final)
        lagging = (1.0 - earlier) * fit.command + earlier * fit.earlier_command - fit.output
        fit.squares += lagging * lagging
        fit.products += lagging * (output - fit.output)
    fit.samples, fit.speed, fit.output = fit.samples + 1, speed, output
    quickest = 1.0 - actuate(1.0, 0.0, car.shortest_lag, car.period)[1]
    # Less than half a comfortable step of the command says too little.
    if fit.squares > (car.ride_jerk * car.period / 2) ** 2:
        noise = math.sqrt(6.0 / fit.squares) * car.speed_noise / car.period
        quickest = min(quickest, max(fit.products / fit.squares + SIGMAS * noise, 1.0 - final))
    return (1.0 - final) / quickest
