"""Make a trace of one track: order, units, repeats, bad rows and gaps. Nothing goes unsaid."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from platoon_mpc.readers.trace import Trace, TraceError
from platoon_mpc.readers.traces.direction import either_side, forward, with_other_component
from platoon_mpc.readers.traces.layouts import Format
from platoon_mpc.readers.traces.order import check_one_drive, check_one_sensor, line_of_clock_reset
from platoon_mpc.readers.traces.samples import Fields, Samples, rows_from
from platoon_mpc.readers.traces.smoothing import smoothed
from platoon_mpc.readers.traces.timing import seconds
from platoon_mpc.readers.traces.tracks import RecordedTrack
from platoon_mpc.readers.traces.units import speed_unit
from platoon_mpc.settings.leader import SPEED_UNITS, LeaderSettings
from platoon_mpc.support.text import printable
from platoon_mpc.support.types import Array

TOP_SPEED = 150.0
_GAP_IN_STEPS = 5
_LEAST_GAP = 1.0
_LARGEST_NUMBER = 1e20


def track_trace(track: RecordedTrack, leader: LeaderSettings) -> Trace:
    """Raises :class:`TraceError` for a fault of this track, and ``InputError`` for the file's."""
    cleaner = _Cleaner(track.samples, track.fields(), leader)
    cleaner.settle_times()
    cleaner.keep_window()
    cleaner.check_gaps()
    cleaner.settle_speeds()
    time, speed = cleaner.merged()
    end = min(leader.end or math.inf, time[-1])
    start = max(leader.start, time[0])
    if start >= end:
        raise TraceError(f"{track.samples.name} has no usable rows in the part to replay")
    cut = np.concatenate(([start], time[(time > start) & (time < end)], [end]))
    notes, grade = tuple(cleaner.notes), cleaner.grades(start)
    trace = Trace((cut - start).round(9), np.interp(cut, time, speed), notes, grade)
    return smoothed(trace, leader.smooth) if leader.smooth else trace


