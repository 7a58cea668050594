"""Turn a track's column of times into seconds, or find that it holds no times."""

import numpy as np

from platoon_mpc.readers.tables.headings import TIME, WEEK_TIMES, normalized
from platoon_mpc.readers.tables.timestamps import DAY, WEEK, likely_unit, weeks_since
from platoon_mpc.readers.traces.layouts import Format
from platoon_mpc.readers.traces.meanings import counts_frames, is_count, may_be_time
from platoon_mpc.readers.traces.samples import Fields, Samples
from platoon_mpc.readers.traces.tracks import FRAME_MS
from platoon_mpc.readers.traces.units import stated_unit, unknown_unit
from platoon_mpc.settings.leader import TIME_UNITS
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.types import Array

_ROLLOVERS = {3600.0: "the hour", DAY: "midnight", WEEK: "the end of the GPS week"}
_LONG_LOG = 50


def seconds(samples: Samples, fields: Fields, notes: list[str]) -> Array:
    """Each row's time from the earliest. The rows come sorted by their readable raw times."""
    raw, rate = fields["time"], samples.leader.rate
    if "time" not in samples.layout.places:
        assert rate
        notes.append(f"there is no time column, so the rows are counted at {rate:g} Hz")
        return (np.arange(len(raw)) / rate).round(9)
    if _is_hhmmss(samples, np.unique(raw)):
        notes.append(f"{samples.layout.title('time')} is read as a time of day, hhmmss")
        raw, factor = _of_day(raw), 1.0
    else:
        factor = _seconds_per_unit(samples, fields, notes)
    # Counted from 1970, a time is good to a microsecond. Rounding makes its start irrelevant.
    digits = 9 if np.abs(raw).max() * factor < 1e6 else 6
    time = (raw - raw[0]) * factor + _rollovers(samples, fields, raw * factor, notes)
    return (time - time.min()).round(digits)


def _seconds_per_unit(samples: Samples, fields: Fields, notes: list[str]) -> float:
    layout, leader, times = samples.layout, samples.leader, np.unique(fields["time"])
    name, heading = layout.names[layout.places["time"]], layout.heading(TIME)
    step = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
    is_named = TIME.match_rank(name) is not None
    if not (is_named or heading.unit or samples.stamped or layout.format is Format.NGSIM):
        _check_is_clock(samples, fields)
    # Whole numbers with no unit may count anything, unless they count from 1970.
    may_count = not (samples.stamped or heading.unit or (times % 1).any())
    may_count = may_count and (is_count(name) or times[0] < 1e8)
    if leader.rate:
        if may_count and not leader.time_unit and (is_count(name) or not is_named or step == 1):
            notes.append(f"{layout.title('time')} is read as frames at {leader.rate:g} Hz")
            return 1 / leader.rate
        if layout.format is not Format.GPX:
            notes.append(f"--rate is ignored, since {layout.title('time')} gives the times")
    if samples.stamped:
        return 1.0
    if unit := stated_unit(samples, TIME, leader.time_unit, notes):
        if is_count(name):
            notes.append(f"each count of {layout.title('time')} is read as 1 {unit}")
        return TIME_UNITS[unit]
    if len(times) < 2 or layout.format is Format.OPENACC:
        return 1.0
    if layout.format is Format.NGSIM and heading.name == "frameid":
        _compare_clocks(fields, notes)
        return FRAME_MS / 1e3
    if layout.format is Format.NGSIM and heading.name == "globaltime" and 10 <= step < 1e4:
        return TIME_UNITS["ms"]
    is_unknown = name and name.isascii() and not (is_named or may_be_time(name))
    if may_count and (is_count(name) or is_unknown):
        raise _needs_rate(samples, name)
    unit = WEEK_TIMES.get(heading.name) or ("" if heading.stated else likely_unit(times))
    if not unit:
        raise unknown_unit(samples, TIME, f", and its rows are {step:g} apart")
    frames = ", and --rate reads it as frames" if may_count and step == 1 else ""
    notes.append(
        f"{layout.title('time')} names no unit and is read in {unit}; "
        f"--time-unit gives another{frames}"
    )
    return TIME_UNITS[unit]


def _needs_rate(samples: Samples, name: str) -> InputError:
    where = f"{samples.name}, {samples.layout.title('time')}"
    ask = "give the number of counts to a second with --rate HZ"
    if "time" in normalized(name) and normalized(name) != "tracklifetime":
        return InputError(f"{where}: it seems to be a count; {ask}, or its unit with --time-unit")
    if is_count(name):
        what = "frames" if counts_frames(name) else "frames or rows"
        return InputError(f"{where}: it counts {what}, not seconds; {ask}")
    return InputError(
        f"{where}: it holds whole numbers and is not named as a time; if it counts frames, {ask}, "
        "and if it holds seconds, head it time_s"
    )


