"""Warn of a desired spacing that the followers will not be allowed to keep."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

from platoon_mpc.control.agreement.cruise import agreed_spacings
from platoon_mpc.control.config import ControllerConfig, controller_configs, newcomer_config
from platoon_mpc.control.cruise import cruising_distance, cruising_limit
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.timing import least_headway
from platoon_mpc.settings.events import Event
from platoon_mpc.settings.registry import CUSTOM
from platoon_mpc.settings.schema import Settings, all_vehicles, platoon_scale
from platoon_mpc.sim.guarantee import voiding_choices
from platoon_mpc.sim.plant import Plant
from platoon_mpc.support.text import rounded_up
from platoon_mpc.support.types import Array

_PERIODS = (2.0, 1.0, 0.5, 0.4, 0.25, 0.2, 0.1, 0.05, 0.02)
_FARTHEST = 20_000.0
_MOST_TUNES_CHECKED = 5
# Advice leaves a car this many metres for the steady spacing error, and three sigmas for noise.
_SPARE, _SPARE_SIGMAS, _SECONDS_PER_SPEED_ERROR = 0.3, 3.0, 4.0
# The metres to which a car's need is found, and the m/s below which no headway helps it.
_RESOLUTION, _CRAWL = 0.02, 1.0


class _Shortfall(NamedTuple):
    """The metres that a follower's ``desired`` spacing lacks at a speed."""

    missing: float
    vehicle: int
    speed: float
    desired: float


def run_warnings(settings: Settings, leader_speed: Array | None, by_the_clock: bool) -> list[str]:
    """All that need the leader's speed by step, which is None if somebody else drives it."""
    return [
        *spacing_warnings(settings, _speeds_from(0.0, settings, leader_speed), by_the_clock),
        *tune_warnings(settings, settings.events, leader_speed, by_the_clock),
        *voiding_choices(settings, leader_speed, by_the_clock),
    ]


def tune_warnings(
    settings: Settings, events: Sequence[Event], leader_speed: Array | None, by_the_clock: bool
) -> list[str]:
    """What the shortest headways that these events set would be told as settings."""
    tunes = sorted((it for it in events if it.headway is not None), key=lambda it: it.headway or 0)
    warnings = []
    for tune in tunes[:_MOST_TUNES_CHECKED]:
        platoon = dataclasses.replace(settings.platoon, headway=tune.headway or 0.0)
        if speeds := _speeds_from(tune.time, settings, leader_speed):
            changed = dataclasses.replace(settings, platoon=platoon)
            warnings += [
                f"after the tune at {tune.time:g} s to a headway of {tune.headway:g} s: {warning}"
                for warning in spacing_warnings(changed, speeds, by_the_clock, tune.vehicle)
            ]
    return warnings


def _speeds_from(time: float, settings: Settings, leader_speed: Array | None) -> list[float]:
    if leader_speed is None:
        return [0.0, settings.platoon.max_speed]
    return list(leader_speed[round(time / settings.control.period) :].tolist())


def spacing_warnings(
    settings: Settings, speeds: Sequence[float], by_the_clock: bool, only: int | None = None
) -> list[str]:
    """Warnings with values that work, if the spacing cannot be held over the leader's speeds.

    They are for every vehicle, or ``only`` for the one of this id.
    """
    warnings, headway = _for_the_guard(settings, speeds, by_the_clock, only)
    return [*warnings, *_for_the_method(settings, headway)]


def _least_headway(settings: Settings) -> float:
    """What our method needs to be string stable. That of a user's controller is unknown.

    Agreed braking is for headways under that, and always lets the spacing change with the speed.
    """
    if settings.control.method == CUSTOM or settings.safety.agreed_braking:
        return 0.0
    return least_headway(settings.control) - 1e-9


def _for_the_method(settings: Settings, for_the_guard: float) -> list[str]:
    least, control = _least_headway(settings), settings.control
    if settings.platoon.headway >= least:
        return []
    return [
        f"at a period of {control.period:g} s, --method {control.method} is string stable only "
        "with more headway, so the spacing will change with the speed for a while; use "
        f"--headway {rounded_up(max(least, for_the_guard), 2)}, or --method sweep"
    ]


