"""What the guard assumes of the world, and the numbers that it is told of its own vehicle."""

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.records import Records, layout, new_record
from platoon_mpc.model.vehicle import GRAVITY

# No road pushes harder than this, in m/s². It is a downhill of 20%.
STRONGEST_PUSH = 2.0
# The push grows by no more than this many m/s² per metre: 1% of grade in 50 m.
PUSH_PER_METRE = GRAVITY * 0.01 / 50.0
# The true drag is between none and this multiple of the model's.
MOST_DRAG = 3.0
# Once the vehicle has been seen to differ from its model, the guard allows for still more.
MOST_DRAG_OFF_MODEL = 5.0
# Sensor noise is allowed for up to this many standard deviations.
SIGMAS = 4.0

# `clearance` is the length ahead plus the margin, `rolling` is c₃g, and `latency` is the longest
# time from a step's start to the moment its command acts. All are in SI units.
RATINGS = layout(
    "period",
    "latency",
    "shortest_lag",
    "longest_lag",
    "max_brake",
    "max_accel",
    "drag",
    "rolling",
    "clearance",
    "ahead_brake",
    "range_noise",
    "speed_noise",
)


def ratings_of(config: ControllerConfig) -> Records:
    """One :data:`RATINGS` record."""
    car = config.vehicle
    return new_record(
        RATINGS,
        period=config.control.period,
        latency=config.latency,
        shortest_lag=config.lag,
        longest_lag=config.lag,
        max_brake=car.max_brake,
        max_accel=car.max_accel,
        drag=car.drag,
        rolling=car.rolling * GRAVITY,
        clearance=config.length_ahead + config.safety.margin,
        ahead_brake=config.assumed_brake,
        range_noise=config.range_noise,
        speed_noise=config.speed_noise,
    )
