"""The leader `i80`: a vehicle of NGSIM's I-80 data, from the cache or else from the portal."""

import dataclasses
import os
from pathlib import Path

from platoon_mpc.readers import reporting
from platoon_mpc.readers.ngsim import portal
from platoon_mpc.readers.ngsim.cache import cache_folder, cached
from platoon_mpc.readers.trace import Trace
from platoon_mpc.readers.traces.reading import read_trace
from platoon_mpc.settings.leader import I80
from platoon_mpc.settings.schema import Settings
from platoon_mpc.support.errors import RunError

_HEADER_BYTES = 4096


def read_i80(settings: Settings) -> Trace:
    """The trace of ``leader.vehicle_id``. Raises ``RunError`` if it cannot be had."""
    leader = settings.leader
    path = _vehicle_file(int(leader.vehicle_id or 1))
    site = leader.site or (portal.SITES[I80] if _names_sites(path) else None)
    trace = read_trace(dataclasses.replace(leader, source=str(path), site=site))
    weakest = min(car.max_accel for car in settings.platoon.followers)
    chosen = (
        f"the leader is NGSIM I-80 vehicle {leader.vehicle_id}, track {leader.track}, from {path}; "
        f"the followers' lowest engine limit is {weakest:g} m/s²"
    )
    return dataclasses.replace(trace, notes=(chosen, *trace.notes))


def _vehicle_file(vehicle: int) -> Path:
    name = f"{I80}_vehicle{vehicle}"
    by_hand = cache_folder() / f"{name}.csv"
    if os.path.lexists(by_hand):
        return by_hand
    try:
        return cached(name, lambda: _download(vehicle))
    except RunError as error:
        raise RunError(
            f"{error}, and the cache has no sound copy of I-80 vehicle {vehicle}. To get it by "
            f"hand, run `platoon-mpc download {I80} --vehicle-id {vehicle}` on a computer that is "
            f"online, or open {portal.PORTAL}/d/{portal.RECORD} in a browser and export it as "
            f"CSV. Then save the file as {by_hand}"
        ) from None


def _download(vehicle: int) -> bytes:
    reporting.note(f"downloading NGSIM I-80 vehicle {vehicle}; later runs use the cached copy")
    content = portal.as_csv(portal.fetch_vehicle(I80, vehicle))
    reporting.note(portal.CREDIT)
    return content


def _names_sites(path: Path) -> bool:
    """The portal's export holds every site. The original files hold one, and do not name it."""
    try:
        with path.open("rb") as file:
            # Without its zero bytes, a header in UTF-16 reads as ASCII.
            return b"location" in file.read(_HEADER_BYTES).replace(b"\0", b"").lower()
    except OSError:
        return False
