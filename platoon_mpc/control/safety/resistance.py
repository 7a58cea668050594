"""A lower bound on the resistance that the model lacks, from the vehicle's own speeds.

    dv/dt = w − c₂v² − c₃g − m − e

m is what ``mapped`` bounds. e is negative on a downhill that is on no map.
 Its mean over the last few samples is the slope of a least-squares
line, which gives a *finding*: a bound that held at some place and speed. A finding is worth less
the farther the vehicle has gone since, and the more its speed has changed. The best one is kept.
"""

import math

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.motion import modelled_resistance
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.records import Record, Records
from platoon_mpc.control.safety.assumptions import (
    MOST_DRAG,
    MOST_DRAG_OFF_MODEL,
    PUSH_PER_METRE,
    SIGMAS,
    STRONGEST_PUSH,
)
from platoon_mpc.control.safety.mapped import MappedResistance


class Evidence(Record):
    """The best finding so far."""

    found: float  # its bound on e [m/s²]
    found_at: float  # its odometer reading [m]
    found_square: float  # its squared speed [m²/s²]
    presumed: bool  # whether it rests on the assumption about the start alone
    most_drag: float  # the multiple of the model's drag that is allowed for
    odometer: float
    count: int  # of the samples since the last break in the evidence
    mapped: MappedResistance


class Sample(Record):
    """Running sums up to one measured speed."""

    exposure: float  # the time for which e has acted on the speed [s]
    least_loss: float  # bounds on the speed that it has taken away [m/s]
    most_loss: float
    place: float  # the integrals of the odometer and of v² over that time
    square: float


# A difference from the model, in m/s², that rounding and sampling do not explain.
_OFF_MODEL = 0.02
_TYPICAL_SPEED = 25.0


def window_length(period: float, speed_noise: float) -> int:
    """How many samples to fit: more lessen the noise, but the road changes meanwhile."""
    noise = SIGMAS * speed_noise * math.sqrt(12.0 * period)
    seconds = (3.0 * noise / (PUSH_PER_METRE * _TYPICAL_SPEED)) ** 0.4
    return max(round(seconds / period), 1) + 1


@kernel
def forget(evidence: Evidence) -> None:
    """Know nothing of the road."""
    evidence.found, evidence.most_drag, evidence.count = -math.inf, MOST_DRAG, 0


@kernel
def least_resistance(car: Parameters, evidence: Evidence, speed: float) -> float:
    """The least total resistance in m/s², at this speed. An unmapped climb may end at once."""
    extra = evidence.found - _possible_fall(
        car, evidence, evidence.found_at, evidence.found_square, speed
    )
    known = modelled_resistance(car, speed) + evidence.mapped.least
    return max(known + min(extra, 0.0), -STRONGEST_PUSH)


@kernel
def _possible_fall(
    car: Parameters, evidence: Evidence, at: float, square: float, speed: float
) -> float:
    """How far e can have fallen since that place and squared speed."""
    slowed = square - speed * speed
    by_drag = car.drag * max((evidence.most_drag - 1.0) * slowed, -slowed)
    return PUSH_PER_METRE * (evidence.odometer - at) + by_drag


@borrowing_kernel
def weigh_samples(
    car: Parameters, evidence: Evidence, samples: Records[Sample], speed: float
) -> None:
    """Make a finding of the latest samples, and keep it if it is better or refutes the old one."""
    count = min(evidence.count, len(samples))
    middle = 0.0
    for index in range(count):
        middle += samples[index].exposure / count
    spread = least = most = place = square = 0.0
    first = samples[0]
    for index in range(count):
        sample = samples[index]
        weight = sample.exposure - middle
        spread += weight * weight
        least += weight * (sample.least_loss - first.least_loss)
        most += weight * (sample.most_loss - first.most_loss)
        place += weight * (sample.place - first.place)
        square += weight * (sample.square - first.square)
    if spread < 1e-14:
        return
    noise = SIGMAS * car.speed_noise / math.sqrt(spread)
    low, high = least / spread - noise, most / spread + noise
    place, square = place / spread, square / spread
    if low > _OFF_MODEL or high < -_OFF_MODEL:
        evidence.most_drag = MOST_DRAG_OFF_MODEL
    if car.specific_power < math.inf:
        # An engine that could not hold the starting speed would make a climb look steeper.
        low = min(low, 0.0)
    fall = _possible_fall(car, evidence, place, square, speed)
    kept = evidence.found - _possible_fall(
        car, evidence, evidence.found_at, evidence.found_square, speed
    )
    if low - fall > kept or high < kept:
        evidence.found, evidence.found_at, evidence.found_square = low, place, square
        evidence.presumed = False
