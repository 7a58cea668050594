"""Read a recorded trace: NGSIM, with or without a header, or a `time_s,speed_mps` table."""

from pathlib import Path

import numpy as np

from platoon_mpc.leader.trace import Trace
from platoon_mpc.model.errors import InputError
from platoon_mpc.model.leader_settings import LeaderSettings
from platoon_mpc.model.weights import Array

_FOOT = 0.3048
_FRAME = 0.1
_NGSIM_COLUMNS = {"vehicle_id": 0, "frame_id": 1, "v_vel": 11}


def read_trace(leader: LeaderSettings) -> Trace:
    """The trace in the file ``leader.source``. Raises ``InputError``."""
    path = Path(leader.source)
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot read the leader {path}: {error}") from None
    rows = [(number, line.replace(",", " ").split()) for number, line in enumerate(lines, 1)]
    rows = [row for row in rows if row[1]]
    header = [name.lower() for name in rows[0][1]] if rows else []
    if "time_s" in header and "speed_mps" in header:
        time, speed = _columns(path, rows[1:], [header.index("time_s"), header.index("speed_mps")])
    else:
        named = all(name in header for name in _NGSIM_COLUMNS)
        places = [header.index(name) if named else at for name, at in _NGSIM_COLUMNS.items()]
        ids, frames, feet = _columns(path, rows[named:], places)
        if leader.vehicle_id is None and len(set(ids)) > 1:
            raise InputError(f"{path} holds several vehicles; choose one with --vehicle-id")
        chosen = ids == (ids[0] if leader.vehicle_id is None else leader.vehicle_id)
        time, speed = frames[chosen] * _FRAME, feet[chosen] * _FOOT
    if len(time) < 2 or (np.diff(time) <= 0).any() or not (np.isfinite(speed) & (speed >= 0)).all():
        raise InputError(f"{path} needs two or more rows in time order, with speeds of 0 or more")
    return Trace(time - time[0], speed)


def _columns(path: Path, rows: list[tuple[int, list[str]]], places: list[int]) -> Array:
    values = []
    for number, cells in rows:
        try:
            values.append([float(cells[place]) for place in places])
        except (ValueError, IndexError):
            raise InputError(f"{path}, line {number}: not a row of a known trace layout") from None
    if not values:
        raise InputError(f"{path} has no data rows")
    return np.array(values).T
