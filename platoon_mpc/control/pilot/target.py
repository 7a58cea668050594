"""Notice, from the radar alone, that another vehicle is now the one ahead."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.records import Record, layout

# The last measurement and its time. `changes` counts the vehicles that have been ahead.
TARGET = layout("changes", "time", *Measurement._fields)

_SMALLEST_JUMP, _SMALLEST_SPEED_JUMP = 1.0, 0.5
# Neither vehicle accelerates or brakes by more than this many m/s².
_WILDEST = 15.0
_SIGMAS = 8.0


@kernel
def is_new_target(
    car: Record, target: Record, sensed: Measurement, time: float, age: float
) -> bool:
    """Whether no motion of the last vehicle ahead explains this measurement.

    An old measurement can hold newer news of the vehicle ahead, as when the own odometry is late.
    """
    interval = max(time + age - target.time, 0.0)
    expected = target.spacing + max(time - target.time, 0.0) * (target.ahead_speed - target.speed)
    noise = _SIGMAS * (car.range_noise + interval * car.speed_noise)
    jumped = abs(sensed.spacing - expected) > _SMALLEST_JUMP + noise + _WILDEST * interval**2
    possible = _SMALLEST_SPEED_JUMP + _SIGMAS * car.speed_noise + _WILDEST * interval
    is_new = jumped or abs(sensed.ahead_speed - target.ahead_speed) > possible
    is_first = target.changes == 0
    target.changes += is_new or is_first
    target.time, target.speed = time, sensed.speed
    target.spacing, target.ahead_speed = sensed.spacing, sensed.ahead_speed
    return is_new and not is_first
