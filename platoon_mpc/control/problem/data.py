"""The numbers of one follower's problem.

The platoon's problem is a sum over neighbouring pairs. A follower holds the part that lies between
its predecessor and itself: one :data:`PAIR` record, and a :data:`STAGE` record for each of the p
stages. Its variable, ``point``, is the predecessor's plan followed by its own, p commands each.
"""

import numpy as np

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.parameters import first_stage_curvature
from platoon_mpc.control.problem.registry import CONSTRAINT_COUNT
from platoon_mpc.control.records import Records, fill, layout
from platoon_mpc.model.dynamics import actuate

PAIR = layout(
    # Set each step from the vehicle's own sensors.
    "spacing",  # front to front [m]
    "speed",  # v [m/s]
    "acceleration",  # the present one, after the lag [m/s²]
    "sensed_ahead_speed",  # [m/s]
    "sensed_ahead_acceleration",  # 0 without the estimator [m/s²]
    "sensed_ahead_lead_speed",  # the speed and acceleration of the point one lag ahead of it
    "sensed_ahead_command",
    "resistance",  # the deceleration that does not depend on speed: c₃g and a grade [m/s²]
    "unplanned_resistance",  # the estimated rest, which only `offset_free` plans for [m/s²]
    "desired",  # Δ [m]
    "headway",  # h [s]
    "brake_to",  # the v_min of the safety distance [m/s]
    "safe_command",  # the guard's limit on the first command [m/s²]
    "pace",  # the leader's speed, as far as it is known [m/s]
    # The range of commands: the vehicle's, or with `comfort` a narrower one [m/s²].
    "lowest_command",
    "highest_command",
    "lowest_first",  # the range at the first stage, which widens by `widening` at each
    "highest_first",
    "widening",
    # While a large error is being closed, the MPC follows a stand-in for the predecessor.
    "following_stand_in",  # 1 if so
    "stand_in_speed",  # added to the predecessor's [m/s]
    "stand_in_acceleration",  # [m/s²]
    # What the predecessor last said, for the estimator.
    "told_weight",  # 1 if it is fresh, falling to 0 with its age
    "told_mean",  # its acceleration over the last period [m/s²]
    "told_acceleration",  # and at the end of it
    "told_command",  # that of its lead point for the coming period
    "told_pace",
    "told_floor",
    "ahead_is_leader",
    "trust",  # the estimator's verdict on it, from 0 to 1
    "told_bias",  # the estimated acceleration less the told one [m/s²]
    # Set each step from what the predecessor says, or else from the radar.
    "floor",  # the least speed allowed [m/s]
    "ahead_speed",
    "ahead_drag",
    "ahead_resistance",
    "ahead_effort",  # 1 if the predecessor's plan is in the ζ term; the leader's is not
    # Fixed.
    "period",  # τ [s]
    "lag",  # [s]
    "dead_time",  # [s]
    "settling",  # the share of a change of command that the actuator makes in a period
    "own_curvature",  # the scale of the cost, per (m/s²)²
    "length_ahead",  # L [m]
    "reaction",  # r [s]
    "max_brake",  # −a_min [m/s²]
    "max_accel",  # a_max [m/s²]
    "drag",  # c₂ [1/m]
    "max_speed",  # v_max [m/s]
    "credit",  # 1 / 2B if the predecessor's braking distance counts, else 0 [s²/m]
    "net_effort",  # 1 if the ζ term compares accelerations, 0 if commands
)
STAGE = layout(
    # The weights α, β, ζ, γ and η.
    "alpha",
    "beta",
    "zeta",
    "gamma",
    "eta",
    # This step's limits, from ``bounds``.
    "min_command",
    "max_command",
    "min_speed",
    "max_speed",
    "waived",  # 1 if no command can keep the safety distance
    # The constraints' Lagrange multipliers at the last solution.
    multipliers=(np.float64, (CONSTRAINT_COUNT,)),
)


def new_pair(config: ControllerConfig) -> Records:
    """One :data:`PAIR` record, with its fixed fields filled in."""
    car = config.vehicle
    return fill(
        np.zeros(1, PAIR),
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


def new_stages(config: ControllerConfig) -> Records:
    """The :data:`STAGE` records, with their weights filled in."""
    stages = np.zeros(config.control.horizon, STAGE)
    return fill(
        stages,
        alpha=config.alpha,
        beta=config.beta,
        zeta=config.zeta,
        gamma=config.gamma,
        eta=config.eta,
    )
