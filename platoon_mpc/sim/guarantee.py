"""Name the choices of a user's that break the assumptions in docs/safety.md."""

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from platoon_mpc.control.safety.assumptions import MOST_DRAG, STRONGEST_PUSH
from platoon_mpc.model.road import DISTANCE, GRADE
from platoon_mpc.model.vehicle import GRAVITY, Vehicle, resistance, road_load
from platoon_mpc.readers.roads.reading import road_of
from platoon_mpc.settings.events import ENTRIES, Event
from platoon_mpc.settings.faults import BIAS
from platoon_mpc.settings.schema import (
    Settings,
    all_vehicles,
    assumed_brake,
    lag_of,
    platoon_scale,
    vehicle_lengths,
)
from platoon_mpc.sim.placement import safe_gap, starting_line
from platoon_mpc.sim.plant import Plant
from platoon_mpc.support.text import named_vehicles, rounded_up
from platoon_mpc.support.types import Array

_ROUNDING = 1e-6
_MOST_ENTRIES_TOLD = 5


def voiding_choices(
    settings: Settings, leader_speed: Array | None, by_the_clock: bool = False
) -> list[str]:
    """A sentence for each. ``leader_speed`` is by step, or None if somebody else drives it."""
    reasons = [*_of_settings(settings), *_of_brakes(settings), *_of_promises(settings)]
    if leader_speed is not None:
        reasons += _of_leader(settings, leader_speed)
        reasons += _of_start(settings, leader_speed.item(0), by_the_clock)
    return [f"the safety guarantee is void: {reason}" for reason in reasons] + close_entries(
        settings, settings.events, leader_speed, by_the_clock
    )


def _of_settings(settings: Settings) -> Iterator[str]:
    faults, guarded = settings.faults, [car for car in all_vehicles(settings) if car.has_radio]
    if settings.control.controller and not settings.safety.guard:
        yield "with --no-guard, nothing checks your controller's commands"
    off, allowed = abs(faults.lag_factor - 1.0), settings.safety.lag_tolerance
    if off > allowed + _ROUNDING and any(lag_of(settings.platoon, car) for car in guarded):
        yield (
            f"--lag-factor {faults.lag_factor:g} puts the actuators' lag {off:.0%} off, and "
            f"safety.lag_tolerance allows for {allowed:.0%}"
        )
    if faults.drag_factor > MOST_DRAG and any(car.drag for car in guarded):
        yield f"--drag-factor is {faults.drag_factor:g}, and the guard allows for {MOST_DRAG:g}"
    for index, fault in enumerate(faults.radar):
        radar = f"faults.radar[{index}] makes the radar of vehicle {fault.vehicle}"
        if fault.kind == BIAS and (fault.range or 0.0) > settings.safety.margin:
            yield f"{radar} read {fault.range:g} m too far, which is more than safety.margin"
    grade, cause = faults.grade, f"--grade {faults.grade:g}"
    if road := road_of(settings):
        steepest = road.table[road.table[:, GRADE].argmin()]
        grade += steepest[GRADE]
        cause = f"the grade of {grade:.1%} at {steepest[DISTANCE]:.0f} m of the road"
    if pushed := [car.id for car in guarded if _is_pushed_too_hard(settings, car, grade)]:
        yield (
            f"{cause} pushes {named_vehicles(pushed)} harder than the brakes hold "
            f"or the guard allows for, which is {STRONGEST_PUSH:g} m/s²"
        )


def _is_pushed_too_hard(settings: Settings, vehicle: Vehicle, grade: float) -> bool:
    if grade >= 0.0:
        return False
    push = -float(road_load(vehicle, grade, 1.0, settings.faults.rolling_factor).base_resistance)
    return push >= vehicle.max_brake or push + GRAVITY * vehicle.rolling > STRONGEST_PUSH


def _of_brakes(settings: Settings) -> Iterator[str]:
    """The assumption covers every vehicle's brakes on the model's road, up to the speed limit."""
    vehicles, limit = all_vehicles(settings), assumed_brake(settings)
    entering = {event.vehicle: event.speed for event in settings.events if event.speed}
    braking = {}
    for car in vehicles if settings.events else vehicles[:-1]:
        given = entering.get(car.id) or car.start_speed or settings.start.speed or 0.0
        fastest = max(given, settings.platoon.max_speed)
        braking[car.id] = car.max_brake + Plant(car, settings, 0.0, fastest).holding_command()
    if stronger := [own for own, hardest in braking.items() if hardest > limit + _ROUNDING]:
        who = f"with the help of grade and drag, {named_vehicles(stronger)} can brake"
        yield _too_hard(who, max(braking.values()), limit)


