"""What can be said of settings before anything drives: the contents of analysis.json."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.cruise import cruising_limit, cruising_widening
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.methods.central.problem import braking_credit
from platoon_mpc.leader.motion import LeaderMotion
from platoon_mpc.model.vehicle import safe_spacing
from platoon_mpc.settings.loading import settings_values
from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.schema import Settings, desired_spacings
from platoon_mpc.studies.stability.assumptions import check_assumptions
from platoon_mpc.studies.stability.linear_loop import (
    ClosedLoop,
    closed_loop,
    holding_commands,
    is_schur,
    speed_response,
)
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.progress import ProgressBar
from platoon_mpc.support.types import Array

FORMAT = 1
MOST_FOLLOWERS = 1000

_SPEEDS, _FREQUENCIES = 9, 400
_LOWEST_FREQUENCY = 1e-3
# Every gain tends to 1 at low frequency, so a verdict needs some allowance.
_LARGEST_STABLE_GAIN = 1.0001
# Followers also act on those ahead, so a ratio to a vehicle that all but stands still says nothing.
_FAINTEST = 1e-3


class Analysis(NamedTuple):
    """``values`` go to analysis.json. ``gains`` is indexed [frequency, follower], if stable."""

    values: dict[str, Any]
    without_drag: ClosedLoop
    frequencies: Array
    gains: Array | None


def check_analysable(settings: Settings) -> None:
    """Raise ``InputError`` for a platoon too long to analyse, or one that is not the MPC's."""
    if settings.control.controller:
        raise InputError("analyze knows only our MPC; try your controller with compare or batch")
    if (count := len(settings.platoon.followers)) > MOST_FOLLOWERS:
        raise InputError(
            f"the platoon has {count} followers; the closed-loop matrix is dense, "
            f"so analyze takes at most {MOST_FOLLOWERS} (see --followers)"
        )


def left_out(settings: Settings) -> list[str]:
    """What these settings have and the linear loop has not, each to follow "leave out"."""
    faults, control, followers = settings.faults, settings.control, settings.platoon.followers
    broadcasts = METHODS[control.method].broadcasts
    omissions = {
        "that beacons are at least a period old, which raises the gains (compare measures them)": (
            broadcasts
        ),
        "that --method paper stops short of the optimum": (
            control.method == "paper" and control.horizon > 1
        ),
        "the estimator, in whose place the state is taken as known": broadcasts or control.comfort,
        "comfort's soft limits, and the terms that take over as an error grows": control.comfort,
        "radio faults, and sensor noise but for the weight on jerk that it adds with comfort": (
            faults.disturb_messages or faults.range_noise or faults.speed_noise
        ),
        "the term that lets the gap breathe, so they hold for --no-breathing": (
            control.comfort and control.breathing and any(car.mass for car in followers)
        ),
        "the followers' dead time": any(car.dead_time for car in followers),
        "--lag-factor": faults.lag_factor != 1.0,
    }
    return [omission for omission, applies in omissions.items() if applies]


def analyze(settings: Settings, motion: LeaderMotion, speed: float) -> Analysis:
    """Analyse the loop over the speed range, and more closely at this cruising speed."""
    platoon = settings.platoon
    speeds = np.linspace(platoon.min_speed, platoon.max_speed, _SPEEDS).tolist()
    speeds = sorted({*speeds, speed})
    progress, radii = ProgressBar(len(speeds) + 2, "matrices"), []
    for each in speeds:
        radii.append(closed_loop(settings, each).spectral_radius())
        progress.update(len(radii))
    without_drag, cruise = closed_loop(settings, None), closed_loop(settings, speed)
    radius, settles = without_drag.spectral_radius(), is_schur(radii[speeds.index(speed)])
    progress.update(len(radii) + 1)
    errors = cruise.steady_error if settles else None
    frequencies = _frequencies(cruise, settings.control.period)
    gains = np.abs(speed_response(settings, cruise, frequencies)) if settles else None
    progress.close()
    values = {
        "format": FORMAT,
        "stable": is_schur(max(radius, *radii)),
        "assumptions": {
            name: {"holds": not breaches, "breaches": [it._asdict() for it in breaches]}
            for name, breaches in check_assumptions(settings, motion).items()
        },
        "closed_loop": {
            "state": without_drag.blocks,
            "spectral_radius": radius,
            "schur": is_schur(radius),
        },
        "with_drag": {"speed_mps": speeds, "spectral_radius": radii, "schur": is_schur(max(radii))},
        "speed_mps": speed,
        "ids": [car.id for car in platoon.followers],
        "steady_spacing_error_m": None if errors is None else errors.tolist(),
        "string_stability": None if gains is None else _string_stability(frequencies, gains),
        "constrained": [] if errors is None else list(_constrained(settings, speed, errors)),
        "left_out": left_out(settings),
        "settings": settings_values(settings),
    }
    return Analysis(values, without_drag, frequencies, gains)


def gains_over_predecessor(gains: Array) -> Array:
    """Each follower's gain over that of the vehicle ahead; NaN where that one hardly moves."""
    ahead = np.column_stack((np.ones(len(gains)), gains[:, :-1]))
    return gains / np.where(ahead > _FAINTEST, ahead, np.nan)


def _frequencies(loop: ClosedLoop, period: float) -> Array:
    """Up to the Nyquist frequency, with those of lightly damped poles, whose peaks are narrow."""
    poles = loop.eigenvalues()
    angles = np.angle(poles[1.0 - np.abs(poles) < 0.05 * np.angle(poles)])
    grid = np.geomspace(_LOWEST_FREQUENCY, np.pi / period, _FREQUENCIES)
    return np.union1d(grid, np.round(angles / period, 6))


def _string_stability(frequencies: Array, gains: Array) -> dict[str, Any]:
    verdicts = {}
    for name, ratio in (
        ("from_leader", gains),
        ("from_predecessor", gains_over_predecessor(gains)),
    ):
        known = np.nan_to_num(ratio)
        verdicts[name] = {
            "stable": bool(known.max() <= _LARGEST_STABLE_GAIN),
            "peak_gain": known.max(axis=0).tolist(),
            "peak_frequency_radps": frequencies[known.argmax(axis=0)].tolist(),
        }
    return verdicts


def _constrained(settings: Settings, speed: float, errors: Array) -> Iterator[dict[str, Any]]:
    """The followers that a constraint keeps from the predicted steady state.

    With comfort, the spacing policy widens the spacing before the constraint itself is reached.
    """
    platoon = settings.platoon
    brake_to = platoon.min_speed if speed >= platoon.min_speed else 0.0
    spacings = np.array(desired_spacings(platoon, speed)) + errors
    for config, spacing, holding in zip(
        controller_configs(settings), spacings, holding_commands(settings, speed), strict=True
    ):
        car, sensed = config.vehicle, Measurement(speed, spacing, speed)
        credit = braking_credit(config) * (speed - brake_to) ** 2
        needed = safe_spacing(car, config.length_ahead, speed, brake_to) - credit
        guard = cruising_limit(config, sensed, holding)
        if config.control.comfort:
            spacing = min(spacing, config.spacing + config.headway * speed)
        widened = config.control.comfort and cruising_widening(config, sensed, holding) > 1e-6
        for constraint, is_active in (
            ("speed limits", speed >= platoon.max_speed or speed == brake_to),
            ("command limits", not -car.max_brake < holding < car.max_accel),
            ("safety distance", spacing < needed),
            ("guard", guard < holding or widened),
        ):
            if is_active:
                yield {"vehicle": car.id, "constraint": constraint}
                break
