"""Notice, from the radar alone, that another vehicle is now the one ahead."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.records import Record
from platoon_mpc.control.safety.assumptions import SIGMAS, STRONGEST_PUSH


class RadarTarget(Record):
    """The last measurement and its time."""

    changes: int  # how many vehicles have been ahead
    cut_in: bool  # whether the measurement was of a new one that took room from the follower
    time: float
    speed: float
    spacing: float
    ahead_speed: float


# In m and m/s, for a car.
_SMALLEST_JUMP, _SMALLEST_SPEED_JUMP = 1.0, 0.5
# A vehicle that goes beyond its declared limits is still the same vehicle: by this factor, or up
# to the m/s² that tyres can give.
_BEYOND_DECLARED, _TYRE_GRIP = 1.5, 15.0


@kernel
def is_new_target(
    car: Parameters, target: RadarTarget, sensed: Measurement, time: float, age: float
) -> bool:
    """Whether no motion of the last vehicle ahead explains this measurement.

    An old measurement can hold newer news of the vehicle ahead, as when the own odometry is late.
    """
    interval = time + age - min(time, target.time)
    # `ahead_brake` is never less than the follower's own braking.
    declared = max(car.ahead_brake, car.max_accel + STRONGEST_PUSH)
    speed_change = max(_BEYOND_DECLARED * declared, _TYRE_GRIP) * interval
    # Each of the two measurements may be off, and each of the two vehicles may change its speed.
    speed_noise = 2.0 * SIGMAS * car.speed_noise
    smallest_jump = _SMALLEST_JUMP * car.distance_scale
    most_jump = smallest_jump + 2.0 * SIGMAS * car.range_noise
    most_jump += interval * (speed_noise + speed_change)
    most_speed_jump = _SMALLEST_SPEED_JUMP * car.speed_scale + speed_noise + speed_change
    farther = sensed.spacing - target.spacing
    jump = farther - (time - target.time) * (target.ahead_speed - target.speed)
    speed_jump = sensed.ahead_speed - target.ahead_speed
    is_first = target.changes == 0
    is_new = not is_first and (abs(jump) > most_jump or abs(speed_jump) > most_speed_jump)
    # A cut-out lengthens the spacing by a whole vehicle, and may reveal a slower one.
    cut_out = farther >= min(smallest_jump, car.length_ahead / 2)
    target.cut_in = is_new and not cut_out and (jump < -most_jump or speed_jump < -most_speed_jump)
    target.changes += is_new or is_first
    target.time, target.speed = time, sensed.speed
    target.spacing, target.ahead_speed = sensed.spacing, sensed.ahead_speed
    return is_new
