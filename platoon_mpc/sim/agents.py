"""Check the ids and the actions of the followers that a caller drives, step by step."""

import reprlib
from collections.abc import Collection, Iterable, Mapping
from numbers import Integral
from typing import Any

from platoon_mpc.control.methods.custom.user import as_acceleration
from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.schema import Settings, all_vehicles
from platoon_mpc.support.errors import InputError


def checked_agents(settings: Settings, agents: Any) -> frozenset[int]:
    """The ids, each of a follower or a joiner that has a controller."""
    if isinstance(agents, str | bytes) or not isinstance(agents, Iterable):
        raise InputError(f"agents is {reprlib.repr(agents)}; it must be a list of ids, such as [2]")
    given, known = list(agents), {car.id for car in all_vehicles(settings) if car.has_radio}
    for own in given:
        if not _is_among(own, known):
            raise InputError(
                f"agents has {reprlib.repr(own)}, which is not the id of a follower with a "
                f"controller; those are {reprlib.repr(sorted(known))}"
            )
    if given and not METHODS[settings.control.method].broadcasts:
        raise InputError(
            f"agents need a method that broadcasts, which {settings.control.method} does not; "
            'load the settings with platoon="cars" or method="beacon"'
        )
    return frozenset(map(int, given))


def checked_actions(
    actions: Any, agents: Collection[int], acting: Collection[int]
) -> dict[int, float]:
    """The net accelerations of those ``acting``. Those of other ``agents`` are passed over."""
    if not isinstance(actions, Mapping):
        raise InputError(
            f"the actions are {reprlib.repr(actions)}; give them by id, such as {{2: 0.3}}"
        )
    numbers = {}
    for own, action in actions.items():
        if not _is_among(own, agents):
            raise InputError(
                f"there is an action for {reprlib.repr(own)}, "
                f"but the agents are {reprlib.repr(sorted(agents))}"
            )
        if (number := as_acceleration(action)) is None:
            raise InputError(
                f"the action of agent {own} is {reprlib.repr(action)}; "
                "it must be one finite acceleration in m/s²"
            )
        numbers[own] = number
    for own in acting:
        if own not in numbers:
            raise InputError(f"agent {own} has no action; each id in the last `seen` needs one")
    return {own: numbers[own] for own in acting}


def _is_among(own: Any, ids: Collection[int]) -> bool:
    return isinstance(own, Integral) and not isinstance(own, bool) and int(own) in ids