def _of_leader(settings: Settings, speed: Array) -> Iterator[str]:
    period, limit = settings.control.period, assumed_brake(settings)
    braking = -np.diff(speed) / period
    if (steps := np.flatnonzero(braking > limit + _ROUNDING)).size:
        who = f"from {steps[0] * period:g} s on, the leader brakes"
        yield _too_hard(who, float(braking[steps].max()), limit)
    promised = settings.safety.agreed_braking or math.inf
    if (steps := np.flatnonzero(braking > promised + _ROUNDING)).size:
        hardest = float(braking[steps].max())
        yield (
            f"from {steps[0] * period:g} s on, the leader brakes by up to {hardest:.3g} m/s², and "
            f"breaks its promise of {promised:g} m/s²; --agreed-braking "
            f"{rounded_up(hardest - _ROUNDING, 1)} would allow for it"
        )


def _of_promises(settings: Settings) -> Iterator[str]:
    """A member's promise covers its brakes, the model's resistance and the map's grades."""
    if not settings.safety.agreed_braking:
        return
    extra = max(
        Plant(car, settings, 0.0, speed).holding_command() - resistance(car, speed)
        for car in all_vehicles(settings)
        for speed in (0.0, settings.platoon.max_speed)
    )
    if extra > settings.safety.extra_resistance + _ROUNDING:
        yield (
            f"grade and drag that the members are not told of add up to {extra:.2g} m/s² to the "
            f"braking that they promise; safety.extra_resistance: {rounded_up(extra, 2)} would "
            "allow for it"
        )


def _too_hard(who: str, hardest: float, limit: float) -> str:
    return (
        f"{who} by up to {hardest:.3g} m/s², harder than the {limit:.3g} m/s² that the guard "
        f"assumes; --assumed-brake {rounded_up(hardest - _ROUNDING, 1)} would allow for it"
    )


def _of_start(settings: Settings, leader_speed: float, by_the_clock: bool) -> Iterator[str]:
    followers, lengths = settings.platoon.followers, vehicle_lengths(settings.platoon)
    chosen = [
        place
        for place, car in enumerate(followers)
        if car.has_radio and (car.start_spacing or settings.start.spacing)
    ]
    # Every other follower is placed at a gap that is safe for its speed.
    if not chosen:
        return
    line, close = [(0.0, leader_speed), *starting_line(settings, leader_speed, by_the_clock)], {}
    for place in chosen:
        (ahead, ahead_speed), (own, speed) = line[place : place + 2]
        gap = ahead - own - lengths[place]
        needed = safe_gap(settings, followers[place], speed, ahead_speed, by_the_clock, ahead)
        if gap < needed - _ROUNDING:
            close[followers[place].id] = needed - gap, gap, speed, needed + lengths[place]
    if close:
        worst = max(close, key=close.__getitem__)
        _, gap, speed, spacing = close[worst]
        yield (
            f"the start is inside the safe gap for {named_vehicles(list(close))}; vehicle {worst} "
            f"has a gap of {gap:.3g} m at {speed:.3g} m/s, and needs a start spacing of "
            f"{rounded_up(spacing, platoon_scale(settings.platoon).decimals)} m"
        )


def close_entries(
    settings: Settings, events: Sequence[Event], leader_speed: Array | None, by_the_clock: bool
) -> list[str]:
    """A sentence for each of these cut-ins and joins that has less than the safe gap."""
    vehicles, found = {car.id: car for car in all_vehicles(settings)}, []
    gap_for = functools.cache(functools.partial(safe_gap, settings))
    for event in events:
        if event.kind not in ENTRIES or event.gap is None:
            continue
        behind = vehicles[(event.ahead_of if event.kind == "cut_in" else event.vehicle) or 0]
        speeds = _platoon_speeds(settings, event.time, leader_speed) if behind.has_radio else ()
        needed = 0.0
        for usual in speeds:
            entering = usual if event.speed is None else event.speed
            own, ahead = (usual, entering) if event.kind == "cut_in" else (entering, usual)
            needed = max(needed, gap_for(behind, own, ahead, by_the_clock))
        if event.gap < needed:
            found.append(
                f"the safety guarantee is void for a while: the {event.kind} at {event.time:g} s "
                f"leaves vehicle {behind.id} a gap of {event.gap:g} m, and its safe gap is about "
                f"{rounded_up(needed, platoon_scale(settings.platoon).decimals)} m"
            )
    if (more := len(found) - _MOST_ENTRIES_TOLD) > 0:
        found[_MOST_ENTRIES_TOLD:] = [f"{more} more of the cut-ins and joins are too close as well"]
    return found


def _platoon_speeds(settings: Settings, time: float, leader_speed: Array | None) -> set[float]:
    """The least and the most that a follower may drive then; none after the run's end."""
    platoon, period = settings.platoon, settings.control.period
    if leader_speed is None:
        return {0.0, platoon.max_speed}
    if time > (len(leader_speed) - 1) * period + _ROUNDING:
        return set()
    # A change of the leader's speed passes one vehicle in about a headway.
    since = time - len(platoon.followers) * max(platoon.headway, period)
    speeds = leader_speed[max(math.floor(since / period), 0) : round(time / period) + 1].tolist()
    if since < 0.0:
        starts = (settings.start.speed, *(car.start_speed for car in platoon.followers))
        speeds += [speed for speed in starts if speed is not None]
    return {min(speeds), max(speeds)}
