"""Bounds on the actuator's output w, now and in the recent past, from the commands given.

A run starts at a steady speed, where w equals the true resistance. The bounds leave out the part
of that which the model lacks; ``start_share`` says how much of it is still in w.
"""

import math

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.motion import actuate
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.records import Record, Records


class ActuatorBounds(Record):
    """``held_low`` and ``held_high`` bound the command in force.

    The impulses are integrals of ``low``, ``high`` and ``start_share`` over all ``steps`` so far.
    """

    low: float
    high: float
    start_share: float
    held_low: float
    held_high: float
    low_impulse: float
    high_impulse: float
    start_impulse: float
    steps: int


class PastStep(Record):
    """The bounds at the start of a past period, those on its command, and the mean start share."""

    low: float
    high: float
    held_low: float
    held_high: float
    command_low: float
    command_high: float
    start_share: float


@kernel
def assume_between(
    actuator: ActuatorBounds, past: Records[PastStep], low: float, high: float
) -> None:
    """Take the output, the command in force and all that went before to lie within these."""
    actuator.low, actuator.held_low, actuator.high, actuator.held_high = low, low, high, high
    for index in range(len(past)):
        row = past[index]
        row.low = row.held_low = row.command_low = low
        row.high = row.held_high = row.command_high = high
        row.start_share = actuator.start_share


@kernel
def allow_for_braking(car: Parameters, actuator: ActuatorBounds, past: Records[PastStep]) -> None:
    """The vehicle may have braked fully by itself, at any time up to now."""
    actuator.low, actuator.held_low = -car.max_brake, -car.max_brake
    for row in range(len(past)):
        past[row].low = past[row].held_low = past[row].command_low = -car.max_brake


@borrowing_kernel
def advance(
    car: Parameters, actuator: ActuatorBounds, past: Records[PastStep], low: float, high: float
) -> None:
    """Move on by one period, whose command lies between ``low`` and ``high``."""
    row = past[actuator.steps % len(past)]
    row.low, row.held_low, row.command_low = actuator.low, actuator.held_low, low
    row.high, row.held_high, row.command_high = actuator.high, actuator.held_high, high
    low_impulse, actuator.low, high_impulse, actuator.high = _bounds_after(car, row, car.period)
    row.start_share, actuator.start_share = actuate(
        actuator.start_share, 0.0, car.longest_lag, car.period
    )
    actuator.held_low, actuator.held_high = low, high
    # Where the latency is longer than a period, an older command may still be in force.
    for back in range(1, periods_in(car, car.latency)):
        older = past[(actuator.steps - back) % len(past)]
        actuator.held_low = min(actuator.held_low, older.command_low)
        actuator.held_high = max(actuator.held_high, older.command_high)
    actuator.low_impulse += low_impulse
    actuator.high_impulse += high_impulse
    actuator.start_impulse += car.period * row.start_share
    actuator.steps += 1


@kernel
def _bounds_after(car: Parameters, row: PastStep, time: float) -> tuple[float, float, float, float]:
    """The lowest impulse and output this far into a period, then the highest."""
    low_impulse, low = _highest(car, -row.low, -row.held_low, -row.command_low, time)
    high_impulse, high = _highest(car, row.high, row.held_high, row.command_high, time)
    return -low_impulse, -low, high_impulse, high


@kernel
def _highest(
    car: Parameters, output: float, held: float, command: float, time: float
) -> tuple[float, float]:
    """The highest impulse and output this far into a period: it rises at once, and falls late."""
    waiting = min(car.latency, time)
    impulse = 0.0
    for target, duration in ((max(held, command), waiting), (command, time - waiting)):
        if duration > 0.0:
            lag = car.shortest_lag if target > output else car.longest_lag
            mean, output = actuate(output, target, lag, duration)
            impulse += duration * mean
    return impulse, output


@kernel
def periods_in(car: Parameters, age: float) -> int:
    """How many past periods the last ``age`` seconds touch."""
    return math.ceil(age / car.period - 1e-9)


@borrowing_kernel
def past_piece(
    car: Parameters, actuator: ActuatorBounds, past: Records[PastStep], age: float, back: int
) -> tuple[float, float, float, float]:
    """Duration, and mean low, high and start share, of that period's part of the last ``age`` s.

    ``back`` is 1 for the period that has just ended.
    """
    row = past[(actuator.steps - back) % len(past)]
    duration = min(age - (back - 1) * car.period, car.period)
    low, _, high, _ = _bounds_after(car, row, car.period)
    early_low, _, early_high, _ = _bounds_after(car, row, car.period - duration)
    share = row.start_share
    if 0.0 < share < 1.0 and duration < car.period:
        # It decays, so the end of a period has less than the mean. Before the start it was 1.
        early = car.period - duration
        whole = car.period * actuate(1.0, 0.0, car.longest_lag, car.period)[0]
        late = whole - early * actuate(1.0, 0.0, car.longest_lag, early)[0]
        share *= late / duration * car.period / whole
    return duration, (low - early_low) / duration, (high - early_high) / duration, share
