"""A controller's configuration, in the form that kernels read."""

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.records import Record, Records, new_records
from platoon_mpc.control.timing import least_headway
from platoon_mpc.model.fuel import ENGINE_DRAG
from platoon_mpc.model.scale import scale_of
from platoon_mpc.model.vehicle import GRAVITY
from platoon_mpc.settings.registry import METHODS


class Parameters(Record):
    """What does not change from step to step."""

    period: float  # τ [s]
    latency: float  # the longest time from a step's start until its command acts [s]
    lag: float  # the actuator's time constant [s]
    shortest_lag: float  # the range of it that the guard covers [s]
    longest_lag: float
    dead_time: float  # before a command reaches the actuator [s]
    distance_scale: float  # how a car's distances shrink for this vehicle; see model/scale.py
    speed_scale: float
    time_scale: float
    max_brake: float  # −a_min [m/s²]
    max_accel: float  # a_max [m/s²]
    specific_power: float  # [W/kg]
    drag: float  # c₂ [1/m]
    base_resistance: float  # c₃g [m/s²]
    rolling: float  # the same on a level road, where the above is given the grade
    engine_drag: float  # what its engine takes while it burns nothing; 0 with no mass [W/kg]
    breathes: bool  # whether the gap may give way to save fuel
    drafts: bool  # whether the drag depends on the gaps
    map_slope_error: float  # by which the map's grade may be wrong [m/s²]
    map_position_error: float  # [m]
    spacing: float  # Δ [m]
    headway: float  # h [s]
    least_headway: float  # that the method needs to be string stable [s]
    min_speed: float  # v_min [m/s]
    max_speed: float  # v_max [m/s]
    offset_free: bool  # whether the plan allows for the estimated disturbance
    comfort: bool  # whether the ride is kept comfortable
    filtered: bool  # whether the estimator is used, or else the measurements as they are
    ride_braking: float  # the comfort limits [m/s²], [m/s²], [m/s³]
    ride_acceleration: float
    ride_jerk: float
    gentle: float  # the acceleration that a correction may take [m/s²]
    response_time: float  # in which the vehicle can comfortably change its acceleration [s]
    small_error: float  # up to which a spacing error is left to the paper's terms [m]
    length: float  # [m]
    length_ahead: float  # [m]
    clearance: float  # the length ahead plus the safety margin [m]
    ahead_brake: float  # the hardest that the vehicle ahead may brake [m/s²]
    agreed_brake: float  # the least that it may promise to keep to, or 0 [m/s²]
    fallback_headway: float  # [s]
    fallback_ramp: float  # [s]
    range_noise: float  # the sensors' rated standard deviations [m], [m/s]
    speed_noise: float


def parameters_of(config: ControllerConfig) -> Records[Parameters]:
    """One :class:`Parameters` record."""
    car, scale = config.vehicle, scale_of(config.vehicle.length)
    return new_records(
        Parameters,
        period=config.control.period,
        latency=config.latency,
        lag=config.lag,
        shortest_lag=config.lag * (1.0 - config.safety.lag_tolerance),
        longest_lag=config.lag * (1.0 + config.safety.lag_tolerance),
        dead_time=car.dead_time,
        distance_scale=scale.distance,
        speed_scale=scale.speed,
        time_scale=scale.time,
        max_brake=car.max_brake,
        max_accel=car.max_accel,
        specific_power=car.specific_power,
        drag=car.drag,
        base_resistance=car.base_resistance,
        rolling=car.base_resistance,
        engine_drag=ENGINE_DRAG / car.mass if car.mass else 0.0,
        breathes=config.control.breathing and car.mass is not None,
        drafts=config.drafting and car.drag_area is not None,
        map_slope_error=GRAVITY * config.safety.map_grade_error,
        map_position_error=config.safety.map_position_error,
        spacing=config.spacing,
        headway=config.headway,
        least_headway=least_headway(config.control) + _damping_for_short_gaps(config),
        min_speed=config.min_speed,
        max_speed=config.max_speed,
        offset_free=config.control.offset_free,
        comfort=config.control.comfort,
        filtered=config.control.comfort or METHODS[config.control.method].broadcasts,
        ride_braking=min(config.ride.braking, car.max_brake),
        ride_acceleration=config.ride.acceleration,
        ride_jerk=config.ride.jerk,
        gentle=gentle_acceleration(config),
        response_time=response_time(config),
        small_error=min(car.length / 5, gentle_acceleration(config) / _spacing_gain(config)),
        length=car.length,
        length_ahead=config.length_ahead,
        clearance=config.length_ahead + config.safety.margin,
        ahead_brake=config.assumed_brake,
        agreed_brake=min(config.safety.agreed_braking or 0.0, config.assumed_brake),
        fallback_headway=config.safety.fallback_headway,
        fallback_ramp=config.safety.fallback_ramp,
        range_noise=config.range_noise,
        speed_noise=config.speed_noise,
    )


def gentle_acceleration(config: ControllerConfig) -> float:
    """The m/s² that a correction may take, which leaves as much again for the traffic."""
    return min(config.ride.acceleration, config.ride.braking, config.vehicle.max_brake / 2) / 2


def response_time(config: ControllerConfig) -> float:
    """Seconds in which the vehicle can build up its comfortable acceleration."""
    return max(
        config.ride.acceleration / config.ride.jerk + config.lag, 2.0 * config.control.period
    )


def first_stage_curvature(config: ControllerConfig) -> float:
    """The second derivative of the first stage's cost in its command, but for the jerk term."""
    period = config.control.period
    lever = config.headway + period / 2
    by_speed = config.alpha[0] * lever**2 + config.beta[0] + config.zeta[0]
    return float(period**2 * by_speed + config.gamma[0] * lever**2)


def _damping_for_short_gaps(config: ControllerConfig) -> float:
    """Seconds of headway, on changes of speed alone, that make up for the lag as well."""
    return config.lag / 2 if config.safety.agreed_braking else 0.0


def _spacing_gain(config: ControllerConfig) -> float:
    """About the command with which the MPC answers a spacing error, in 1/s²."""
    period = config.control.period
    pull = period * (config.headway + period / 2) * float(config.alpha.sum())
    return max(pull / first_stage_curvature(config), 1e-9)
