"""How far a follower believes its predecessor's messages, by their agreement with its radar.

The disagreement d sums what the radar saw of a change of speed, less what was announced:

    d⁺ = exp(−τ/T) d + Δv − τ a

So a false acceleration of L drives d toward L T, and the radar's noise does not add up in it.
Messages lose weight as d grows, whatever the reason. A sender is distrusted only when d, or the
speed that it claims, is beyond all that noise, a lag and a late or lost beacon can explain.
"""

import math

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.problem.data import Pair
from platoon_mpc.control.records import Record
from platoon_mpc.control.safety.assumptions import SIGMAS


class Trust(Record):
    """The evidence. The verdicts are ``weight``, and ``distrusts`` in the ``Pair``."""

    weight: float  # of the messages in this step, from 0 to 1
    radar_speed: float  # the predecessor's speed as last measured [m/s]
    disagreement: float  # d [m/s]
    timing_error: float  # how much of it an honest sender's timing may have caused [m/s]
    gap_error: float  # and how much its lost beacons [m/s]
    noise: float  # and how much the radar, whose rating may change [m/s]
    claimed: float  # the announced acceleration in the last step that had one [m/s²]
    usual_claim: float  # its mean over the last T [m/s²]
    beacon_age: int  # in the last step [steps]
    at_odds_for: float  # [s]
    agreed_for: float  # [s]


SECONDS_TO_TRUST_AGAIN = 5.0
# T, and the m/s of disagreement from which messages lose weight.
_MEMORY, _TOLERATED_DISAGREEMENT = 1.0, 0.25
# An honest vehicle knows its acceleration to this share of its brakes, and its speed to this share.
_MODEL_ERROR, _SCALE_ERROR = 1 / 12, 0.03
# Unheard, it may build up and let go of its hardest braking within these seconds each.
_SECONDS_TO_BRAKE = 0.25
# A gap counts for no longer than this, since older beacons are not used.
_LONGEST_GAP = 0.7


@kernel
def weigh(car: Parameters, it: Trust, pair: Pair, radar_speed: float, age: float) -> None:
    """Set the weight of the ``v2v`` fields of ``pair``, from a speed that is ``age`` s old."""
    it.disagreement *= math.exp(-car.period / _MEMORY)
    if pair.v2v_weight > 0.0:
        it.disagreement += radar_speed - it.radar_speed - car.period * pair.v2v_mean
    excess = max(
        abs(it.disagreement) - _TOLERATED_DISAGREEMENT - SIGMAS * car.speed_noise - 2.0 * age, 0.0
    )
    it.weight = pair.v2v_weight / (1.0 + (4.0 * excess / _TOLERATED_DISAGREEMENT) ** 2)
    if pair.distrusts:
        it.weight = 0.0


@kernel
def judge(car: Parameters, it: Trust, pair: Pair, radar_speed: float, age: float) -> None:
    """After :func:`weigh`, begin or end the distrust of a sender of beacons."""
    kept = math.exp(-car.period / _MEMORY)
    it.timing_error, it.gap_error = kept * it.timing_error, kept * it.gap_error
    it.noise = max(kept * it.noise, SIGMAS * car.speed_noise)
    missed, it.beacon_age = it.beacon_age - pair.v2v_age, pair.v2v_age
    if not (pair.v2v_age and pair.v2v_weight):
        return
    late, claimed = (pair.v2v_age - 1) * car.period, pair.v2v_mean
    change, it.claimed = abs(claimed - it.claimed), claimed
    it.usual_claim += (1.0 - kept) * (claimed - it.usual_claim)
    # An old measurement lacks what the predecessor has done since, as while a radar drops out.
    it.timing_error = max(it.timing_error, (age - car.dead_time) * abs(claimed))
    if missed < 0:
        # No new beacon has come, and its sender cannot be blamed for an old one.
        return
    gap = min(missed * car.period, _LONGEST_GAP)
    it.gap_error += gap * (change + car.ahead_brake * gap / (4.0 * _SECONDS_TO_BRAKE))
    # A claim that is early or late by δ moves d by δ times its difference from its own mean.
    shift = late + age + car.period / 2 + car.longest_lag - car.lag
    # By the clock a leader may be a real vehicle, which announces its command ahead of its lag.
    early = car.longest_lag if pair.ahead_is_leader and car.latency > 0.0 else 0.0
    it.timing_error = max(it.timing_error, (shift + early) * abs(claimed - it.usual_claim))
    by_acceleration = abs(it.disagreement) - it.timing_error - it.gap_error
    by_speed = abs(radar_speed - pair.v2v_speed) - it.timing_error - _SCALE_ERROR * radar_speed
    by_speed -= shift * abs(claimed) + late * car.ahead_brake
    excess = max(by_acceleration, by_speed / car.speed_scale) - it.noise
    # A single lost beacon does not hold up the count of agreement, but a silence does.
    heard_for = min(gap, car.period) + car.period
    _conclude(it, pair, excess / (_MODEL_ERROR * car.max_brake * _MEMORY), heard_for, shift)


@kernel
def start_afresh(car: Parameters, it: Trust) -> None:
    """The radar has a new target, and its first speeds of that may be far off."""
    it.disagreement = it.weight = it.at_odds_for = 0.0
    it.noise = max(it.noise, _SECONDS_TO_BRAKE * car.max_brake)


@kernel
def _conclude(it: Trust, pair: Pair, excess: float, elapsed: float, shift: float) -> None:
    """An ``excess`` of 1 is the most that an honest sender has, but while news is on its way."""
    it.at_odds_for = it.at_odds_for + pair.period if excess > 1.0 else 0.0
    it.agreed_for = it.agreed_for + elapsed if excess < 0.5 and pair.distrusts else 0.0
    if it.at_odds_for > max(shift, pair.period) + 1e-9:
        pair.distrusts = True
    elif it.agreed_for > SECONDS_TO_TRUST_AGAIN:
        pair.distrusts = False
