"""The numbers of one follower's problem.

The platoon's problem is a sum over neighbouring pairs. A follower holds the part that lies between
its predecessor and itself: one :data:`PAIR` record, and a :data:`STAGE` record for each of the p
stages. Its variable, ``point``, is the predecessor's plan followed by its own, p commands each.
"""

import numpy as np

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.problem.registry import CONSTRAINT_COUNT
from platoon_mpc.control.records import Records, fill, layout

PAIR = layout(
    # Set each step from the vehicle's own sensors.
    "spacing",  # front to front [m]
    "speed",  # v [m/s]
    "sensed_ahead_speed",  # [m/s]
    "resistance",  # the deceleration that does not depend on speed: c₃g and a grade [m/s²]
    "desired",  # Δ [m]
    "headway",  # h [s]
    "brake_to",  # the v_min of the safety distance [m/s]
    "safe_command",  # the guard's limit on the first command [m/s²]
    # Set each step from what the predecessor says, or else from the radar.
    "floor",  # the least speed allowed [m/s]
    "ahead_speed",
    "ahead_drag",
    "ahead_resistance",
    "ahead_effort",  # 1 if the predecessor's plan is in the ζ term; the leader's is not
    # Fixed.
    "period",  # τ [s]
    "lag",  # [s]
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
    # The weights α, β and ζ.
    "alpha",
    "beta",
    "zeta",
    # This step's limits, from ``bounds``.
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
    return fill(stages, alpha=config.alpha, beta=config.beta, zeta=config.zeta)
