"""What the speed samples say: an upper bound on the speed, and evidence about the road."""

import math

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.motion import modelled_resistance
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.records import Record, Records
from platoon_mpc.control.safety.actuator import ActuatorBounds, PastStep, past_piece, periods_in
from platoon_mpc.control.safety.assumptions import SIGMAS
from platoon_mpc.control.safety.resistance import Evidence, Sample, least_resistance, weigh_samples


class SpeedBound(Record):
    """The newest sample: its time, its speed as measured, and the actuator's impulses up to it.

    The true speed is below ``speed`` but for noise, of ``variance`` times the sensor's variance.
    """

    time: float
    measured: float
    low_impulse: float
    high_impulse: float
    start_impulse: float
    speed: float
    variance: float


_SMOOTHING_TIME = 0.35
# The slope between samples that are closer than this share of a period is mostly jitter.
_CLOSEST_SAMPLES = 0.5


@borrowing_kernel
def take_sample(
    car: Parameters,
    actuator: ActuatorBounds,
    past: Records[PastStep],
    motion: SpeedBound,
    evidence: Evidence,
    samples: Records[Sample],
    measured: float,
    age: float,
) -> bool:
    """Learn from a speed that was measured ``age`` seconds ago. False if it is nothing new."""
    time = actuator.steps * car.period - age
    interval = time - motion.time
    if interval < _CLOSEST_SAMPLES * car.period:
        return False
    low, high, start = actuator.low_impulse, actuator.high_impulse, actuator.start_impulse
    for back in range(1, periods_in(car, age) + 1):
        duration, mean_low, mean_high, share = past_piece(car, actuator, past, age, back)
        low, high = low - duration * mean_low, high - duration * mean_high
        start -= duration * share
    before, gained = motion.measured, high - motion.high_impulse
    # Brakes that hold a stopped vehicle say nothing about the road.
    rolling = math.isfinite(interval) and min(before, measured) > SIGMAS * car.speed_noise
    if math.isfinite(interval):
        evidence.odometer += interval * (before + measured) / 2
    count = evidence.count if rolling else 0
    last, sample = samples[(count - 1) % len(samples)], samples[count % len(samples)]
    if count:
        exposure = interval - (start - motion.start_impulse)
        explained = interval * modelled_resistance(car, before) + measured - before
        sample.exposure = last.exposure + exposure
        least = low - motion.low_impulse - interval * evidence.mapped.most
        sample.least_loss = last.least_loss + least - explained
        sample.most_loss = last.most_loss + gained - interval * evidence.mapped.least - explained
        sample.place = last.place + exposure * (evidence.odometer - interval * measured / 2)
        sample.square = last.square + exposure * before * before
    evidence.count = count + 1
    weigh_samples(car, evidence, samples, measured)
    if rolling and car.speed_noise > 0.0:
        gained -= interval * least_resistance(car, evidence, measured)
        _smooth(car, motion, measured, motion.speed + gained, interval)
    else:
        motion.speed, motion.variance = measured, 1.0 if measured > 0.0 else 0.0
    motion.time, motion.measured, evidence.mapped.sampled_at = time, measured, evidence.mapped.place
    motion.low_impulse, motion.high_impulse, motion.start_impulse = low, high, start
    return True


@kernel
def _smooth(
    car: Parameters, motion: SpeedBound, measured: float, carried: float, interval: float
) -> None:
    """Average with the last bound, carried on at the highest acceleration, if that is tighter.

    A mean of upper bounds is an upper bound, so this costs no reaction time.
    """
    kept = math.exp(-interval / _SMOOTHING_TIME)
    variance = kept * kept * motion.variance + (1.0 - kept) ** 2
    if kept * (carried - measured) < SIGMAS * car.speed_noise * (1.0 - math.sqrt(variance)):
        motion.speed, motion.variance = measured + kept * (carried - measured), variance
    else:
        motion.speed, motion.variance = measured, 1.0