def _for_the_guard(
    settings: Settings, speeds: Sequence[float], by_the_clock: bool, only: int | None
) -> tuple[list[str], float]:
    """The warning if there is one, and the headway that it advises or else 0."""
    platoon, faults, headway = settings.platoon, settings.faults, 0.0
    if settings.control.method == CUSTOM and not settings.safety.guard:
        return [], headway
    # Without promises the needed spacing is convex in speed, so the ends of the range decide.
    ends = {min(float(speed), platoon.max_speed) for speed in (min(speeds), max(speeds))}
    if settings.safety.agreed_braking:
        ends.update(min(ends) + share * (max(ends) - min(ends)) for share in (0.25, 0.5, 0.75))
    shortfalls = [_shortfall(settings, speed, by_the_clock, only) for speed in ends]
    missing, vehicle, speed, desired = max(shortfalls)
    if not missing:
        return [], headway
    scale = platoon_scale(platoon)
    noise = faults.range_noise + _SECONDS_PER_SPEED_ERROR * scale.time * faults.speed_noise
    spare = _SPARE * scale.distance + _SPARE_SIGMAS * noise
    if settings.safety.agreed_braking:
        # The need includes a reserve for noise already.
        spare = _SPARE * scale.distance + faults.range_noise
    option = "--spacing" if platoon.spacing else "--standstill-gap"
    at_rest = platoon.spacing or platoon.standstill_gap or 0.0
    cures = [f"{option} {rounded_up(at_rest + missing + spare, scale.decimals)}"]
    if all(it.speed > _CRAWL * scale.speed for it in shortfalls if it.missing):
        longer = max((it.missing + spare) / it.speed for it in shortfalls if it.missing)
        headway = max(platoon.headway + longer, _least_headway(settings))
        cures.append(f"--headway {rounded_up(headway, 2)}")
    if period := _period_that_works(settings, ends, by_the_clock, only):
        cures.append(f"--period {period:g}")
    needed = rounded_up(desired + missing, scale.decimals)
    return [
        f"at {speed:.3g} m/s and a period of {settings.control.period:g} s, vehicle {vehicle} "
        f"needs a spacing of at least {needed} m to stop safely, and "
        f"will drop back from the desired {desired:.4g} m; use {' or '.join(cures)}"
    ], headway


def _shortfall(
    settings: Settings, speed: float, by_the_clock: bool, only: int | None
) -> _Shortfall:
    """That of the follower that lacks the most."""
    worst, seen = _Shortfall(0.0, 0, speed, 0.0), set()
    resolution = _RESOLUTION * platoon_scale(settings.platoon).distance
    configs = controller_configs(settings, by_the_clock)
    joiners = [car for car in all_vehicles(settings)[len(configs) :] if car.has_radio]
    configs += [newcomer_config(settings, car, by_the_clock) for car in joiners]
    if settings.safety.agreed_braking:
        listed = configs[: len(settings.platoon.followers)]
        holding = [Plant(it.vehicle, settings, 0.0, speed).holding_command() for it in listed]
        needs = agreed_spacings(listed, speed, holding)
        for config, needed in zip(listed, needs, strict=False):
            desired = config.spacing + config.headway * speed
            if only in (None, config.vehicle.id) and needed - desired > worst.missing:
                worst = _Shortfall(needed - desired, config.vehicle.id, speed, desired)
        configs = listed[len(needs) :]
    for config in (each for each in configs if only in (None, each.vehicle.id)):
        kind = dataclasses.replace(config.vehicle, id=1, name=""), config.length_ahead
        desired = config.spacing + config.headway * speed
        if kind not in seen and not _can_hold(settings, config, speed, desired + worst.missing):
            low, spacing = desired + worst.missing, _FARTHEST
            while spacing - low > resolution:
                middle = (low + spacing) / 2
                holds = _can_hold(settings, config, speed, middle)
                low, spacing = (low, middle) if holds else (middle, spacing)
            worst = _Shortfall(spacing - desired, config.vehicle.id, speed, desired)
        seen.add(kind)
    return worst


def _can_hold(settings: Settings, config: ControllerConfig, speed: float, spacing: float) -> bool:
    car, sensed = config.vehicle, Measurement(speed, spacing, speed)
    if spacing < cruising_distance(config, sensed):
        return False
    holding = min(Plant(car, settings, 0.0, speed).holding_command(), car.max_accel)
    return cruising_limit(config, sensed, holding) >= holding


def _period_that_works(
    settings: Settings, speeds: set[float], by_the_clock: bool, only: int | None
) -> float | None:
    for period in _PERIODS:
        if (settings.control.deadline or 0.0) < period < settings.control.period:
            control = dataclasses.replace(settings.control, period=period)
            changed = dataclasses.replace(settings, control=control)
            if not any(_shortfall(changed, speed, by_the_clock, only).missing for speed in speeds):
                return period
    return None
