"""List the vehicles in a trace file, to find a leader.

Speeds are in m/s, whatever the file's unit. The peak acceleration is the steepest change of speed
between two rows, up or down.
"""

import argparse
import csv
import math
import os
import shlex
import sys
from collections.abc import Callable

from platoon_mpc.cli.options import TRACE_OPTIONS, add_option
from platoon_mpc.readers.tables.cells import label
from platoon_mpc.readers.traces.catalogue import VehicleSummary, list_vehicles
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.support.console import print_note
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.tables import aligned, inert
from platoon_mpc.support.text import printable

_LIMITS: dict[str, tuple[str, Callable[[VehicleSummary, float], bool]]] = {
    "min_duration": ("Recorded for at least this many s", lambda e, x: e.duration >= x),
    "min_speed": ("Never slower than this, in m/s", lambda e, x: e.min_speed >= x),
    "max_speed": ("Never faster than this, in m/s", lambda e, x: e.max_speed <= x),
    "max_accel": ("Peak acceleration at most this, in m/s²", lambda e, x: e.peak_acceleration <= x),
}
_COLUMNS = (
    *("vehicle_id", "site", "track", "lanes", "duration_s"),
    *("min_speed_mps", "max_speed_mps", "peak_accel_mps2", "needs"),
)
_MOST_NOTES = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.usage = "%(prog)s FILE [options]"
    parser.add_argument("file", metavar="FILE", help="Any file that `run --leader` takes")
    parser.add_argument("--csv", action="store_true", help="Print CSV, at full precision")
    filters = parser.add_argument_group("list only vehicles that are")
    filters.add_argument("--lane", metavar="N", help="In this lane at some time")
    for name, (description, _) in _LIMITS.items():
        filters.add_argument(_flag(name), metavar="X", type=_amount, help=description)
    reading = parser.add_argument_group("selection and reading, as for `run`")
    for option in TRACE_OPTIONS.values():
        add_option(reading, option)


def execute(arguments: argparse.Namespace) -> int:
    """Print a row for each vehicle that passes the filters."""
    given = {name: getattr(arguments, name) for name in TRACE_OPTIONS}
    leader = load_settings(
        leader=os.path.abspath(os.path.expanduser(arguments.file)), **given
    ).leader
    entries, notes = list_vehicles(leader)
    if len(entries) == 1 and entries[0].fault and math.isnan(entries[0].duration):
        raise InputError(str(entries[0].fault))
    shown = [e for e in entries if arguments.lane is None or label(arguments.lane) in e.lanes]
    for name, (_, passes) in _LIMITS.items():
        if (limit := getattr(arguments, name)) is not None:
            shown = [entry for entry in shown if passes(entry, limit)]
    if arguments.csv:
        csv.writer(sys.stdout, lineterminator="\n").writerows(
            [_COLUMNS, *(map(inert, _values(entry)) for entry in shown)]
        )
    else:
        print_vehicles(shown)
        if len(entries) > 1 or not shown:
            print(f"{len(shown):,} of {len(entries):,} vehicles")
        print_replay(arguments.file, shown, given)
    sys.stdout.flush()
    _print_notes(notes, shown)
    return 0


def print_vehicles(entries: list[VehicleSummary]) -> None:
    """An aligned table, without the columns that the file has nothing for."""
    rows = [[_cell(value) for value in _values(entry)] for entry in entries]
    columns = [column for column in zip(_COLUMNS, *rows, strict=True) if any(column[1:])]
    if columns:
        print(aligned(zip(*columns, strict=True), text_columns=0))


def print_replay(file: str, entries: list[VehicleSummary], given: dict[str, object]) -> None:
    """The command that replays the first vehicle with no fault."""
    entry = next((entry for entry in entries if not entry.fault), None)
    if entry is None:
        return
    words = ["platoon-mpc", "run", "--leader", file]
    for name, value in {**given, "vehicle_id": entry.vehicle or None, **entry.options}.items():
        if value is not None and value is not False:
            words += [_flag(name)] if value is True else [_flag(name), str(value)]
    which = "it" if len(entries) == 1 else "the first" if entry is entries[0] else "one"
    print(f"To replay {which}: {printable(shlex.join(words), 5000)}")


def _print_notes(of_file: list[str], entries: list[VehicleSummary]) -> None:
    notes = list(of_file)
    for entry in entries:
        named = f"vehicle {printable(entry.vehicle)}: " if len(entries) > 1 else ""
        notes += [f"{named}{note}" for note in (*entry.notes, *filter(None, [entry.fault]))]
    for note in notes[:_MOST_NOTES]:
        print_note(printable(note, 1000))
    if len(notes) > _MOST_NOTES:
        print_note(f"{len(notes) - _MOST_NOTES:,} more; --vehicle-id shows one vehicle's")


def _values(entry: VehicleSummary) -> list[object]:
    figures = (entry.duration, entry.min_speed, entry.max_speed, entry.peak_acceleration)
    needs = (entry.fault.option or "usable rows") if entry.fault else ""
    return [
        *(entry.vehicle, entry.site, entry.track, " ".join(entry.lanes)),
        *("" if math.isnan(figure) else figure for figure in figures),
        needs,
    ]


def _cell(value: object) -> str:
    return f"{value:.2f}" if isinstance(value, float) else printable(str(value), 30)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _amount(text: str) -> float:
    try:
        if 0 <= (amount := float(text)) < math.inf:
            return amount
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{printable(text)} is not a number of 0 or more")