def _check_is_clock(samples: Samples, fields: Fields) -> None:
    """A column that is not named as a time must behave as one: evenly spaced, or in order."""
    time = fields["time"][np.argsort(fields["order"])]
    steps, moves = np.diff(np.unique(time)), np.diff(time)
    if len(steps) < 2:
        return
    # A logger's clock may jitter, but unlike a rising speed it keeps its pace.
    early, late = (half.mean() for half in np.array_split(steps, 2))
    keeps_pace = len(steps) > 5 and abs(early / late - 1) < 0.15
    is_even = np.mean(np.abs(steps / np.median(steps) - 1) < (0.5 if keeps_pace else 0.1)) > 0.7
    in_order = min(np.mean(moves < 0), np.mean(moves > 0)) <= 0.02
    # A speed comes back to its old values. Shuffled times do not, and neither do sorted ones.
    if is_even and (in_order or len(steps) > 0.9 * len(moves) or _restarts(time)):
        return
    is_typed = not (2 * time % 1).any() and len(steps) == len(moves)
    is_log = time[0] > 1000 or (len(steps) > _LONG_LOG and 0.5 < early / late < 2)
    is_hinted = may_be_time(samples.layout.names[samples.layout.places["time"]])
    if in_order and (is_typed or is_log or is_hinted or samples.leader.time_unit):
        return
    raise InputError(
        f"{samples.name} may have no time column: {samples.layout.title('time')} does not advance "
        "as a clock does; if the rows are evenly spaced in time, give --rate HZ and no time "
        "column, and if that column does hold seconds, head it time_s"
    )


def _restarts(time: Array) -> bool:
    """Whether times only ever fall in a leap, as they do from one vehicle's rows to the next's."""
    moves = np.diff(time)
    return bool((-moves[moves < 0] > 2 * np.median(np.abs(moves))).all())


def _is_hhmmss(samples: Samples, times: Array) -> bool:
    """Whether numbers such as 90059 and 90100 are times of day, a second apart."""
    if samples.stamped or samples.layout.format is not Format.TABLE or len(times) < 2:
        return False
    if times[0] < 0 or times[-1] >= 240000 or (times % 100 >= 60).any():
        return False
    if (times % 10000 >= 6000).any():
        return False
    name = normalized(samples.layout.names[samples.layout.places["time"]])
    if "hhmmss" in name:
        return True
    if samples.layout.heading(TIME).unit or samples.leader.time_unit or is_count(name):
        return False
    if samples.layout.heading(TIME).name in WEEK_TIMES:
        return False
    of_day, crossings = _of_day(times), np.diff(times // 100) > 0
    steps = np.diff(of_day)
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    across = np.append(steps[crossings], of_day[0] + DAY - of_day[-1])
    # A log in seconds would hardly begin so late and then lack just the numbers from 60 to 99.
    is_likely = "utc" in name or times[0] >= 1000 or across.min() <= 2 * usual
    return bool(crossings.any() and usual <= 10 and is_likely)


def _of_day(hhmmss: Array) -> Array:
    return hhmmss - 40 * (hhmmss // 100) - 2400 * (hhmmss // 10000)


def _rollovers(samples: Samples, fields: Fields, time: Array, notes: list[str]) -> Array:
    """The seconds to add to each row, where the clock starts again each week, day or hour."""
    weeks, order = fields.get("week"), np.argsort(fields["order"])
    if weeks is not None and (np.abs(weeks) < 1e4).all() and time.max() <= WEEK:
        added = WEEK * weeks_since(weeks, weeks[0])
        is_of_week = samples.layout.heading(TIME).name in WEEK_TIMES
        if is_of_week or np.ptp(time + added) < np.ptp(time):
            return added
    added, steps = np.zeros(len(time)), np.diff(time[order])
    for period, when in _ROLLOVERS.items():
        turns = steps < -period / 2
        if turns.any() and time.min() >= 0 and time.max() <= period:
            joined = steps + period * turns
            if joined.min() >= 0 and joined[turns].max() <= period / 100:
                added[order[1:]] = period * np.cumsum(turns)
                line = fields["line"][order[1:]][turns][0]
                notes.append(f"the clock is taken to turn over at {when}, on line {line}")
            break
    return added


def _compare_clocks(fields: Fields, notes: list[str]) -> None:
    epoch = fields.get("epoch")
    if epoch is not None and (np.diff(np.unique(epoch)) > 0).sum() > len(epoch) / 4:
        frame_ms = np.ptp(epoch) / np.ptp(fields["time"])
        if abs(frame_ms / FRAME_MS - 1) > 0.05:
            notes.append(
                f"frames are read as 0.1 s, but by Global_Time they last {frame_ms:.3g} ms; "
                "--time-column Global_Time goes by that instead"
            )
