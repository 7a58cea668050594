"""The numbers of one follower's problem.

The platoon's problem is a sum over neighbouring pairs. A follower holds the part that lies between
its predecessor and itself: one :class:`Pair` record, and a :class:`Stage` record for each of the p
stages. Its variable, ``point``, is the predecessor's plan followed by its own, p commands each.
"""

from typing import Annotated

import numpy as np

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.parameters import first_stage_curvature, gentle_acceleration, response_time
from platoon_mpc.control.problem.registry import CONSTRAINT_COUNT, CONSTRAINTS
from platoon_mpc.control.records import Record, Records, new_records
from platoon_mpc.model.dynamics import actuate
from platoon_mpc.settings.horizon import stage_durations
from platoon_mpc.support.types import Array

# An acceleration that nobody has promised to hold fades with this time constant, in seconds.
ACCELERATION_LASTS = 2.0
# With comfort, a stage counts for less by a factor of e for each so many response times.
FORESIGHT = 4.6
# The weight on jerk per noise, in the units that the vehicle's own ride gives.
_SMOOTHING = 20.0


class Pair(Record):
    """What holds for the whole horizon."""

    # Set each step from the vehicle's own sensors.
    spacing: float  # front to front [m]
    speed: float  # v [m/s]
    acceleration: float  # the present one, after the lag [m/s²]
    own_speed: float  # of the vehicle itself, and not of its lead point [m/s]
    sensed_ahead_speed: float  # [m/s]
    sensed_ahead_acceleration: float  # 0 without the estimator [m/s²]
    sensed_ahead_lead_speed: float  # the speed and acceleration of the point one lag ahead of it
    sensed_ahead_command: float
    base_resistance: float  # the part that does not depend on speed: c₃g and a grade [m/s²]
    unplanned_resistance: float  # the estimated rest, which only `offset_free` plans for [m/s²]
    desired: float  # Δ [m]
    headway: float  # h [s]
    brake_to: float  # the v_min of the safety distance [m/s]
    safe_command: float  # the guard's limit on the first command [m/s²]
    leader_speed: float  # as far as it is known [m/s]
    # Set each step on a road, by ``preview``.
    lead_slope: float  # the grade's resistance at the lead point, less that at the vehicle [m/s²]
    speed_limit: float  # the first stage's [m/s]
    lowest_speed_limit: float  # of all stages [m/s]
    # Set each step with `comfort`, by ``lookahead``.
    error: float  # the present spacing error [m]
    near: float  # the weight of the terms for small errors, from 1 down to 0 for a large one
    closing_speed: float  # φ: the wanted one [m/s]
    closing_slope: float  # its derivative in the error [1/s]
    closing_weight: float
    closing_time: float  # [s]
    heeds_ahead: float  # 1, or down to 0 if the predecessor is too far ahead to matter
    most_braking: float  # [m/s²]
    most_acceleration: float
    most_jerk: float  # downward and upward [m/s³]
    most_release: float
    speed_tolerance: float  # over v_max, which noise needs to be made up for [m/s]
    queue_speed: float  # the most that is worth reaching behind a slow leader [m/s]
    overspeed: float  # what is still allowed of a start above v_max [m/s]
    gentle: float  # the deceleration at which that is taken back [m/s²]
    least_spacing: float  # [m]
    guard_room: float  # what the guard needs beyond `stopping_room` [m]
    safety_conceded: float  # of the safety distance [m]
    conceded_speed: float  # at which the room may go on shrinking after a cut-in [m/s]
    # Set each step for a vehicle whose gap breathes, by ``spacing.breathing``.
    breathing_weight: float
    steady_acceleration: float  # [m/s²]
    coasting_acceleration: float  # with neither fuel nor brakes [m/s²]
    coasts: float  # how far it aims at the latter, from 0 to 1
    # What the predecessor last said over the vehicle-to-vehicle radio, for the estimator.
    v2v_weight: float  # 1 if it is fresh, falling to 0 with its age
    v2v_age: int  # that of a beacon; 0 for any other message [steps]
    v2v_speed: float  # by a beacon, carried on to the present [m/s]
    v2v_mean: float  # its acceleration over the last period [m/s²]
    v2v_acceleration: float  # and at the end of it
    v2v_command: float  # that of its lead point for the coming period
    v2v_leader_speed: float
    v2v_floor: float
    ahead_is_leader: bool
    trust: float  # the estimator's verdict on it, from 0 to 1
    distrusts: bool  # while its beacons are ignored, for being at odds with the radar
    v2v_bias: float  # the estimated acceleration less the one that it said [m/s²]
    # Set each step from what the predecessor says, or else from the radar.
    floor: float  # the least speed allowed [m/s]
    ahead_speed: float
    ahead_drag: float
    ahead_base_resistance: float
    ahead_effort: float  # 1 if the predecessor's plan is in the ζ term; the leader's is not
    # Fixed.
    period: float  # τ [s]
    lag: float  # [s]
    dead_time: float  # [s]
    comfort: bool
    constraints: int  # how many of the registry's apply
    smoothing: float  # the weight on jerk that noise adds, over γ [s⁴]
    guard_delay: float  # before full braking acts on the lead point, as the guard has it [s]
    ahead_brake: float  # B [m/s²]
    own_curvature: float  # the scale of the cost, per (m/s²)²
    length_ahead: float  # L [m]
    reaction: float  # r [s]
    max_brake: float  # −a_min [m/s²]
    max_accel: float  # a_max [m/s²]
    specific_power: float  # [W/kg]
    drag: float  # c₂ [1/m]
    max_speed: float  # v_max [m/s]
    credit: float  # 1 / 2B if the predecessor's braking distance counts, else 0 [s²/m]
    net_effort: bool  # whether the ζ term compares accelerations, or else commands


