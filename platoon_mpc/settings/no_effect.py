"""Find the settings that a user has changed, although they cannot affect the run."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from platoon_mpc.settings.faults import TIMED_FAULTS
from platoon_mpc.settings.leader import BUILT_IN, DRIVING, SCENARIOS
from platoon_mpc.settings.presets import PRESET_VALUES
from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.schema import Settings, all_vehicles, assumed_brake, has_traffic, lag_of
from platoon_mpc.settings.weights import platoon_weights
from platoon_mpc.support.declaration import declared

# The reason, and the settings that it leaves without effect.
Idle = tuple[str, tuple[str, ...]]

_DECLARED = {item.path: item for item in declared(Settings)}
_OF_TRACES = tuple(
    path
    for path in _DECLARED
    if path.startswith("leader.") and path[7:] not in ("source", "vehicle", "set_speed")
)
_METHODS_THAT_USE = {
    "control.tolerance": ("scp-dr", "sweep"),
    "control.warm_sweeps": ("scp-dr", "sweep"),
    "control.max_rounds": ("scp-dr", "paper"),
    "platoon.links": ("paper",),
}
_EARLIER_DEFAULTS = {"safety.fallback_headway": 1.0}
_DELAYS = ("faults.delay", "faults.jitter")
_RADIO = ("faults.loss", "faults.burst", *_DELAYS, "faults.start", "faults.end")
_FALLBACK = ("safety.fallback_headway", "safety.fallback_ramp")
_OF_NODES = ("run.lockstep", "run.nodes_per_process", "view.rviz", "view.plot", "view.diagnostics")


class IdleSettings:
    """Those that differ from the preset in some of the runs added, and matter in none.

    Only values count, and not who gave them, so saved settings get the notes that their run got.
    """

    def __init__(self, over_ros: bool = False) -> None:
        self._over_ros = over_ros
        self._reasons: dict[str, str] | None = None
        self._names: dict[str, str] = {}

    def add(self, settings: Settings, duration: float | None = None) -> "IdleSettings":
        """Take in one run, which lasts ``duration`` seconds if that is known."""
        reasons: dict[str, str] = {}
        for reason, paths in _findings(settings, self._over_ros, duration):
            reasons = dict.fromkeys(paths, reason) | reasons
        earlier = reasons if self._reasons is None else self._reasons
        self._reasons = {path: reason for path, reason in earlier.items() if path in reasons}
        for path in self._reasons:
            value = functools.reduce(getattr, path.split("."), settings)
            if value not in _usual(settings.preset, path):
                self._names[path] = _name(path, value)
        return self

    def notes(self) -> list[str]:
        """A sentence for each reason."""
        groups: dict[str, list[str]] = {}
        for path, reason in (self._reasons or {}).items():
            if path in self._names:
                groups.setdefault(reason, []).append(self._names[path])
        return [
            f"{', '.join(names)} {'have' if len(names) > 1 else 'has'} no effect, since {reason}"
            for reason, names in groups.items()
        ]


def _usual(preset: str, path: str) -> tuple[Any, Any]:
    """The preset's value, and the one that older saved settings hold in its place."""
    section, key = path.split(".")
    usual = PRESET_VALUES[preset].get(section, {}).get(key, _DECLARED[path].default)
    return usual, _EARLIER_DEFAULTS.get(path, usual)


def _name(path: str, value: Any) -> str:
    option = _DECLARED[path].rule.option
    return f"--{'no-' if value is False else ''}{option}" if option else path


def _findings(settings: Settings, over_ros: bool, duration: float | None) -> Iterator[Idle]:
    if (source := settings.leader.source) in BUILT_IN:
        named = f"the scenario {source}" if source in SCENARIOS else source
        yield f"the leader is {named}, not a file given with --leader", _OF_TRACES
        if settings.road.source is None:
            yield "no --road is given", ("road.grade_unit", "road.smoothing")
    if source not in DRIVING:
        yield "the leader is neither cruise nor eco", ("leader.set_speed",)
    if not over_ros:
        # A recording's topics are in the namespace.
        in_use = () if settings.view.record else ("run.namespace",)
        yield "this run has no ROS nodes (see scripts/run)", (*_OF_NODES, *in_use)
    by_the_clock = over_ros and not settings.run.lockstep
    yield from _of_control(settings, by_the_clock)
    yield from _of_radio(settings, by_the_clock, duration)
    # Over ROS, other vehicles can join while the platoon drives.
    yield from _of_vehicles(settings, is_closed=not (over_ros and settings.events))


