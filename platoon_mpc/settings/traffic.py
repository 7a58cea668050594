"""Who takes part in a run with events or human drivers, and whether its events can happen."""

import dataclasses
from collections.abc import Iterable

from platoon_mpc.model.vehicle import LEADER_ID, Vehicle
from platoon_mpc.settings.events import (
    BODY,
    ENTRIES,
    KEYS,
    MAX_EVENTS,
    Event,
    described,
    given_values,
)
from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.schema import (
    Settings,
    format_of,
    has_traffic,
)
from platoon_mpc.support.declaration import SettingError
from platoon_mpc.support.text import listing

PLANTS_WITH_TRAFFIC = ("model",)


def takes_events(settings: Settings) -> bool:
    """Whether the run's controllers can carry out events, scripted or requested."""
    return METHODS[settings.control.method].broadcasts and settings.control.comfort


def with_events(settings: Settings, events: Iterable[Event]) -> Settings:
    """The settings with more events. Raises :class:`SettingError` for one that cannot happen."""
    extended = dataclasses.replace(settings, events=(*settings.events, *events))
    check_traffic(extended)
    return dataclasses.replace(extended, format=format_of(extended))


def check_traffic(settings: Settings) -> None:
    """Raise :class:`SettingError` unless the run can have its events and human drivers."""
    if not has_traffic(settings):
        return
    if len(settings.events) > MAX_EVENTS:
        raise SettingError(
            "events", f"lists {len(settings.events):,} events; the limit is {MAX_EVENTS:,}"
        )
    lane = _Rehearsal(settings)
    for index, event in sorted(enumerate(settings.events), key=lambda pair: pair[1].time):
        try:
            _check_keys(event)
            lane.play(event)
        except SettingError as error:
            raise SettingError(f"events[{index}].{error.path}", error.problem) from None
    _check_parts(settings)


def _check_parts(settings: Settings) -> None:
    what = "events" if settings.events else "human drivers"
    able = [name for name, method in METHODS.items() if method.broadcasts]
    if not settings.events:
        # To a method that converses, a human driver is just a silent neighbour.
        able += [name for name, method in METHODS.items() if method.distributed]
    for path, chosen, choices in (
        ("control.method", settings.control.method, able),
        ("run.plant", settings.run.plant, PLANTS_WITH_TRAFFIC),
    ):
        if chosen not in choices:
            raise SettingError(
                path,
                f"is {chosen}, which cannot take {what}; use {choices[0]}, as the preset cars does",
            )
    if settings.events and not settings.control.comfort:
        raise SettingError(
            "control.comfort",
            "is off, but events need it to open and close gaps gently; turn it on with --comfort",
        )
    if settings.run.check_optimality:
        raise SettingError(
            "run.check_optimality", f"is on, but a run with {what} has no central optimum"
        )


def _check_keys(event: Event) -> None:
    given, kind = given_values(event), event.kind
    allowed = ("time", "kind", "vehicle", *KEYS[kind])
    for key in given:
        if key not in allowed:
            raise SettingError(key, f"has no meaning in a {kind}, which takes {', '.join(allowed)}")
    needed = {"cut_in": ("vehicle", "ahead_of", "gap"), "tune": ()}.get(kind, ("vehicle",))
    for key in needed:
        if key not in given:
            raise SettingError(key, f"is missing; a {kind} needs {', '.join(needed)}")
    if kind == "tune" and event.headway is None and not given.get("weights"):
        raise SettingError("headway", "is missing; a tune needs headway, weights or both")
    if kind == "join" and "ahead_of" in given and "gap" in given:
        raise SettingError(
            "gap",
            "is for a join at the tail; with ahead_of, the vehicle starts level with its place",
        )
    if any("\ud800" <= letter <= "\udfff" for letter in event.name or ""):
        raise SettingError("name", "holds a character that is not text")


class _Rehearsal:
    """The lane as the events change it, if every manoeuvre completes at once."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._known = {car.id: car for car in settings.platoon.followers}
        self._line = list(self._known)
        self._heads: set[int] = set()

    def play(self, event: Event) -> None:
        """Apply the next event in time."""
        if event.vehicle is None:
            return
        if event.kind in ENTRIES:
            self._enter(event, event.vehicle)
            return
        own = self._present(event, "vehicle", event.vehicle)
        if own.has_radio == (event.kind == "cut_out"):
            raise SettingError("vehicle", f"is {own.id}, {_wrong_driver(event.kind)}")
        if event.kind in ("leave", "cut_out"):
            self._exit(own.id)
        elif event.kind in ("split", "merge"):
            self._regroup(event, own.id)

    def _present(self, event: Event, key: str, own: int) -> Vehicle:
        if own == LEADER_ID:
            raise SettingError(
                key, "is 0, the leader, which drives as `leader` says; name a vehicle behind it"
            )
        if own not in self._line:
            there = listing([str(other) for other in (LEADER_ID, *self._line)], 15)
            raise SettingError(
                key,
                f"is {own}, but no such vehicle is in the lane at {event.time:g} s; "
                f"it then holds {there}",
            )
        return self._known[own]

    def _enter(self, event: Event, own: int) -> None:
        if own == LEADER_ID or own in self._line:
            raise SettingError(
                "vehicle",
                f"is {own}, which is already in the lane at {event.time:g} s; "
                "give the new vehicle an id of its own",
            )
        if own in self._known:
            self._check_return(event, self._known[own])
        place = len(self._line)
        if event.ahead_of is not None:
            behind = self._present(event, "ahead_of", event.ahead_of)
            if event.kind == "join" and not behind.has_radio:
                raise SettingError(
                    "ahead_of", f"is {behind.id}, which has no radio and so cannot open a gap"
                )
            place = self._line.index(behind.id)
        self._known.setdefault(
            own, described(event, self._settings.preset, self._settings.platoon.max_accel)
        )
        self._line.insert(place, own)

    def _check_return(self, event: Event, before: Vehicle) -> None:
        if before.has_radio != (event.kind == "join"):
            radio, kind = ("a", "join") if before.has_radio else ("no", "cut_in")
            raise SettingError(
                "kind",
                f"is {event.kind}, but vehicle {before.id} has {radio} radio; "
                f"use {kind}, or another id",
            )
        for key, value in given_values(event).items():
            if key in ("driver", "name", *BODY) and value != getattr(before, key):
                raise SettingError(
                    key,
                    f"differs from that of vehicle {before.id}, which was in the lane before; "
                    "leave it out, or use another id",
                )

    def _exit(self, own: int) -> None:
        place = self._line.index(own)
        del self._line[place]
        if own in self._heads:
            self._heads.remove(own)
            self._heads.update(
                [car for car in self._line[place:] if self._known[car].has_radio][:1]
            )

    def _regroup(self, event: Event, own: int) -> None:
        if event.kind == "split" and own in self._heads:
            raise SettingError(
                "vehicle", f"is {own}, which already heads a platoon at {event.time:g} s"
            )
        if event.kind == "merge" and own not in self._heads:
            heads = listing([str(head) for head in sorted(self._heads)], 15)
            raise SettingError(
                "vehicle",
                f"is {own}, which heads no platoon at {event.time:g} s; "
                + (f"name one that does: {heads}" if heads else "a merge needs a split before it"),
            )
        self._heads ^= {own}


def _wrong_driver(kind: str) -> str:
    if kind == "cut_out":
        return "a member of the platoon; use leave"
    return f"which has no radio and so cannot {kind}{'; use cut_out' if kind == 'leave' else ''}"
