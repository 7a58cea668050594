"""One follower's share of the platoon's problem, in its predecessor's plan and its own.

    J = ½ Σₛ α (spacing − Δ − headway·v)² + β (v_ahead − v)² + τ² ζ (u_ahead − u)²

``point`` is the predecessor's plan followed by the follower's own, p commands each. ``pair`` is
an array of one :data:`PAIR` record, and ``stages`` has a :data:`STAGE` record per stage.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.linalg import add_outer, add_scaled
from platoon_mpc.model.weights import Array

Records = NDArray[Any]

PAIR = np.dtype(
    [
        (name, np.float64)
        for name in (
            # Set anew each step, from the measurement.
            "spacing",
            "speed",
            "resistance",
            "desired",
            "headway",
            "brake_to",
            "safe_command",
            # Set anew each step, from the predecessor's opening message or else the radar.
            "floor",
            "ahead_speed",
            "ahead_drag",
            "ahead_resistance",
            "ahead_effort",
            # Fixed.
            "period",
            "length_ahead",
            "reaction",
            "max_brake",
            "max_accel",
            "drag",
            "max_speed",
            "credit",
            "net_effort",
        )
    ]
)
STAGE = np.dtype(
    [
        (name, np.float64)
        for name in (
            "alpha",
            "beta",
            "zeta",
            "max_command",
            "min_speed",
            "max_speed",
            "waived",
            "safety_multiplier",
        )
    ]
)

POSITION, SPEED, EFFORT = range(3)
MAX_COMMAND, MIN_COMMAND, MAX_SPEED, MIN_SPEED, SAFETY = range(5)
ROWS_PER_STAGE = 5


@kernel
def roll_out(
    plan: Array, speed: float, drag: float, resistance: float, period: float, net_effort: float
) -> tuple[Array, Array]:
    """Distance, speed and effort, indexed [stage, quantity], and their gradients in the plan.

    Effort is what the ζ term compares: the command, or with ``net_effort`` = 1 the acceleration.
    """
    horizon = len(plan)
    values, gradients = np.empty((horizon, 3)), np.zeros((horizon, 3, horizon))
    position = 0.0
    for stage in range(horizon):
        loss = drag * speed * speed + resistance
        for j in range(stage + 1):
            d_position = gradients[stage - 1, POSITION, j] if j < stage else 0.0
            d_speed = gradients[stage - 1, SPEED, j] if j < stage else 0.0
            d_command = 1.0 if j == stage else 0.0
            d_loss = 2.0 * drag * speed * d_speed
            d_acceleration = d_command - d_loss
            gradients[stage, POSITION, j] = d_position + period * (
                d_speed + period * d_acceleration / 2
            )
            gradients[stage, SPEED, j] = d_speed + period * d_acceleration
            gradients[stage, EFFORT, j] = d_command - net_effort * d_loss
        acceleration = plan[stage] - loss
        position += period * (speed + period * acceleration / 2)
        speed += period * acceleration
        values[stage, POSITION] = position
        values[stage, SPEED] = speed
        values[stage, EFFORT] = plan[stage] - net_effort * loss
    return values, gradients


@kernel
def roll_out_ahead(pair: Records, point: Array) -> tuple[Array, Array]:
    """:func:`roll_out` for the predecessor."""
    it = pair[0]
    return roll_out(
        point[: len(point) // 2],
        it["ahead_speed"],
        it["ahead_drag"],
        it["ahead_resistance"],
        it["period"],
        it["net_effort"],
    )


@kernel
def safety_distance(pair: Records, speed: float, ahead_speed: float) -> tuple[float, float, float]:
    """L + r v + (v − v_min)² / 2b − credit (v_ahead − v_min)², and its slopes in v and v_ahead."""
    it = pair[0]
    own, ahead = max(speed - it["brake_to"], 0.0), max(ahead_speed - it["brake_to"], 0.0)
    distance = it["length_ahead"] + it["reaction"] * speed + own * own / (2.0 * it["max_brake"])
    return (
        distance - it["credit"] * ahead * ahead,
        it["reaction"] + own / it["max_brake"],
        -2.0 * it["credit"] * ahead,
    )


@kernel
def linearise(pair: Records, stages: Records, point: Array) -> tuple[Array, Array, Array, Array]:
    """The convex model min ½ dᵀHd + gᵀd, A d ≤ b for a step d from ``point``.

    H is the Gauss-Newton Hessian plus the curvature of the safety distance. Row
    ``ROWS_PER_STAGE × stage + kind`` of A and b is one stage's constraint of one kind.
    """
    it, p = pair[0], len(stages)
    ahead, d_ahead = roll_out_ahead(pair, point)
    own, d_own = roll_out(
        point[p:], it["speed"], it["drag"], it["resistance"], it["period"], it["net_effort"]
    )
    H, g = np.zeros((2 * p, 2 * p)), np.zeros(2 * p)
    A, b = np.zeros((ROWS_PER_STAGE * p, 2 * p)), np.empty(ROWS_PER_STAGE * p)
    slopes = np.zeros((3, 2 * p))
    for s in range(p):
        stage, row = stages[s], ROWS_PER_STAGE * s
        speed = own[s, SPEED]
        spacing = it["spacing"] + ahead[s, POSITION] - own[s, POSITION]
        needed, by_speed, by_ahead_speed = safety_distance(pair, speed, ahead[s, SPEED])
        for j in range(s + 1):
            d_speed = d_own[s, SPEED, j]
            slopes[POSITION, j] = d_ahead[s, POSITION, j]
            slopes[POSITION, p + j] = -d_own[s, POSITION, j] - it["headway"] * d_speed
            slopes[SPEED, j] = d_ahead[s, SPEED, j]
            slopes[SPEED, p + j] = -d_speed
            slopes[EFFORT, j] = it["ahead_effort"] * d_ahead[s, EFFORT, j]
            slopes[EFFORT, p + j] = -d_own[s, EFFORT, j]
            A[row + MAX_SPEED, p + j] = d_speed
            A[row + MIN_SPEED, p + j] = -d_speed
            if not stage["waived"]:
                A[row + SAFETY, j] = by_ahead_speed * d_ahead[s, SPEED, j] - d_ahead[s, POSITION, j]
                A[row + SAFETY, p + j] = by_speed * d_speed + d_own[s, POSITION, j]
        errors = (
            spacing - it["desired"] - it["headway"] * speed,
            ahead[s, SPEED] - speed,
            it["ahead_effort"] * ahead[s, EFFORT] - own[s, EFFORT],
        )
        weights = (stage["alpha"], stage["beta"], it["period"] ** 2 * stage["zeta"])
        for term in range(3):
            add_outer(H, weights[term], slopes[term])
            add_scaled(g, weights[term] * errors[term], slopes[term])
        if speed > it["brake_to"]:
            add_outer(H, stage["safety_multiplier"] / it["max_brake"], A[row + MAX_SPEED])
        A[row + MAX_COMMAND, p + s] = 1.0
        A[row + MIN_COMMAND, p + s] = -1.0
        b[row + MAX_COMMAND] = stage["max_command"] - point[p + s]
        b[row + MIN_COMMAND] = point[p + s] + it["max_brake"]
        b[row + MAX_SPEED] = stage["max_speed"] - speed
        b[row + MIN_SPEED] = speed - stage["min_speed"]
        b[row + SAFETY] = 1.0 if stage["waived"] else spacing - needed
    return H, g, A, b


@kernel
def take_step(
    pair: Records, stages: Records, point: Array, step: Array, multipliers: Array
) -> None:
    """Add ``step`` to the end of ``point``, and keep the multipliers for the next model."""
    p = len(stages)
    add_scaled(point[2 * p - len(step) :], 1.0, step)
    for s in range(p):
        point[p + s] = min(max(point[p + s], -pair[0]["max_brake"]), stages[s]["max_command"])
        stages[s]["safety_multiplier"] = multipliers[ROWS_PER_STAGE * s + SAFETY]