def _of_control(settings: Settings, by_the_clock: bool) -> Iterator[Idle]:
    control, method = settings.control, METHODS[settings.control.method]
    if not control.controller:
        yield (
            "our own controller is always guarded, and no --controller is given",
            ("safety.guard",),
        )
        yield "no --controller is given", ("control.controller_timeout",)
    if settings.safety.agreed_braking is None:
        yield "no --agreed-braking is given", ("safety.extra_resistance",)
    if not control.comfort:
        yield "without --comfort each stage lasts one period", ("control.preview",)
    for path, users in _METHODS_THAT_USE.items():
        if control.method not in users:
            yield f"the method is {control.method}, not {' or '.join(users)}", (path,)
    is_disturbed = settings.faults.disturb_messages or has_traffic(settings)
    may_distrust = settings.faults.lies or settings.faults.radar
    if not by_the_clock and (method.broadcasts or not method.distributed or not is_disturbed):
        yield "no vehicle has to wait in this run, which is not by the clock", ("control.deadline",)
    if not (by_the_clock or is_disturbed or may_distrust or control.controller):
        yield "no message is lost or late", _FALLBACK
    if settings.weights.period == control.period:
        unscaled = replace(settings, weights=replace(settings.weights, period=None))
        pairs = zip(platoon_weights(settings), platoon_weights(unscaled), strict=True)
        if all((one == other).all() for one, other in pairs):
            yield "the weights are meant for this period already", ("weights.period",)


def _of_radio(settings: Settings, by_the_clock: bool, duration: float | None) -> Iterator[Idle]:
    faults, control = settings.faults, settings.control
    if not METHODS[control.method].distributed:
        of_nodes = (*_RADIO, *_FALLBACK, "faults.cuts", "faults.crashes")
        yield f"the method {control.method} solves in one place, and sends no messages", of_nodes
        yield f"the method {control.method} has no vehicle's own sensors", ("faults.radar",)
    if not METHODS[control.method].broadcasts:
        yield f"the method {control.method} sends no beacons", ("faults.lies",)
    if duration is not None:
        ended = f"the run ends at {duration:g} s, before"
        if faults.start > duration:
            yield f"{ended} the radio's faults begin", _RADIO
        if (faults.end or 0.0) > duration:
            yield f"{ended} the radio's faults do", ("faults.end",)
        for name in TIMED_FAULTS:
            if all(outage.start > duration for outage in getattr(faults, name)):
                yield f"{ended} the first of them", (f"faults.{name}",)
    is_late = bool(faults.delay or faults.jitter)
    in_time = faults.delay + faults.jitter <= control.period
    if METHODS[control.method].broadcasts and in_time and not by_the_clock:
        is_late = False
        yield f"every beacon still comes by the next step, {control.period:g} s later", _DELAYS
    if not faults.loss:
        yield "no --loss is given", ("faults.burst",)
    elif faults.burst * (1.0 - faults.loss) <= 1.0:
        yield "at this --loss, runs of losses are that long by chance", ("faults.burst",)
    if not (faults.loss or is_late):
        yield "no message is lost or late", ("faults.start", "faults.end")
    if not (faults.loss or (faults.jitter and is_late) or faults.range_noise or faults.speed_noise):
        yield "nothing is random without loss, jitter or noise", ("faults.seed",)


def _of_vehicles(settings: Settings, is_closed: bool) -> Iterator[Idle]:
    platoon, vehicles = settings.platoon, all_vehicles(settings)
    if (hardest := assumed_brake(settings)) > settings.safety.assumed_brake:
        reason = f"the guard must allow for the platoon's own brakes, of {hardest:.3g} m/s²"
        yield reason, ("safety.assumed_brake",)
    for key in ("speed", "spacing"):
        if all(getattr(car, f"start_{key}") is not None for car in platoon.followers):
            yield f"every follower has its own start_{key}", (f"start.{key}",)
    if not is_closed:
        return
    if all(car.lag is not None for car in vehicles):
        yield "every follower has its own lag", ("platoon.lag",)
    if not any(lag_of(platoon, car) for car in vehicles):
        yield "no actuator has a --lag", ("faults.lag_factor", "safety.lag_tolerance")
    if not (settings.control.comfort and any(car.mass for car in vehicles)):
        yield "no follower has both a mass and --comfort", ("control.breathing",)
    if not has_traffic(settings) and not any(
        lie.acceleration or lie.speed for lie in settings.faults.lies
    ):
        yield "beacons give a position only with events or human drivers", ("faults.lies",)
    if not any(car.drag_area for car in vehicles):
        yield "no follower has a drag_area", ("platoon.drafting",)
    for key in ("drag", "rolling"):
        if not any(getattr(car, key) for car in vehicles):
            yield f"every vehicle's {key} is 0", (f"faults.{key}_factor",)
