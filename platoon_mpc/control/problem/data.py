"""The numbers of one follower's problem.

The platoon's problem is a sum over neighbouring pairs. A follower holds the part that lies between
its predecessor and itself: one :class:`Pair` record, and a :class:`Stage` record for each of the p
stages. Its variable, ``point``, is the predecessor's plan followed by its own, p commands each.
"""

from typing import Annotated

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.parameters import first_stage_curvature
from platoon_mpc.control.problem.registry import CONSTRAINT_COUNT
from platoon_mpc.control.records import Record, Records, new_records
from platoon_mpc.model.dynamics import actuate
from platoon_mpc.support.types import Array


class Pair(Record):
    """What holds for the whole horizon."""

    # Set each step from the vehicle's own sensors.
    spacing: float  # front to front [m]
    speed: float  # v [m/s]
    acceleration: float  # the present one, after the lag [m/s²]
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
    # The range of commands: the vehicle's, or with `comfort` a narrower one [m/s²].
    lowest_command: float
    highest_command: float
    lowest_first: float  # the range at the first stage, which widens by `widening` at each
    highest_first: float
    widening: float
    # While a large error is being closed, the MPC follows a stand-in for the predecessor.
    following_stand_in: bool
    stand_in_speed: float  # added to the predecessor's [m/s]
    stand_in_acceleration: float  # [m/s²]
    # What the predecessor last said over the vehicle-to-vehicle radio, for the estimator.
    v2v_weight: float  # 1 if it is fresh, falling to 0 with its age
    v2v_mean: float  # its acceleration over the last period [m/s²]
    v2v_acceleration: float  # and at the end of it
    v2v_command: float  # that of its lead point for the coming period
    v2v_leader_speed: float
    v2v_floor: float
    ahead_is_leader: bool
    trust: float  # the estimator's verdict on it, from 0 to 1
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
    settling: float  # the share of a change of command that the actuator makes in a period
    own_curvature: float  # the scale of the cost, per (m/s²)²
    length_ahead: float  # L [m]
    reaction: float  # r [s]
    max_brake: float  # −a_min [m/s²]
    max_accel: float  # a_max [m/s²]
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
    car = config.vehicle
    return new_records(
        Pair,
        period=config.control.period,
        lag=config.lag,
        dead_time=car.dead_time,
        settling=1.0 - actuate(1.0, 0.0, config.lag, config.control.period)[1],
        own_curvature=first_stage_curvature(config),
        lowest_command=-car.max_brake,
        lowest_first=-car.max_brake,
        highest_command=car.max_accel,
        highest_first=car.max_accel,
        length_ahead=config.length_ahead,
        reaction=car.reaction,
        max_brake=car.max_brake,
        max_accel=car.max_accel,
        drag=car.drag,
        max_speed=config.max_speed,
        credit=(config.safety.distance == "relative") / (2 * config.assumed_brake),
        net_effort=config.control.offset_free,
    )


def new_stages(config: ControllerConfig) -> Records[Stage]:
    """The :class:`Stage` records, with their weights filled in."""
    return new_records(
        Stage,
        config.control.horizon,
        alpha=config.alpha,
        beta=config.beta,
        zeta=config.zeta,
        gamma=config.gamma,
        eta=config.eta,
    )
