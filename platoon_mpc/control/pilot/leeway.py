"""Keep the desired gap clear of the guard's limit, where noise would make the guard chatter."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.pilot.records import Record, layout
from platoon_mpc.control.problem.data import Pair

# The room that the guard needs grows with the square of the speed, and so does the extra gap.
LEEWAY = layout("per_squared_speed")

_SECONDS_TO_LEARN, _SECONDS_TO_GROW = 2.0, 0.4
# Braking, or closing in faster than this, hides what a cruise needs.
_STEADY_SPEED, _STEADY_ACCELERATION = 1.0, 0.5
_SLOWEST = 3.0


@kernel
def extra_gap(car: Parameters, leeway: Record, sensed: Record, pair: Pair, spare: float) -> float:
    """Metres to add to the desired spacing. ``spare`` is what the guard could do without now."""
    square, closing = sensed.speed**2, sensed.speed - sensed.ahead_speed
    steady = abs(closing) < _STEADY_SPEED and abs(pair.acceleration) < _STEADY_ACCELERATION
    speeding_up = closing < _STEADY_SPEED and pair.acceleration >= _STEADY_ACCELERATION
    if (steady or speeding_up) and sensed.speed > _SLOWEST:
        lacking = sensed.spacing - spare - pair.desired - pair.headway * sensed.speed
        change = lacking / square - leeway.per_squared_speed
        # What was learnt at a lower speed falls short, and must grow before the guard is felt.
        seconds = _SECONDS_TO_GROW if speeding_up and change > 0.0 else _SECONDS_TO_LEARN
        learnt = leeway.per_squared_speed + min(car.period / seconds, 0.5) * change
        leeway.per_squared_speed = max(learnt, 0.0)
    return leeway.per_squared_speed * square
