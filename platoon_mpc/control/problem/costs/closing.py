"""The cost of closing a large error: catching up, approaching a queue, or opening a gap.

A square of the error itself would answer with full throttle and then full brakes. These terms
take over from the paper's as the error grows. ``lookahead`` sets the wanted closing speed φ(e).
"""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.terms import Cost, Quantities, slopes


@kernel
def closing_speed(pair: Pair, stage: Stage, at: Quantities) -> Cost:
    """½ w (ė + φ(e))², in m/s, with φ taken along its tangent at the present error.

    A follower that is too far behind to heed its predecessor aims at a speed of its own instead.
    """
    half, heeds, slope = stage.duration / 2, pair.heeds_ahead, pair.closing_slope
    ahead_speed = heeds * (at.ahead_speed - half * at.ahead_acceleration)
    ahead_speed += (1.0 - heeds) * pair.sensed_ahead_lead_speed
    rate = ahead_speed - at.speed + (half - pair.headway) * at.acceleration
    change = at.spacing - pair.desired - pair.headway * at.speed - pair.error
    return Cost(
        stage.share * pair.closing_weight,
        rate + pair.closing_speed + slope * change,
        slopes(
            spacing=slope,
            speed=-1.0 - slope * pair.headway,
            acceleration=half - pair.headway,
            ahead_speed=heeds,
            ahead_acceleration=-heeds * half,
        ),
    )


@kernel
def closing_effort(pair: Pair, stage: Stage, at: Quantities) -> Cost:
    """½ w T² (a_ahead − a + φ′ė)², in m/s²: the acceleration beyond what holding φ takes.

    With the term above, the closing speed comes to the wanted one in about the time T.
    """
    half, heeds, slope = stage.duration / 2, pair.heeds_ahead, pair.closing_slope
    rate = at.ahead_speed - half * at.ahead_acceleration - at.speed
    rate += (half - pair.headway) * at.acceleration
    return Cost(
        stage.share * pair.closing_weight * pair.closing_time**2,
        heeds * at.ahead_acceleration - at.acceleration + slope * rate,
        slopes(
            speed=-slope,
            acceleration=slope * (half - pair.headway) - 1.0,
            ahead_speed=slope,
            ahead_acceleration=heeds - slope * half,
        ),
    )
