"""Close a large spacing error at a bounded rate.

A quadratic cost would answer it with full throttle and then full brakes. So the MPC is shown a
stand-in for the predecessor, exactly at the desired spacing, whose motion leads the follower
gently to its real place. The stand-in merges with the real vehicle once the error is small.
"""

import math

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.pilot.comfort import needed_braking
from platoon_mpc.control.pilot.records import Record, layout
from platoon_mpc.control.problem.data import Pair

APPROACH = layout(
    "active",  # 1 until the error is small
    "share",  # 1 for the stand-in alone, 0 for the real predecessor alone
)

# An error is large if the MPC would answer it with this many m/s², or if it is over a metre.
_GENTLE, _LARGEST_SMALL_ERROR = 0.8, 1.0
# The MPC sees less of the error where noise in it would cause more than this many m/s².
_NOISE_IN_COMMAND = 0.06
_SECONDS_TO_MERGE = 2.0
# Metres of noise left in the filtered spacing.
_MUCH_NOISE = 0.04
# An error that changes by less than this many m/s is the MPC's own steady one.
_AT_REST = 0.01
# A follower differs from the platoon's pace by at most this many m/s to correct its place.
_FASTEST_CORRECTION = 5.0
# It rolls up to standing traffic at this many m/s.
_ROLLING_UP, _STANDING = 12.0, 0.5
# The last metres decay with this time constant, after braking at this many m/s².
_SECONDS_TO_FINISH, _APPROACH_BRAKING = 2.5, 1.0
_COASTING, _FIRM_BRAKING = 0.7, 1.5
_SLOWEST_OPENING, _SECONDS_TO_OPEN = 0.6, 20.0
_QUICKEST_RESPONSE = 1.25


@kernel
def lead_gently(car: Parameters, approach: Record, pair: Pair, needed: float, bias: float) -> None:
    """Set the stand-in's offsets in ``pair``.

    ``needed`` is the braking that avoids a collision, and ``bias`` a resistance that the MPC lacks.
    """
    headway, closing = pair.headway, pair.speed - pair.sensed_ahead_lead_speed
    error = pair.spacing - pair.desired - headway * pair.speed
    noise = math.sqrt(car.range_noise * max(car.speed_noise, 0.1 * car.range_noise) * car.period)
    gain = min(car.spacing_gain, _NOISE_IN_COMMAND / max(noise, 1e-9))
    large = min(_GENTLE / max(gain, 1e-9), _LARGEST_SMALL_ERROR) + 2.0 * noise
    if abs(error) > large:
        approach.active = True
    elif abs(error) < 0.25 * large or (abs(error) < 0.6 * large and abs(closing) < _AT_REST):
        approach.active = False
    merged = max(approach.share - car.period / _SECONDS_TO_MERGE, 0.0)
    approach.share = share = 1.0 if approach.active else merged
    wanted = 0.0
    if share:
        wanted = (
            _when_far(car, pair, error, noise) if error > 0.0 else _when_close(car, pair, error)
        )
        wanted = min(wanted, _at_least(needed)) + bias
    seen = gain / car.spacing_gain if car.spacing_gain else 1.0
    pair.desired += error * (1.0 - seen * (1.0 - share))
    pair.stand_in_speed = share * (closing + headway * wanted)
    pair.stand_in_acceleration = share * (wanted - pair.sensed_ahead_command)
    pair.following_stand_in = share > 0.0


@kernel
def _response(car: Parameters, pair: Pair) -> tuple[float, float]:
    """The gain on speed errors, and the share of the predecessor's acceleration to add to it.

    Together they hold the spacing error steady, whatever the predecessor does.
    """
    gain = min(_QUICKEST_RESPONSE, 0.5 / car.period, 1.0 / max(pair.headway, 1e-9))
    return gain, 1.0 - gain * pair.headway


@kernel
def _correction(passed_on: float) -> float:
    """The acceleration to spend on an error. What is passed on adds up along the platoon."""
    return 1.0 - 0.8 * passed_on


@kernel
def _at_least(needed: float) -> float:
    """An upper limit on acceleration that comes into force as the needed braking gets firm."""
    return -1.05 * needed + 3.0 * max(_FIRM_BRAKING - needed, 0.0)


@kernel
def _when_far(car: Parameters, pair: Pair, error: float, noise: float) -> float:
    """Catch up no faster than the pace allows, and slow down in time to arrive gently."""
    speed, ahead_speed = pair.speed, pair.sensed_ahead_lead_speed
    ahead, closing = pair.sensed_ahead_command, speed - ahead_speed
    gain, passed_on = _response(car, pair)
    # Closing in takes room to stop in, and noise leaves none to spare at the desired gap.
    stopping_time = ahead_speed / car.ahead_brake * min(noise / _MUCH_NOISE, 1.0)
    finish = _APPROACH_BRAKING * (_SECONDS_TO_FINISH + stopping_time)
    allowed = math.sqrt(2.0 * _APPROACH_BRAKING * error + finish * finish) - finish
    slowing = _APPROACH_BRAKING * max(closing, 0.0) / (allowed + finish)
    arriving = passed_on * (ahead - slowing) + gain * (allowed - closing)
    needed = needed_braking(
        speed,
        ahead_speed,
        pair.sensed_ahead_acceleration,
        error + pair.headway * max(closing, 0.0),
        error + pair.headway * speed,
    )
    arriving = min(max(arriving, -1.2 * needed - _COASTING), _at_least(needed))
    standing = pair.leader_speed < _STANDING
    top = max(_ROLLING_UP if standing else pair.leader_speed + _FASTEST_CORRECTION, ahead_speed)
    keeping_up = gain * max(-closing, 0.0) + passed_on * max(ahead, 0.0)
    cruising = min(max(gain * (top - speed), -_COASTING), _correction(passed_on) + keeping_up)
    if not standing:
        cruising += min(ahead, 0.0) * min(max(speed - top + 2.0, 0.0) / 2.0, 1.0)
    return min(arriving, cruising)


@kernel
def _when_close(car: Parameters, pair: Pair, error: float) -> float:
    """Drop back at a rate that the platoon behind can follow."""
    ahead_speed = pair.sensed_ahead_lead_speed
    ahead, closing = pair.sensed_ahead_command, pair.speed - ahead_speed
    gain, passed_on = _response(car, pair)
    spare = max(ahead_speed - pair.leader_speed + _FASTEST_CORRECTION, _SLOWEST_OPENING / 2)
    rate = min(-error / _SECONDS_TO_FINISH, _SLOWEST_OPENING - error / _SECONDS_TO_OPEN, spare)
    dropping = max(-gain * (closing + rate), -gain * max(closing, 0.0) - _correction(passed_on))
    gentlest = min(ahead, pair.sensed_ahead_acceleration, 0.0) - _FIRM_BRAKING
    gentlest -= max(closing, 0.0) ** 2 / max(pair.spacing - car.clearance, 0.01)
    return max(passed_on * ahead + dropping, gentlest)