class Stage(Record):
    """What differs from stage to stage."""

    # The weights α, β, ζ, γ and η.
    alpha: float
    beta: float
    zeta: float
    gamma: float
    eta: float
    # Its place in the horizon.
    start: float  # [s]
    duration: float  # [s]
    lag_left: float  # the acceleration that the lag still holds back at its end, per jerk [s]
    discount: float  # how much it counts for being that far off
    fade: float  # the share that is left of an acceleration that nobody has promised to hold
    share: float  # the factor on its weights: the discount, for each period that it lasts
    softness: float  # of a soft constraint that is as stiff as the tracking terms; 0 makes it hard
    # What it meets along the road, from ``preview``.
    added_resistance: float  # beyond the first stage's [m/s²]
    added_engine: float  # what the power gives at its speed, beyond the present one [m/s²]
    speed_limit: float  # with room to brake for the lower ones after it [m/s]
    # This step's limits, from ``bounds``.
    min_command: float
    max_command: float
    min_speed: float
    max_speed: float
    waived: bool  # whether no command can keep the safety distance
    # The constraints' Lagrange multipliers at the last solution.
    multipliers: Annotated[Array, CONSTRAINT_COUNT]


def new_pair(config: ControllerConfig) -> Records[Pair]:
    """One :class:`Pair` record, with its fixed fields filled in."""
    car, control = config.vehicle, config.control
    return new_records(
        Pair,
        period=config.control.period,
        lag=config.lag,
        dead_time=car.dead_time,
        comfort=control.comfort,
        constraints=CONSTRAINT_COUNT if control.comfort else len(CONSTRAINTS),
        smoothing=_smoothing(config) if control.comfort else 0.0,
        guard_delay=config.lag * config.safety.lag_tolerance + control.period + config.latency,
        ahead_brake=config.assumed_brake,
        near=1.0,
        overspeed=np.inf,
        lowest_speed_limit=np.inf,
        speed_limit=np.inf,
        own_curvature=first_stage_curvature(config),
        length_ahead=config.length_ahead,
        reaction=car.reaction,
        max_brake=car.max_brake,
        max_accel=car.max_accel,
        specific_power=car.specific_power,
        drag=car.drag,
        max_speed=config.max_speed,
        credit=(config.safety.distance == "relative") / (2 * config.assumed_brake),
        net_effort=config.control.offset_free,
    )


def new_stages(config: ControllerConfig) -> Records[Stage]:
    """The :class:`Stage` records, with their weights filled in."""
    period, comfort = config.control.period, config.control.comfort
    duration = stage_durations(config.control)
    start = np.cumsum(duration) - duration
    middle = start + (duration - period) / 2
    discount = np.exp(-middle * comfort / (FORESIGHT * response_time(config)))
    held_back = np.array([actuate(1.0, 0.0, config.lag, each)[1] for each in duration])
    return new_records(
        Stage,
        config.control.horizon,
        alpha=config.alpha,
        beta=config.beta,
        zeta=config.zeta,
        gamma=config.gamma,
        eta=config.eta,
        speed_limit=np.inf,
        start=start,
        duration=duration,
        lag_left=duration * held_back / (1.0 - held_back),
        discount=discount,
        fade=np.exp(-middle / ACCELERATION_LASTS),
        share=discount * duration / period,
        softness=comfort * period / duration / first_stage_curvature(config),
    )


def _smoothing(config: ControllerConfig) -> float:
    """A slow answer needs a horizon that is long enough to see what comes of it."""
    time = response_time(config)
    seen = min(stage_durations(config.control).sum() / (2.0 * time), 1.0)
    return float(_SMOOTHING * time**3 * seen**2 * config.speed_noise / gentle_acceleration(config))
