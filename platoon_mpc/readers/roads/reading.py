"""The road that a run's settings name."""

import contextlib
import functools
import os
from collections.abc import Iterator
from contextvars import ContextVar

from platoon_mpc.model.road import Road
from platoon_mpc.settings.leader import BUILT_IN, I80, LeaderSettings
from platoon_mpc.settings.road import FLAT, RoadProfileSettings
from platoon_mpc.settings.schema import Settings
from platoon_mpc.support.errors import InputError

_given: ContextVar[tuple[Road | None]] = ContextVar("road")


def road_of(settings: Settings) -> Road | None:
    """That of `--road`, or else of the trace's own grades. None is level and straight.

    A process reads a file once, unless it changes. Raises ``InputError``.
    """
    if given := _given.get(None):
        return given[0]
    road, leader = settings.road, settings.leader
    try:
        if road.source is not None:
            return None if road.source == FLAT else _of_file(road, _version(road.source))
        # A follower's computer need not have the leader's trace.
        if leader.source in (*BUILT_IN, I80) or not os.path.isfile(leader.source):
            return None
        has_engines = any(car.power for car in settings.platoon.followers)
        return _of_trace(leader, road, has_engines, _version(leader.source))
    except OSError as error:
        source = road.source or leader.source
        raise InputError(f"cannot read the road {source}: {error.strerror}") from None


@contextlib.contextmanager
def road_given(road: Road | None) -> Iterator[None]:
    """Meanwhile :func:`road_of` gives this road, as on a computer that lacks its file."""
    token = _given.set((road,))
    try:
        yield
    finally:
        _given.reset(token)


def _version(path: str) -> tuple[int, int]:
    try:
        status = os.stat(path)
    except ValueError:
        raise InputError(f"the road {path!a} is not a possible file name") from None
    return status.st_mtime_ns, status.st_size


# The readers are imported late, since most runs start sooner without them.


@functools.lru_cache(maxsize=8)
def _of_file(road: RoadProfileSettings, version: tuple[int, int]) -> Road:
    from platoon_mpc.readers.roads.opening import read_road

    return read_road(road)


@functools.lru_cache(maxsize=8)
def _of_trace(
    leader: LeaderSettings, road: RoadProfileSettings, must_know: bool, version: tuple[int, int]
) -> Road | None:
    from platoon_mpc.readers.roads.opening import road_of_trace

    return road_of_trace(leader, road, must_know)
