"""The numbers that the cost terms and constraints of `comfort` take from the present state.

They are fixed for the step, so the problem stays one that every method solves exactly.
"""

import math

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.problem.constraints.safety_distance import safe_spacing
from platoon_mpc.control.problem.data import Pair
from platoon_mpc.control.safety.cut_in_recovery import CutInRecovery

# Plans keep to this share of the comfort limits, since the vehicle is not exactly its model.
_SHARE = 0.96
# An error is small up to this many standard deviations of the range more than without noise.
_NOISY_ERROR = 7.0
# From about this many small errors on, only the terms that close a large one are left.
_FAR = 3.0
# The closing speed comes to the wanted one in this many response times.
_CLOSING_TIME = 1.5
# Gaps that open add up along the platoon, so they get this share of the gentle acceleration.
_OPENING = 0.08
# An approach that began too fast plans for up to this share of the comfortable braking.
_FIRM_APPROACH = 0.7
# A follower differs from the leader's speed by at most this share of the speed limit: 5 of 36 m/s.
_FASTEST_CORRECTION = 5.0 / 36.0
# A wave of stop-and-go may be this many times faster than the leader, beyond that correction.
_FASTEST_WAVE = 4.0
# The least gap is this share of the one at rest, and at most this share of the vehicle's length.
_OF_THE_GAP, _OF_THE_LENGTH = 0.95, 0.5


@kernel
def aim_at_place(car: Parameters, pair: Pair, speed: float) -> None:
    """Weigh the terms for a small error against those that close a large one."""
    pair.error = error = pair.spacing - pair.desired - pair.headway * pair.speed
    size = (error / (car.small_error + _NOISY_ERROR * car.range_noise)) ** 2
    # Far away the terms for a small error must fade faster than it grows, or they would still pull.
    pair.near = 1.0 / (1.0 + size + (size / _FAR) ** 2)
    pair.closing_time = _CLOSING_TIME * car.response_time
    _set_closing_speed(car, pair, speed)
    # As in Huber's loss, a speed that is far off pulls no harder, so it cannot outweigh comfort.
    off = abs(pair.sensed_ahead_lead_speed - pair.speed + pair.closing_speed)
    huber = 1.0 / max(off / (car.gentle * pair.closing_time), 1.0)
    scale = pair.own_curvature / (pair.headway**2 + pair.closing_time**2)
    pair.closing_weight = (1.0 - pair.near) * huber * scale


@kernel
def _set_closing_speed(car: Parameters, pair: Pair, speed: float) -> None:
    """The wanted closing speed φ, and its slope.

    φ = √(2ae + a²T²) − aT lets a small error e decay in the response time T, and closes a large one
    with room to end the approach at the acceleration a.
    """
    error, ahead_speed, time = pair.error, pair.sensed_ahead_lead_speed, car.response_time
    braking = _OPENING * car.gentle
    if error > 0.0:
        needed = max(pair.speed - ahead_speed, 0.0) ** 2 / (2.0 * error)
        braking = max(min(needed, _FIRM_APPROACH * car.ride_braking), car.gentle)
    root = math.sqrt(2.0 * braking * abs(error) + (braking * time) ** 2)
    wanted, slope, span = (
        root - braking * time,
        braking / root,
        _FASTEST_CORRECTION * pair.max_speed,
    )
    if error <= 0.0:
        most = max(ahead_speed - pair.leader_speed + span, span / 16)
        pair.closing_speed, pair.closing_slope = -min(wanted, most), slope * (wanted < most)
        pair.heeds_ahead = 1.0
        return
    # Behind slow traffic, a vehicle that is faster already rolls up at its own speed.
    top = max(pair.leader_speed + span, ahead_speed, speed * (pair.leader_speed < span))
    most = min(top, _top_speed(pair) + car.speed_noise / 2) - ahead_speed
    pair.closing_speed = min(wanted, most)
    pair.heeds_ahead = min(max(1.0 - (wanted - most) / (car.gentle * pair.closing_time), 0.0), 1.0)
    pair.closing_slope = slope * pair.heeds_ahead


@kernel
def _top_speed(pair: Pair) -> float:
    return min(pair.max_speed, pair.speed_limit)


@kernel
def set_soft_limits(
    car: Parameters, pair: Pair, recovery: CutInRecovery, jerk_share: float
) -> None:
    """Set the limits of comfort and of distance. None asks for room that is already lost."""
    pair.most_braking, pair.most_acceleration = (
        _SHARE * car.ride_braking,
        _SHARE * car.ride_acceleration,
    )
    pair.most_jerk = _SHARE * jerk_share * car.ride_jerk
    # A hard stop must be free to let go of the brakes as quickly as it ends.
    beyond = max(-pair.acceleration - car.ride_braking, 0.0)
    pair.most_release = pair.most_jerk + beyond / max(car.lag, car.period)
    pair.speed_tolerance, pair.gentle = car.speed_noise / 2, car.gentle
    pair.overspeed = min(pair.overspeed - car.gentle * car.period, pair.speed - _top_speed(pair))
    # The tail is still speeding up when the leader stops again, unless it is told not to.
    eased_off = pair.speed + max(pair.acceleration, 0.0) ** 2 / (2.0 * pair.most_jerk)
    wave = _FASTEST_CORRECTION * pair.max_speed + _FASTEST_WAVE * pair.leader_speed
    if pair.lowest_speed_limit < pair.speed:
        # Nor is the gap that a lower limit will cost worth making up beforehand.
        wave = min(wave, pair.sensed_ahead_lead_speed + max(pair.closing_speed, 0.0))
    pair.queue_speed = max(eased_off, wave) + pair.speed_tolerance
    gap = min(_OF_THE_GAP * (car.spacing - car.length_ahead), _OF_THE_LENGTH * car.length)
    # A braking vehicle's lead point overshoots the place where that vehicle stops.
    gap += car.lag**2 * max(-pair.sensed_ahead_acceleration, 0.0) / 2
    present = max(pair.spacing - 2.0 * car.range_noise, min(pair.spacing, car.clearance))
    pair.least_spacing = min(car.length_ahead + gap, present)
    needed = safe_spacing(pair, pair.speed, pair.sensed_ahead_lead_speed)
    pair.safety_conceded = max(needed + car.small_error - pair.spacing, 0.0)
    pair.conceded_speed = 0.0
    if recovery.time_left > 0.0:
        pair.guard_room -= recovery.conceded
        pair.conceded_speed = recovery.closing
