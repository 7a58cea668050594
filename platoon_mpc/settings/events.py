"""What happens in the lane during a run: cut-ins, manoeuvres and changes of tuning."""

import dataclasses
import functools
from collections.abc import Iterable
from dataclasses import MISSING, dataclass
from typing import Any

from platoon_mpc.model.vehicle import MAX_ID, Vehicle, as_for_a_follower
from platoon_mpc.settings.presets import PRESET_VALUES, over_preset
from platoon_mpc.support.declaration import setting

MAX_EVENTS = 1000
MANOEUVRES = ("join", "leave", "split", "merge")
ENTRIES = ("cut_in", "join")
# What an event can say of a vehicle that enters.
BODY = (
    *("length", "reaction", "max_brake", "max_accel", "drag", "rolling", "lag", "dead_time"),
    *("mass", "power", "drag_area"),
)
# The keys that each kind takes, besides `time`, `kind` and `vehicle`.
KEYS = {
    "cut_in": ("ahead_of", "gap", "speed", "driver", "name", *BODY),
    "cut_out": (),
    "join": ("ahead_of", "gap", "speed", "name", *BODY),
    "leave": (),
    "split": (),
    "merge": (),
    "tune": ("headway", "weights"),
}


@dataclass(frozen=True)
class Tuning:
    """New weights, each one number for every stage. Those left out stay as they are."""

    spacing: float | None = setting(None, "α: on spacing error", least=0, most=1e9)
    speed: float | None = setting(None, "β: on relative speed", least=0, most=1e9)
    comfort: float | None = setting(
        None, "ζ: on command differences", positive=True, least=1e-12, most=1e9
    )
    spacing_rate: float | None = setting(None, "γ: on the spacing error's rate", least=0, most=1e9)
    jerk: float | None = setting(None, "η: on jerk", least=0, most=1e9)


@dataclass(frozen=True)
class Event:
    """One event. A vehicle that enters is like the preset's first unless the event says more."""

    time: float = setting(MISSING, "When it happens, or is requested", "s", least=0, most=5e6)
    kind: str = setting(MISSING, "What happens", choices=tuple(KEYS))
    vehicle: int | None = setting(
        None, "Its id; `tune` is for all if left out", least=0, most=MAX_ID
    )
    ahead_of: int | None = setting(
        None,
        "The id that it enters ahead of; `join` is at the tail if left out",
        least=0,
        most=MAX_ID,
    )
    gap: float | None = setting(
        None,
        "Bumper to bumper: ahead of `ahead_of` in a `cut_in`, behind the tail in a `join`",
        "m",
        positive=True,
        most=10_000,
    )
    speed: float | None = setting(
        None, "Its speed on entering; its neighbour's if left out", "m/s", least=0, most=100
    )
    driver: str | None = setting(
        None,
        "Of a car that cuts in: `human` if left out; `steady` holds its speed",
        choices=("human", "steady"),
    )
    name: str | None = as_for_a_follower("name")
    length: float | None = as_for_a_follower("length")
    reaction: float | None = as_for_a_follower("reaction")
    max_brake: float | None = as_for_a_follower("max_brake")
    max_accel: float | None = as_for_a_follower("max_accel")
    drag: float | None = as_for_a_follower("drag")
    rolling: float | None = as_for_a_follower("rolling")
    lag: float | None = as_for_a_follower("lag")
    dead_time: float | None = as_for_a_follower("dead_time")
    mass: float | None = as_for_a_follower("mass")
    power: float | None = as_for_a_follower("power")
    drag_area: float | None = as_for_a_follower("drag_area")
    headway: float | None = setting(None, "For `tune`: the new headway", "s", least=0, most=10)
    weights: Tuning | None = setting(None, "For `tune`: the new weights")


def given_values(item: Event | Tuning) -> dict[str, Any]:
    """The keys that are not left out, as a settings file has them."""
    values = ((field.name, getattr(item, field.name)) for field in dataclasses.fields(item))
    return {
        key: given_values(value) if isinstance(value, Tuning) else value
        for key, value in values
        if value is not None
    }


# Whatever asks for all of a run's vehicles asks for each of these again.
@functools.lru_cache(maxsize=2 * MAX_EVENTS)
def described(event: Event, preset: str, max_accel: float | None) -> Vehicle:
    """The preset's first follower, with the platoon's ``max_accel`` and the event's values."""
    assert event.vehicle is not None
    values = dict(PRESET_VALUES[preset]["platoon"]["followers"][0])
    values["max_accel"] = max_accel or values["max_accel"]
    own = {key: value for key, value in given_values(event).items() if key in ("name", *BODY)}
    values = over_preset(values, own)
    if event.kind == "cut_in":
        values["driver"] = event.driver or "human"
    return Vehicle(event.vehicle, **values)


def in_time_order(events: Iterable[Event]) -> list[Event]:
    """Events of the same time keep the order in which they are listed."""
    return sorted(events, key=lambda event: event.time)
