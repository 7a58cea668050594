"""How much of the leader's acceleration will last.

A follower announces a plan, but a recorded or human leader only its present acceleration. Where
that is rough, most of it is gone in a moment, and answering all of it would shake the platoon.
"""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.problem.data import Pair
from platoon_mpc.control.records import Record

# Roughness is averaged over this many response times, and a clean step stays under the least.
_MEMORY, _LEAST_ROUGHNESS = 3.0, 0.1
# At a roughness of 1, the mean counts this many times as much as the present value.
_DISTRUST = 1.5


class LeaderFilter(Record):
    """``roughness`` is how often, from 0 to 1, the acceleration bends by a comfortable step."""

    last: float  # the last two announced accelerations [m/s²]
    before_last: float
    average: float  # over the last response time [m/s²]
    roughness: float


@kernel
def smooth_leader(car: Parameters, it: LeaderFilter, pair: Pair) -> None:
    """Move the estimated acceleration in ``pair`` toward its mean, as far as it is rough."""
    if pair.v2v_weight > 0.0:
        bend = abs(pair.v2v_mean - 2.0 * it.last + it.before_last) / (car.ride_jerk * car.period)
        it.before_last, it.last = it.last, pair.v2v_mean
        it.roughness += (min(bend, 1.0) - it.roughness) * car.period / (_MEMORY * car.response_time)
    present = pair.sensed_ahead_acceleration
    it.average += (present - it.average) * car.period / car.response_time
    distrust = _DISTRUST * max(it.roughness - _LEAST_ROUGHNESS, 0.0) * pair.ahead_is_leader
    change = (it.average - present) * distrust / (1.0 + distrust)
    pair.sensed_ahead_acceleration += change
    pair.sensed_ahead_command += change
    pair.sensed_ahead_lead_speed = max(pair.sensed_ahead_lead_speed + car.lag * change, 0.0)
