"""The terms of the cost and the limits that comfort softens, each with a value for every stage."""

import numpy as np

from platoon_mpc.control.methods.central.problem import Follower, StageLimits, Trajectory, clearance
from platoon_mpc.control.problem.constraints.comfort_limits import (
    ACCELERATION_STIFFNESS,
    BRAKING_STIFFNESS,
    FALLING_JERK_STIFFNESS,
    RISING_JERK_STIFFNESS,
)
from platoon_mpc.control.problem.constraints.guard_distance import GUARD_STIFFNESS
from platoon_mpc.control.problem.constraints.least_gap import GAP_STIFFNESS
from platoon_mpc.control.problem.constraints.safety_distance import SAFETY_STIFFNESS
from platoon_mpc.control.problem.constraints.speed_limits import SPEED_STIFFNESS
from platoon_mpc.support.types import Array


def costs(follower: Follower, own: Trajectory, ahead: Trajectory) -> dict[str, tuple[Array, Array]]:
    """Each term's weight and error. It costs ½ weight × error²."""
    config, horizon, now, _ = follower
    moved = ahead.distance - own.distance
    spacings = now.spacing + np.concatenate(([0.0], moved))
    errors = spacings - now.desired - now.headway * np.concatenate(([own.body.speed], own.speed))
    error, rate = errors[1:], np.diff(errors) / horizon.duration
    is_net = config.control.offset_free
    ours, theirs = (it.acceleration if is_net else it.plan for it in (own, ahead))
    unheeded = np.diff(ahead.distance, prepend=0.0) / horizon.duration - now.sensed_ahead_lead_speed
    wanted = now.closing_speed + now.closing_slope * (error - now.error)
    share = horizon.discount * horizon.duration / now.period
    near, far = now.near * share, now.closing_weight * share
    aim = (1.0 - now.coasts) * horizon.discount * now.steady_acceleration
    aim += now.coasts * (now.coasting_acceleration - horizon.added_resistance)
    return {
        "breathing": (now.breathing_weight * share, own.acceleration - aim),
        "spacing_error": (near * config.alpha, error),
        "relative_speed": (near * config.beta, ahead.speed - own.speed),
        "effort": (near * now.period**2 * config.zeta, -ours if ahead.is_leader else theirs - ours),
        "spacing_rate": (near * config.gamma, rate),
        "jerk": (share * (config.eta + now.smoothing * config.gamma), _ride(follower, own)[1]),
        "closing_speed": (far, rate - (1.0 - now.heeds_ahead) * unheeded + wanted),
        "closing_effort": (
            far * now.closing_time**2,
            now.heeds_ahead * ahead.acceleration - own.acceleration + now.closing_slope * rate,
        ),
    }


def margins(
    follower: Follower, limit: StageLimits, own: Trajectory, ahead: Trajectory
) -> dict[str, tuple[Array, Array]]:
    """Each limit's weight and margin. With comfort, a negative margin costs ½ weight × margin²."""
    config, horizon, now, _ = follower
    scale = now.own_curvature * horizon.duration / now.period
    conceded = now.conceded_speed * horizon.end
    safety = clearance(follower, own, ahead) + now.safety_conceded + conceded
    of_the_paper = {
        "max_speed": (scale * SPEED_STIFFNESS, limit.max_speed - own.speed),
        "safety": (scale * SAFETY_STIFFNESS, np.where(limit.too_close, 1.0, safety)),
    }
    if not config.control.comfort:
        return of_the_paper
    acceleration, jerk = _ride(follower, own)
    spacing = now.spacing + ahead.distance - own.distance
    real_speed = real_ahead_speed(follower, ahead)
    ahead_stop = spacing - config.lag * real_speed + real_speed**2 / (2 * config.assumed_brake)
    own_stop = now.guard_delay * own.speed + own.speed**2 / (2 * config.vehicle.max_brake)
    return of_the_paper | {
        "braking": (scale * BRAKING_STIFFNESS, now.most_braking + acceleration),
        "acceleration": (scale * ACCELERATION_STIFFNESS, now.most_acceleration - acceleration),
        "falling_jerk": (scale * FALLING_JERK_STIFFNESS, now.most_jerk + jerk),
        "rising_jerk": (scale * RISING_JERK_STIFFNESS, now.most_release - jerk),
        "least_gap": (scale * GAP_STIFFNESS, spacing - now.least_spacing),
        "guard": (
            scale * GUARD_STIFFNESS * horizon.fade,
            ahead_stop - own_stop - now.guard_room + conceded,
        ),
    }


def real_ahead_speed(follower: Follower, ahead: Trajectory) -> Array:
    """The speed of the predecessor itself, which trails that of its lead point."""
    lead = follower.config.lag * follower.horizon.fade * follower.now.sensed_ahead_acceleration
    return np.maximum(ahead.speed - lead, 0.0)


def _ride(follower: Follower, own: Trajectory) -> tuple[Array, Array]:
    """The real acceleration after each stage, which follows the plan's with a lag, and the jerk."""
    now, horizon = follower.now, follower.horizon
    real, aims = [now.acceleration], own.acceleration - now.unplanned_resistance
    for aim, share in zip(aims.tolist(), horizon.settling.tolist(), strict=True):
        real.append(real[-1] + share * (aim - real[-1]))
    return np.array(real[1:]), np.diff(real) / horizon.duration
