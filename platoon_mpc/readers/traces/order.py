"""What the file's own order of rows tells, which sorting them by time would hide."""

import shlex

import numpy as np

from platoon_mpc.readers.trace import TraceError
from platoon_mpc.readers.traces.samples import Fields, Samples
from platoon_mpc.readers.traces.sensors import disagree
from platoon_mpc.support.text import listing

# In m/s: what sorting a few rows by time may add to the sum of the changes of speed.
_JAGGED = 5.0
# In m/s and m/s²: a change from one row to the next that is neither noise nor driving.
_LEAP, _HARDEST_BRAKING = 3.0, 10.0
_FEWEST_LEAPS = 6


def line_of_clock_reset(fields: Fields) -> int:
    """Where a clock was reset or one time is wrong, in a file that is otherwise in order; or 0."""
    in_file = np.argsort(fields["order"])
    moves = np.diff(fields["time"][in_file])
    is_rare = (moves < 0).sum() <= max(len(moves) // 20, 1)
    crosses_gap = -moves.min() >= np.diff(fields["time"]).max() / 2
    return int(fields["line"][in_file][moves.argmin() + 1]) if is_rare and crosses_gap else 0


def check_one_drive(samples: Samples, fields: Fields) -> None:
    """Refuse rows that do not belong together, and that sorting or averaging would mix."""
    name, time, speed = samples.name, fields["time"], fields["speed"]
    if len(handovers := np.flatnonzero(np.abs(np.diff(fields.get("occupant", []))) > 0)):
        raise TraceError(
            f"{name}, line {fields['line'][handovers[0] + 1]}: another vehicle takes this place in "
            "line; add --id-column id, to choose a vehicle by its id instead",
            "--id-column",
        )
    option = "--id-column" * samples.layout.has_spare_columns
    tell_apart = f"name the column that tells them apart with {option}, or " * bool(option)
    changes, is_tie = np.abs(np.diff(speed)), np.diff(time) == 0
    clashes, in_file = is_tie & (changes > 1e-9), np.argsort(fields["order"])
    apart = clashes & (np.abs(np.diff(np.argsort(in_file))) > 1)
    # Drives one after the other are smooth in the file's order, and jagged in order of time.
    mixed = changes.sum() > 3 * np.abs(np.diff(speed[in_file])).sum() + _JAGGED
    if len(np.unique(time[1:][clashes])) > 1:
        # Under a coarse clock the speed changes less within a tick than from one to the next.
        firsts = speed[np.append(True, ~is_tie)]
        jumps = changes[is_tie].mean() > 2 * np.abs(np.diff(firsts)).mean()
        mixed |= 2 * apart.sum() > clashes.sum() or (jumps and 2 * clashes.sum() > len(firsts))
    if mixed:
        at = (changes * clashes if clashes.any() else changes).argmax()
        one, other = sorted(fields["line"][at : at + 2])
        raise TraceError(
            f"{name}, lines {one} and {other}: the rows of several vehicles or drives overlap in "
            f"time; {tell_apart}split the file",
            option,
        )
    leaps = changes > np.maximum(_LEAP, _HARDEST_BRAKING * np.diff(time))
    turns = np.diff(np.sign(np.diff(speed)[leaps])) != 0
    if leaps.sum() > max(_FEWEST_LEAPS, len(leaps) / 4) and turns.mean() > 0.3:
        raise TraceError(
            f"{name}, line {fields['line'][1:][leaps][0]}: the speed keeps jumping up and down, "
            f"by about {np.median(changes[leaps]):.0f} m/s, as if the rows held several signals or "
            f"vehicles; {tell_apart}keep only the rows of one",
            option,
        )
    back = np.flatnonzero(np.diff(time[in_file]) < 0)
    if apart.any() and len(back) == 1 and back[0] + 2 < len(time):
        one, other = sorted(fields["line"][apart.argmax() :][:2])
        raise TraceError(
            f"{name}, lines {one} and {other}: two speeds at the same time, and one of these rows "
            "is out of order, so its time may be wrong; mend the file"
        )


def check_one_sensor(samples: Samples, fields: Fields, notes: list[str]) -> None:
    """Refuse the rows of sensors that disagree, or tell of them if no column names them."""
    time, speed, layout = fields["time"], fields["speed"], samples.layout
    if samples.leader.repair and not np.diff(time).all():
        return
    if "sensor" in fields and disagree(time, speed, fields["sensor"]):
        names = [samples.labels["sensor"].names[code] for code in np.unique(fields["sensor"])]
        raise TraceError(
            f"{samples.name}: the rows take turns between the sensors in {layout.title('sensor')}, "
            f"whose speeds disagree; choose with --id-column {layout.places['sensor'] + 1} and "
            f"--vehicle-id one of {listing([shlex.quote(name) for name in names])}",
            "--id-column",
        )
    # Rows that are seconds apart are the corners of a profile.
    is_log = layout.format.has_columns and np.ptp(time) <= len(time)
    if is_log and any(disagree(time, speed, np.arange(len(time)) % count) for count in (2, 3)):
        notes.append(
            "the speed zigzags from row to row, as if several sensors took turns; keep the rows "
            "of one, or even them out with --smooth S"
        )
