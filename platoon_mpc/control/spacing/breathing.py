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
_STIFFNESS = 3000.0
# The correction's gains on the spacing error and on its rate, in the response time.
_ON_ERROR, _ON_RATE = 0.04, 0.4
# The predecessor's acceleration is smoothed over this share of the headway.
_OF_THE_HEADWAY = 0.8
# It coasts within this share of the gentle acceleration at most, and not at all beyond twice that.
_NEAR_COASTING = 0.125
# Calm ends at these shares of the desired gap, too far and too close; at this many gentle
# accelerations ahead; and at a rate or under a speed of so many of them in a response time.
_TOO_FAR, _TOO_CLOSE = 0.25, 0.1
_MANOEUVRE, _FAST_CHANGE, _CRAWL = 1.4, 2.0, 5.0


class Breathing(Record):
    """Running means of the predecessor's acceleration in m/s², and of the error's rate in m/s."""

    ahead: float
    rate: float


@kernel
def let_gap_breathe(car: Parameters, it: Breathing, pair: Pair) -> None:
    """Set the numbers of the cost term `breathing` in ``pair``, whose ``error`` is known."""
    time, unit = car.response_time, car.gentle * car.response_time
    ahead = pair.trust * pair.v2v_command + (1.0 - pair.trust) * pair.sensed_ahead_acceleration
    it.ahead += (ahead - it.ahead) * car.period / max(_OF_THE_HEADWAY * pair.headway, car.period)
    rate = pair.sensed_ahead_lead_speed - pair.speed - pair.headway * it.ahead
    it.rate += (rate - it.rate) * 2.0 * car.period / time
    correction = (_ON_RATE * it.rate + _ON_ERROR * pair.error / time) / time
    pair.steady_acceleration = it.ahead + correction + pair.unplanned_resistance
    speed = max(pair.speed, _CRAWL * unit)
    engine_drag = car.engine_drag / speed
    pair.coasting_acceleration = -engine_drag - modelled_resistance(pair, speed)
    # A level road is never taken for one to coast on.
    near = min(
        (engine_drag + car.drag * speed * speed + car.rolling) / 2, _NEAR_COASTING * car.gentle
    )
    off = abs(pair.steady_acceleration - pair.coasting_acceleration)
    pair.coasts = min(max(2.0 - off / near, 0.0), 1.0)
    gap = max(pair.desired + pair.headway * pair.speed - car.length_ahead, car.small_error)
    unrest = (pair.error / (gap * (_TOO_FAR if pair.error > 0.0 else _TOO_CLOSE))) ** 2
    unrest += (ahead / (_MANOEUVRE * car.gentle)) ** 2 + (rate / (_FAST_CHANGE * unit)) ** 2
    unrest += (_CRAWL * unit / speed) ** 2
    pair.breathing_weight = _STIFFNESS * pair.own_curvature * max(1.0 - unrest, 0.0) ** 2
