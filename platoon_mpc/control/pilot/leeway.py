"""Keep the desired gap clear of the guard's limit, where noise would make the guard chatter."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.records import Record, layout

# The room that the guard needs grows with the square of the speed, and so does the extra gap.
LEEWAY = layout("per_squared_speed")

_SECONDS_TO_LEARN = 2.0
# The limit says what a cruise needs only at these small speed differences and accelerations.
_STEADY_SPEED, _STEADY_ACCELERATION = 1.0, 0.5
_SLOWEST = 3.0


@kernel
def extra_gap(car: Record, leeway: Record, sensed: Record, pair: Record, spare: float) -> float:
    """Metres to add to the desired spacing. ``spare`` is what the guard could do without now."""
    square, closing = sensed.speed**2, sensed.speed - sensed.ahead_speed
    steady = abs(closing) < _STEADY_SPEED and abs(pair.acceleration) < _STEADY_ACCELERATION
    if steady and sensed.speed > _SLOWEST:
        lacking = sensed.spacing - spare - pair.desired - pair.headway * sensed.speed
        share = min(car.period / _SECONDS_TO_LEARN, 0.5)
        learnt = leeway.per_squared_speed + share * (lacking / square - leeway.per_squared_speed)
        leeway.per_squared_speed = max(learnt, 0.0)
    return leeway.per_squared_speed * square