class _Cleaner:
    def __init__(self, samples: Samples, fields: Fields, leader: LeaderSettings) -> None:
        self._samples, self._fields, self._leader = samples, fields, leader
        self.notes: list[str] = []

    def settle_times(self) -> None:
        """Make the times seconds from the first row."""
        kind = "a timestamp" if self._samples.stamped else "a finite number"
        self._drop(~(np.abs(self._fields["time"]) < _LARGEST_NUMBER), "time", f"not {kind}")
        self._fields["time"] = seconds(self._samples, self._fields, self.notes)
        self._keep(np.argsort(self._fields["time"], kind="stable"))

    def keep_window(self) -> None:
        """Keep the rows that the replayed part passes through or between."""
        time, leader = self._fields["time"], self._leader
        if leader.start and leader.start >= time[-1]:
            raise TraceError(
                f"{self._samples.name}: --trace-from is {leader.start:g} s, but the trace ends "
                f"at {time[-1]:g} s"
            )
        first = time[time <= leader.start][-1]
        last = time[time >= min(leader.end or math.inf, time[-1])][0]
        self._keep((time >= first) & (time <= last))

    def check_gaps(self) -> None:
        """Refuse a long gap, and tell of a short one."""
        time, first_rows = np.unique(self._fields["time"], return_index=True)
        steps, lines = np.diff(time), self._fields["line"][first_rows]
        if not len(steps):
            return
        usual = _usual(steps)
        limit = self._leader.max_gap or max(_GAP_IN_STEPS * usual, _LEAST_GAP)
        if self._samples.layout.format in (Format.PROFILE, Format.TRAJECTORY, Format.RECORDING):
            limit = self._leader.max_gap or math.inf
        at, longest = int(steps.argmax()), float(steps.max())
        place = f"{longest:g} s after line {lines[at]}, {time[at]:g} s into the trace"
        if longest > limit + 1e-6:
            if line := line_of_clock_reset(self._fields):
                raise TraceError(
                    f"{self._samples.name}, line {line}: the time goes back, and in order of time "
                    f"there is a gap of {place}; mend the times, or split the file there"
                )
            sides = either_side(self._leader, time, time[at], time[at + 1])
            raise TraceError(
                f"{self._samples.name}: a gap of {place}, where rows are usually {usual:g} s "
                f"apart; bridge it with --max-gap {math.ceil(longest)}"
                + (f", or replay one side with {sides}" if sides else ""),
                "--max-gap",
            )
        gaps = int((steps > 1.75 * usual).sum())
        is_log = gaps <= len(steps) / 5
        if gaps and (is_log or longest > _GAP_IN_STEPS * usual) and not self._is_profile(is_log):
            self.notes.append(
                f"the speed is taken as linear across {gaps:,} gap{'s' * (gaps > 1)} in time, "
                f"of up to {place}"
            )

    def _is_profile(self, is_log: bool) -> bool:
        """Whether the rows are the corners of a profile, which are meant to be far apart."""
        few = len(self._fields["time"]) < 20
        return self._samples.layout.format is Format.PROFILE and (few or not is_log)

    def settle_speeds(self) -> None:
        """Make the speeds m/s."""
        samples, notes, all_times = self._samples, self.notes, self._fields["time"]
        self._fields["speed"] = with_other_component(samples, self._fields, notes)
        self._drop(
            ~(np.abs(self._fields["speed"]) < _LARGEST_NUMBER), "speed", "not a finite number"
        )
        backwards = "but a leader cannot drive backwards"
        if samples.layout.format is Format.NGSIM:
            self._drop(self._fields["speed"] <= -1, "speed", backwards)
        unit = speed_unit(samples, self._fields, notes)
        self._fields["speed"] = forward(samples, self._fields, SPEED_UNITS[unit], notes)
        self._drop(self._fields["speed"] < 0, "speed", backwards)
        too_fast = self._fields["speed"] * SPEED_UNITS[unit] > TOP_SPEED
        # Many different speeds that are too high tell of a wrong unit, and so the rest are wrong.
        self._drop(
            too_fast,
            "speed",
            f"which in {unit} is beyond any road vehicle{samples.advice('; check --speed-unit')}",
            repairable=len(np.unique(self._fields["speed"][too_fast])) <= 2 + len(too_fast) // 50,
        )
        # Adding zero turns −0 into 0.
        self._fields["speed"] = self._fields["speed"] * SPEED_UNITS[unit] + 0.0
        self._note_skipped_span(all_times)
        if samples.layout.format is not Format.NGSIM:
            check_one_sensor(samples, self._fields, notes)
            check_one_drive(samples, self._fields)

    def _note_skipped_span(self, all_times: Array) -> None:
        if len(all_times) > len(self._fields["time"]) > 1 and np.ptp(all_times):
            steps, hole = np.diff(np.unique(all_times)), np.diff(self._fields["time"]).max()
            if hole > max(_GAP_IN_STEPS * _usual(steps), steps.max()):
                self.notes.append(f"the speed is taken as linear across {hole:g} s of skipped rows")

    def grades(self, start: float) -> Array | None:
        """Each row's seconds after this start, and its grade, if the file has such a column."""
        fields = self._fields
        return np.array([fields["time"] - start, fields["grade"]]) if "grade" in fields else None

    def merged(self) -> tuple[Array, Array]:
        """Times and speeds, with one row for each time."""
        time, speed, lines = (self._fields[role] for role in ("time", "speed", "line"))
        unique, first, counts = np.unique(time, return_index=True, return_counts=True)
        clashes = np.flatnonzero((np.diff(time) == 0) & (np.abs(np.diff(speed)) > 1e-9))
        if len(clashes) and not self._leader.repair:
            one, other = sorted(lines[clashes[0] : clashes[0] + 2])
            if len(unique) < 2:
                raise TraceError(
                    f"{self._samples.name}: all rows have one time, so there may be no time column"
                )
            columns = (
                "name the column that tells vehicles apart with --id-column, a finer clock with "
                "--time-column, or "
            ) * self._samples.layout.has_spare_columns
            raise TraceError(
                f"{self._samples.name}, lines {one} and {other}: two speeds at the same time; "
                f"{columns}average such rows with --repair",
                "--repair",
            )
        if len(unique) < 2:
            raise TraceError(
                f"{self._samples.name} has one row to replay; a trace needs two or more"
            )
        if len(clashes):
            self.notes.append(
                f"averaged the speeds at {len(np.unique(time[clashes])):,} repeated times"
            )
            return unique, np.add.reduceat(speed, first) / counts
        if repeats := len(time) - len(unique):
            self.notes.append(f"skipped {repeats:,} repeated row{'s' * (repeats > 1)}")
        return unique, speed[first]

    def _drop(
        self, bad: NDArray[np.bool_], role: str, problem: str, repairable: bool = True
    ) -> None:
        if not bad.any():
            return
        lines, count = self._fields["line"][bad], int(bad.sum())
        line, value = int(lines.min()), self._fields[role][bad][lines.argmin()]
        text = self._samples.unreadable_cells.get((role, line), f"{value:g}")
        fault = f"the {role} is {f'`{printable(text)}`' if text else 'empty'}, {problem}"
        where = f"{self._samples.name}, line {line}"
        if bad.all():
            layout = self._samples.layout
            option = "--signal" if role == "speed" and layout.signal else f"--{role}-column"
            check = f", so check {option}" * layout.has_spare_columns
            raise TraceError(f"{where}: {fault}; no row is usable{check}")
        if not repairable:
            raise TraceError(f"{where}: {fault}")
        if not self._leader.repair:
            such = "that row" if count == 1 else f"the {count:,} such rows"
            raise TraceError(
                f"{where}: {fault}; mend the file, or skip {such} with --repair", "--repair"
            )
        self.notes.append(f"skipped {rows_from(count, line)} where {fault}")
        self._keep(~bad)

    def _keep(self, rows: NDArray[Any]) -> None:
        self._fields = {role: values[rows] for role, values in self._fields.items()}


def _usual(steps: Array) -> float:
    # The lower median, so that a gap among very few rows does not set the standard.
    return float(np.sort(steps)[(len(steps) - 1) // 2])
