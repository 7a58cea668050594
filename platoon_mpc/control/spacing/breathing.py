"""Let the gap breathe: while traffic is calm, a vehicle with a mass saves fuel before it holds it.

Its *steady* acceleration is the predecessor's, smoothed, plus a slow correction of the gap. Where
coasting would give nearly that, it coasts, and the gap takes up the difference.
"""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.motion import modelled_resistance
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.problem.data import Pair
from platoon_mpc.control.records import Record

# The term's weight over that of the tracking terms.
_STIFFNESS = 5000.0
# The correction's gains on the spacing error and on its rate, in the response time.
_ON_ERROR, _ON_RATE = 0.03, 0.35
# The predecessor's acceleration is smoothed over this share of the headway.
_OF_THE_HEADWAY = 0.7
# Coasting is near within these shares of what a level road takes from a coasting vehicle, or of
# this share of the gentle acceleration if that is less. The outer part of that band blends in.
_NEAR_ON_THE_LEVEL, _NEAR_ON_A_HILL, _NEAR_AT_MOST, _BLENDED = 0.8, 1.1, 0.25, 0.4
# A grade that pulls with this share of that loss is a hill.
_A_HILL = 0.25
# On the level, coasting begins over so many response times.
_TO_FALL_IN = 6.0
# Calm ends at these shares of the desired gap, too far and too close; at this many gentle
# accelerations ahead; and at a rate or under a speed of so many of them in a response time.
_TOO_FAR, _TOO_CLOSE = 0.25, 0.1
_MANOEUVRE, _FAST_CHANGE, _CRAWL = 1.4, 2.0, 5.0


class Breathing(Record):
    """Running means of the predecessor's acceleration in m/s², and of the error's rate in m/s."""

    ahead: float
    rate: float


@kernel
def let_gap_breathe(car: Parameters, it: Breathing, pair: Pair, opening: float) -> None:
    """Set the numbers of the cost term `breathing` in ``pair``, whose ``error`` is known.

    The desired spacing is ``opening`` at this many m/s.
    """
    time, unit = car.response_time, car.gentle * car.response_time
    ahead = pair.trust * pair.v2v_command + (1.0 - pair.trust) * pair.sensed_ahead_acceleration
    it.ahead += (ahead - it.ahead) * car.period / max(_OF_THE_HEADWAY * pair.headway, car.period)
    rate = pair.sensed_ahead_lead_speed - pair.speed - pair.headway * it.ahead - opening
    it.rate += (rate - it.rate) * 2.0 * car.period / time
    correction = (_ON_RATE * it.rate + _ON_ERROR * pair.error / time) / time
    pair.steady_acceleration = it.ahead + correction + pair.unplanned_resistance
    speed = max(pair.speed, _CRAWL * unit)
    engine_drag = car.engine_drag / speed
    pair.coasting_acceleration = -engine_drag - modelled_resistance(pair, speed)
    pair.coasts = _coasting_share(car, pair, engine_drag + car.drag * speed * speed + car.rolling)
    gap = max(pair.desired + pair.headway * pair.speed - car.length_ahead, car.small_error)
    unrest = (pair.error / (gap * (_TOO_FAR if pair.error > 0.0 else _TOO_CLOSE))) ** 2
    unrest += (ahead / (_MANOEUVRE * car.gentle)) ** 2 + (rate / (_FAST_CHANGE * unit)) ** 2
    unrest += (_CRAWL * unit / speed) ** 2
    pair.breathing_weight = _STIFFNESS * pair.own_curvature * max(1.0 - unrest, 0.0) ** 2


@kernel
def _coasting_share(car: Parameters, pair: Pair, level_loss: float) -> float:
    """How far to aim at coasting, for a vehicle that would lose ``level_loss`` m/s² on the level.

    Falling in with it exaggerates a small wave, so on a level road it is slower and more choosy.
    """
    hilly = min(abs(car.base_resistance - car.rolling) / (_A_HILL * level_loss), 1.0)
    near = min(level_loss, _NEAR_AT_MOST * car.gentle)
    near *= _NEAR_ON_THE_LEVEL + hilly * (_NEAR_ON_A_HILL - _NEAR_ON_THE_LEVEL)
    off = abs(pair.steady_acceleration - pair.coasting_acceleration) / near
    soonest = pair.coasts + car.period / (_TO_FALL_IN * car.response_time) + hilly
    return min(max((1.0 - off) / _BLENDED, 0.0), soonest, 1.0)
