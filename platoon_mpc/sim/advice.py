"""Warn of a desired spacing that the followers will not be allowed to keep."""

import dataclasses
import math
from collections.abc import Sequence

from platoon_mpc.control.config import ControllerConfig, controller_configs
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.pilot.cruise import cruising_distance, cruising_limit
from platoon_mpc.control.timing import least_headway
from platoon_mpc.settings.registry import CUSTOM
from platoon_mpc.settings.schema import Settings, desired_spacing
from platoon_mpc.sim.plant import Plant

_PERIODS = (2.0, 1.0, 0.5, 0.4, 0.25, 0.2, 0.1, 0.05)
_FARTHEST = 20_000.0
# Advice leaves this many metres for the steady spacing error, and three sigmas for noise.
_SPARE, _SPARE_SIGMAS, _SECONDS_PER_SPEED_ERROR = 0.3, 3.0, 4.0


def spacing_warnings(settings: Settings, speeds: Sequence[float], by_the_clock: bool) -> list[str]:
    """Warnings with values that work, if the spacing cannot be held over the leader's speeds."""
    warnings, headway = _for_the_guard(settings, speeds, by_the_clock)
    return [*warnings, *_for_the_method(settings, headway)]


def _least_headway(settings: Settings) -> float:
    """What our method needs to be string stable. That of a user's controller is unknown."""
    return 0.0 if settings.control.method == CUSTOM else least_headway(settings.control) - 1e-9


def _for_the_method(settings: Settings, for_the_guard: float) -> list[str]:
    least, control = _least_headway(settings), settings.control
    if settings.platoon.headway >= least:
        return []
    return [
        f"at a period of {control.period:g} s, --method {control.method} is string stable only "
        "with more headway, so the spacing will change with the speed for a while; use "
        f"--headway {_rounded_up(max(least, for_the_guard), 2)}, or --method sweep"
    ]


def _for_the_guard(
    settings: Settings, speeds: Sequence[float], by_the_clock: bool
) -> tuple[list[str], float]:
    """The warning if there is one, and the headway that it advises or else 0."""
    platoon, faults, headway = settings.platoon, settings.faults, 0.0
    if settings.control.method == CUSTOM and not settings.safety.guard:
        return [], headway
    # The spacing that is needed is convex in speed, so the ends of the range decide.
    ends = {min(float(speed), platoon.max_speed) for speed in (min(speeds), max(speeds))}
    shortfalls = [(*_shortfall(settings, speed, by_the_clock), speed) for speed in ends]
    missing, vehicle, speed = max(shortfalls)
    if not missing:
        return [], headway
    desired = desired_spacing(platoon, speed)
    noise = faults.range_noise + _SECONDS_PER_SPEED_ERROR * faults.speed_noise
    more = missing + _SPARE + _SPARE_SIGMAS * noise
    cures = [f"--spacing {_rounded_up(platoon.spacing + more, 1)}"]
    if all(at > 1.0 for lack, _, at in shortfalls if lack):
        longer = max((lack + more - missing) / at for lack, _, at in shortfalls if lack)
        headway = max(platoon.headway + longer, _least_headway(settings))
        cures.append(f"--headway {_rounded_up(headway, 2)}")
    if period := _period_that_works(settings, ends, by_the_clock):
        cures.append(f"--period {period:g}")
    return [
        f"at {speed:.3g} m/s and a period of {settings.control.period:g} s, vehicle {vehicle} "
        f"needs a spacing of at least {_rounded_up(desired + missing, 1)} m to stop safely, and "
        f"will drop back from the desired {desired:.4g} m; use {' or '.join(cures)}"
    ], headway


def _shortfall(settings: Settings, speed: float, by_the_clock: bool) -> tuple[float, int]:
    """Metres that the desired spacing lacks, and the follower that needs the most."""
    desired = spacing = desired_spacing(settings.platoon, speed)
    neediest, seen = 0, set()
    for config in controller_configs(settings, by_the_clock):
        kind = dataclasses.replace(config.vehicle, id=1, name=""), config.length_ahead
        if kind not in seen and not _can_hold(settings, config, speed, spacing):
            low, spacing, neediest = spacing, _FARTHEST, config.vehicle.id
            while spacing - low > 0.02:
                middle = (low + spacing) / 2
                holds = _can_hold(settings, config, speed, middle)
                low, spacing = (low, middle) if holds else (middle, spacing)
        seen.add(kind)
    return spacing - desired, neediest


def _can_hold(settings: Settings, config: ControllerConfig, speed: float, spacing: float) -> bool:
    car, sensed = config.vehicle, Measurement(speed, spacing, speed)
    if spacing < cruising_distance(config, sensed):
        return False
    holding = min(Plant(car, settings, 0.0, speed).holding_command(), car.max_accel)
    return cruising_limit(config, sensed, holding) >= holding


def _period_that_works(settings: Settings, speeds: set[float], by_the_clock: bool) -> float | None:
    for period in _PERIODS:
        if (settings.control.deadline or 0.0) < period < settings.control.period:
            control = dataclasses.replace(settings.control, period=period)
            changed = dataclasses.replace(settings, control=control)
            if not any(_shortfall(changed, speed, by_the_clock)[0] for speed in speeds):
                return period
    return None


def _rounded_up(value: float, digits: int) -> str:
    return f"{math.ceil(value * 10**digits) / 10**digits:g}"
