"""Settle the unit of a track's speeds, and check NGSIM's against its positions."""

import numpy as np

from platoon_mpc.readers.tables.headings import SPEED, TIME, Quantity
from platoon_mpc.readers.trace import TraceError, travelled
from platoon_mpc.readers.traces.layouts import Format
from platoon_mpc.readers.traces.samples import Fields, Samples
from platoon_mpc.settings.leader import SPEED_UNITS, TIME_UNITS
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import printable

_FOOT = SPEED_UNITS["ft/s"]
_LEAST_DISTANCE = 3.0
_LONG_TRACK = 20.0
# Over a whole track, NGSIM's own speeds and positions agree within about 1%.
_TOLERANCES = {"m/s": 0.15, "km/h": 0.025, "mph": 0.05}


def speed_unit(samples: Samples, fields: Fields, notes: list[str]) -> str:
    """The unit of the track's speeds. Its times are in seconds by now."""
    if unit := stated_unit(samples, SPEED, samples.leader.speed_unit, notes):
        return unit
    heading = samples.layout.heading(SPEED)
    if samples.layout.format is Format.NGSIM and heading.name == "vvel" and not heading.stated:
        return _ngsim_unit(samples, fields, notes)
    if samples.layout.format is Format.OPENACC and heading.name.startswith("speed"):
        return "m/s"
    raise unknown_unit(samples, SPEED)


def stated_unit(samples: Samples, quantity: Quantity, given: str | None, notes: list[str]) -> str:
    """The unit that the option or else the heading gives, if either does."""
    heading = samples.layout.heading(quantity)
    # In `Speed (GPS)`, the brackets hold no unit. In `Coolant (C)`, they show a wrong choice.
    is_other = samples.layout.unit_in_rows or quantity.match_rank(heading.name) is None
    own = heading.unit
    says = own or (printable(heading.stated) if quantity is SPEED and is_other else "")
    if given and says and given != says:
        notes.append(
            f"{samples.layout.title(quantity.name)} says {says} but is read in {given}, "
            f"as --{quantity.name}-unit asks"
        )
    return given or own


def unknown_unit(samples: Samples, quantity: Quantity, more: str = "") -> InputError:
    """The error that asks for a column's unit."""
    stated, option = samples.layout.heading(quantity).stated, f"--{quantity.name}-unit"
    units = ", ".join(TIME_UNITS if quantity is TIME else SPEED_UNITS)
    where = f"{samples.name}, {samples.layout.title(quantity.name)}"
    if not stated:
        return InputError(f"{where}: it names no unit{more}; give {option} one of {units}")
    return InputError(
        f"{where}: `{printable(stated)}` is not a known unit{more}; convert the column to one of "
        f"{units}, or, only if it is in one of them already, say which with {option}"
    )


def _ngsim_unit(samples: Samples, fields: Fields, notes: list[str]) -> str:
    """ft/s, unless the positions show that someone has converted the speeds."""
    ratio = _distance_ratio(fields)
    fits = [
        unit
        for unit, tolerance in _TOLERANCES.items()
        if ratio and abs(ratio * _FOOT / SPEED_UNITS[unit] - 1) < tolerance
    ]
    disagree = f"v_Vel and Local_Y disagree: the positions advance {ratio:.2f} times as fast"
    if fits == ["m/s"]:
        notes.append(
            f"{disagree}, so v_Vel is read in m/s, not in NGSIM's ft/s; --speed-unit overrides this"
        )
        return "m/s"
    # km/h is within 9% of ft/s, and so is the noise of a few seconds' driving.
    if fits == ["km/h"] and np.ptp(fields["time"]) < _LONG_TRACK:
        fits = []
    elif 2.2 < ratio < 4.5:
        fits = ["m/s"]
    if fits:
        raise TraceError(
            f"{samples.name}: {disagree}, as if v_Vel were in {fits[0]}; say which unit it has "
            f"with --speed-unit {fits[0]} or --speed-unit ft/s",
            "--speed-unit",
        )
    if fields["too_small"].all() and not 0 < ratio < 0.5:
        raise TraceError(
            f"{samples.name}: the vehicle's size is in metres, so v_Vel may not be in NGSIM's "
            "ft/s; say which unit it has with --speed-unit m/s or --speed-unit ft/s",
            "--speed-unit",
        )
    if ratio and abs(ratio - 1) > 0.08:
        notes.append(f"{disagree}; v_Vel is read in NGSIM's ft/s, and --speed-unit gives another")
    return "ft/s"


def _distance_ratio(fields: Fields) -> float:
    """Distance by the positions over distance by the speeds, or 0 if that cannot be told."""
    if "y" not in fields:
        return 0.0
    path = np.column_stack([fields[role] for role in ("x", "y") if role in fields]).astype(float)
    known = np.isfinite(path).all(axis=1)
    path, time, speed = path[known], fields["time"][known], fields["speed"][known]
    by_speed = travelled(time, speed)[-1]
    if by_speed < _LEAST_DISTANCE:
        return 0.0
    # Row by row, a standing vehicle's jitter would count as travel.
    corners = np.vstack((path[::10], path[-1]))
    return float(np.linalg.norm(np.diff(corners, axis=0), axis=1).sum() / by_speed)
