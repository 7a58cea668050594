"""Make speeds of velocities, whose sign and components tell which way a vehicle drives."""

import numpy as np

from platoon_mpc.readers.trace import TraceError
from platoon_mpc.readers.traces.meanings import is_component
from platoon_mpc.readers.traces.samples import Fields, Samples
from platoon_mpc.settings.leader import LeaderSettings
from platoon_mpc.support.types import Array

# In m/s: a tracker's jitter about a standing vehicle.
_JITTER = 0.3
# In m/s: a sensor's offset at rest, and the speed below which a vehicle may be about to stand.
_OFFSET, _CREEPING = 0.05, 1.0
_LEAST_SHARE = 0.95
_MARKS = [-(10**nines - 1) / 10**decimals for nines in range(1, 8) for decimals in range(nines)]


def with_other_component(samples: Samples, fields: Fields, notes: list[str]) -> Array:
    """The length of the velocity, unless one component is asked for and holds nearly all of it."""
    speed, title = fields["speed"], samples.layout.title
    if "across" not in fields:
        return speed
    whole = np.hypot(speed.clip(-1e30, 1e30), fields["across"].clip(-1e30, 1e30))
    if not samples.leader.speed_column:
        notes.append(
            f"the speed is the length of the velocity in {title('speed')} and {title('across')}"
        )
        return whole
    known = np.isfinite(whole)
    if np.abs(speed[known]).sum() + _JITTER * known.sum() < _LEAST_SHARE * whole[known].sum():
        raise TraceError(
            f"{samples.name}: {title('speed')} holds only a part of the speed, and "
            f"{title('across')} the rest; leave out --speed-column, and both are used"
        )
    return speed


def forward(samples: Samples, fields: Fields, unit: float, notes: list[str]) -> Array:
    """The speeds, turned round if the vehicle only drives toward negative x. ``unit`` is in m/s."""
    speed, layout = fields["speed"], samples.layout
    along_axis = is_component(layout.names[layout.places["speed"]])
    # Loggers write −1 for a speed that they do not know.
    is_moving = (speed * unit < -_JITTER) & (along_axis | (speed != -1))
    is_varied = len(np.unique(speed[is_moving])) > 2
    # Among zeros, one negative row or only nines are more likely marks for a missing speed.
    is_held = (is_moving & ~np.isin(speed, _MARKS)).sum() > 1
    is_drive = is_varied or is_held or is_moving.all() or (along_axis and is_moving.any())
    if is_drive and speed.max() * unit <= _JITTER:
        notes.append(
            "the velocity is negative, so the vehicle is taken to drive toward negative x, and "
            "the sign is dropped"
        )
        return np.abs(speed)
    if is_varied and (is_moving.mean() > 0.5 or not samples.leader.repair):
        moving = np.flatnonzero(is_moving | (speed * unit > _JITTER))
        turn = np.diff(is_moving[moving]).argmax()
        before, after = moving[turn], moving[turn + 1]
        sides = either_side(samples.leader, fields["time"], *fields["time"][[before, after]])
        advice = f"replay one direction with {sides}" if sides else "mend the file"
        raise TraceError(
            f"{samples.name}, line {fields['line'][after]}: the speed changes its sign, but a "
            f"leader cannot drive backwards; {advice}"
        )
    if along_axis and (speed < 0).any() and not is_moving.any():
        notes.append(f"velocities within {_JITTER:g} m/s below zero are read without their sign")
        return np.abs(speed)
    return _zero_at_rest(speed, unit, notes)


def either_side(leader: LeaderSettings, time: Array, before: float, after: float) -> str:
    """The options that replay up to ``before`` or from ``after``, where that leaves anything."""
    until = [f"--trace-until {before:.12g}"] if before > max(leader.start, time[0]) else []
    since = [f"--trace-from {after:.12g}"] if after < min(leader.end or np.inf, time[-1]) else []
    return " or ".join(until + since)


def _zero_at_rest(speed: Array, unit: float, notes: list[str]) -> Array:
    """Noise takes a standing vehicle's speed below zero. In mid-drive, such a value is a fault."""
    beside = np.pad(speed * unit, 1, constant_values=np.inf)
    stands = (np.minimum(beside[:-2], beside[2:]) < _CREEPING) | (speed * unit > -_OFFSET)
    is_noise = stands & (speed < 0) & (speed * unit >= -_JITTER) & (speed != -1)
    if is_noise.any():
        lowest = (speed[is_noise] * unit).min()
        notes.append(f"speeds just below zero, down to {lowest:.2g} m/s, count as zero")
    return np.where(is_noise, 0.0, speed)
