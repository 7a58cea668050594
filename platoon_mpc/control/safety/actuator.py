"""Bounds on the actuator's output w, now and in the recent past, from the commands given.

A run starts at a steady speed, where w equals the true resistance. The bounds leave out the part
of that which the model lacks; ``start_share`` says how much of it is still in w.
"""

import math

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.motion import actuate
from platoon_mpc.control.records import Record, Records, layout

# `held_low` and `held_high` bound the command in force. The impulses are integrals of `low`,
# `high` and `start_share` over all steps so far, and `steps` counts those.
ACTUATOR = layout(
    "low",
    "high",
    "start_share",
    "held_low",
    "held_high",
    "low_impulse",
    "high_impulse",
    "start_impulse",
    "steps",
)
# The means over one past period, and how much the upper bound rose in it.
PAST_STEP = layout("low", "high", "start_share", "rise")


@kernel
def assume_between(actuator: Record, past: Records, low: float, high: float) -> None:
    """Take the output, the command in force and all that went before to lie within these."""
    actuator.low, actuator.held_low, actuator.high, actuator.held_high = low, low, high, high
    for row in range(len(past)):
        past[row].low, past[row].high = low, high
        past[row].start_share = actuator.start_share


@kernel
def allow_for_braking(car: Record, actuator: Record, past: Records) -> None:
    """The vehicle may have braked fully by itself, at any time up to now."""
    actuator.low, actuator.held_low = -car.max_brake, -car.max_brake
    for row in range(len(past)):
        past[row].low = -car.max_brake


@kernel
def advance(car: Record, actuator: Record, past: Records, low: float, high: float) -> None:
    """Move on by one period, whose command lies between ``low`` and ``high``."""
    row, before = past[int(actuator.steps) % len(past)], actuator.high
    row.high, actuator.high = _highest(car, actuator.high, actuator.held_high, high)
    mirrored_mean, mirrored_end = _highest(car, -actuator.low, -actuator.held_low, -low)
    row.low, actuator.low = -mirrored_mean, -mirrored_end
    row.start_share, actuator.start_share = actuate(
        actuator.start_share, 0.0, car.longest_lag, car.period
    )
    row.rise = actuator.high - before if car.longest_lag > 0.0 else 0.0
    actuator.held_low, actuator.held_high = low, high
    actuator.low_impulse += car.period * row.low
    actuator.high_impulse += car.period * row.high
    actuator.start_impulse += car.period * row.start_share
    actuator.steps += 1


@kernel
def _highest(car: Record, output: float, held: float, command: float) -> tuple[float, float]:
    """The highest mean and final output of a period: it rises at once, and falls late."""
    waiting = min(car.latency, car.period)
    impulse = 0.0
    for target, duration in ((max(held, command), waiting), (command, car.period - waiting)):
        if duration > 0.0:
            lag = car.shortest_lag if target > output else car.longest_lag
            mean, output = actuate(output, target, lag, duration)
            impulse += duration * mean
    return impulse / car.period, output


@kernel
def periods_in(car: Record, age: float) -> int:
    """How many past periods the last ``age`` seconds touch."""
    return math.ceil(age / car.period - 1e-9)


@kernel
def past_piece(
    car: Record, actuator: Record, past: Records, age: float, back: int
) -> tuple[float, float, float, float]:
    """Duration, and mean low, high and start share, of that period's part of the last ``age`` s.

    ``back`` is 1 for the period that has just ended.
    """
    row = past[(int(actuator.steps) - back) % len(past)]
    duration = min(age - (back - 1) * car.period, car.period)
    later = row.rise * (1.0 - duration / car.period) / 2
    return duration, row.low + later, row.high + later, row.start_share
