"""Logs with one row per signal, as OBD apps and CAN decoders write: time, name, value and unit."""

import re
import shlex
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from platoon_mpc.readers.tables.cells import is_value, number
from platoon_mpc.readers.tables.headings import SPEED, normalized, words_of
from platoon_mpc.readers.tables.table import Table
from platoon_mpc.readers.traces.columns import NoTraceError, candidates, hint
from platoon_mpc.readers.traces.meanings import bare_name
from platoon_mpc.settings.leader import LeaderSettings
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import listing, printable
from platoon_mpc.support.types import Array

MAX_SIGNALS = 100_000
# In each of these lists, an earlier heading wins over a later one.
_PLAIN_NAME_TITLES = ["signal", "signalname", "sig", "pidname", "parameter", "parametername"]
_NAME_TITLES = [
    *(*_PLAIN_NAME_TITLES, "pid", "param"),
    *("channel", "channelname", "variable", "field", "metric", "quantity", "sensor", "sensorname"),
    *("name", "key", "tag", "item", "measurement", "description", "label", "topic", "type", "spn"),
]
_VALUE_TITLES = [
    *("physicalvalue", "physvalue", "physical", "phys", "scaledvalue", "value", "signalvalue"),
    *("val", "reading", "wert", "messwert", "valeur", "valor", "valore", "data"),
]
_UNIT_TITLES = ["unit", "units", "uom", "einheit", "unité", "unidad", "unità"]
_NOT_MEASURED = {*SPEED.excluded_words, "set", "setpoint", "cruise", "desired", "requested"}
_FEWEST_ROWS = 8


class Signal(NamedTuple):
    """The rows that hold speeds: those with ``name`` in ``column``. Values are in ``values``."""

    name: str
    column: int
    values: int
    unit: str

    def is_named(self, cell: str) -> bool:
        """Whether a row with this cell in ``column`` belongs to the signal."""
        return _folded(cell) == _folded(self.name)


class SignalFinder:
    """Looks for signals in a table whose ``places`` of the time and of any ids are known."""

    def __init__(
        self, table: Table, names: list[str], first_line: int, places: dict[str, int]
    ) -> None:
        self._table, self._names, self._first_line = table, names, first_line
        self._keys, self._places = list(map(bare_name, names)), places
        rows = [row.cells for row in table.head if row.line >= first_line and row.cells != names]
        rows = [cells + [""] * (len(names) - len(cells)) for cells in rows if any(cells[1:])]
        self._head = {
            place: [cells[place] for cells in rows]
            for place in range(len(names))
            if place != places.get("time")
        }

    def speed_signal(self, leader: LeaderSettings, notes: list[str]) -> Signal | None:
        """The signal that holds the speed, or None if the table has a column for each signal."""
        speeds = candidates(self._names, SPEED, leader.speed_column)
        named = (self._names[at] for at in speeds if self._keys[at] not in _VALUE_TITLES)
        if not leader.signal and any(SPEED.match_rank(name) is not None for name in named):
            return None
        values = next(iter(speeds), None) if leader.speed_column else self._titled(_VALUE_TITLES)
        column = self._name_column(values, has_ids="vehicle" in self._places)
        is_picked_as_id = leader.id_column and column == self._places["vehicle"]
        if column is None or (is_picked_as_id and leader.vehicle_id and not leader.signal):
            if leader.signal:
                raise NoTraceError(
                    f"{self._table.name} has no column that names signals; leave out --signal, "
                    "or head that column `signal`"
                )
            return None
        if values is None:
            values = self._only_numbers(column, leader)
        units = self._units(column, self._unit_column(values, column))
        name = self._chosen(units, column, leader, notes)
        own = zip(self._head[column], self._head.get(values, []), strict=False)
        typed = _typed_unit([value for signal, value in own if signal == name])
        return Signal(name, column, values, self._one_unit(units[name]) or typed)

    def unit_beside(self, speeds: int) -> str:
        """The unit that an ordinary table gives in its column of speeds, or in one of units."""
        column = self._unit_column(speeds, None)
        if column is not None and "vehicle" not in self._places and self._has_speed_units(column):
            return self._one_unit(self._units(None, column)[""])
        return _typed_unit(self._head.get(speeds, []))

    def _has_speed_units(self, column: int) -> bool:
        return any(map(_speed_unit, set(self._head[column])))

    def _titled(self, titles: list[str]) -> int | None:
        places = (self._keys.index(title) for title in titles if title in self._keys)
        return next((place for place in places if place in self._head), None)

    def _name_column(self, values: int | None, has_ids: bool) -> int | None:
        """By the names in it, else by its heading, else by how it sorts out the values."""
        repeating = {
            place: set(cells)
            for place, cells in self._head.items()
            if place != values and 0 < 2 * len(set(cells)) <= sum(map(bool, cells))
        }
        ranks = {
            place: min((rank for rank in map(SPEED.match_rank, cells) if rank in (0, 1)), default=2)
            for place, cells in repeating.items()
        }
        has_values = {*_VALUE_TITLES, *_UNIT_TITLES} & set(self._keys)
        titled = self._titled(_NAME_TITLES) if has_values else None
        is_plain = titled is not None and self._keys[titled] in _PLAIN_NAME_TITLES
        if min(ranks.values(), default=2) < 2 and not is_plain:
            return min(ranks, key=lambda place: (ranks[place], place != titled))
        if titled not in (None, values):
            return titled
        if values not in self._head or has_ids:
            return None
        series = np.array([number(cell, ".") for cell in self._head[values]])
        sorting = [place for place in repeating if _sorts_out(series, self._head[place])]
        return max(sorting, key=lambda place: len(repeating[place]), default=None)

    def _only_numbers(self, name_column: int, leader: LeaderSettings) -> int:
        numeric = [
            place
            for place, cells in self._head.items()
            if place not in (name_column, *self._places.values()) and any(map(is_value, cells))
        ]
        if len(numeric) == 1 and not leader.speed_column:
            return numeric[0]
        given = leader.speed_column
        fault = f"no column {printable(given)}" if given else "no column named as their values"
        raise NoTraceError(
            f"{self._table.name} has one row per signal, and {fault}"
            f"{hint(self._names, '--speed-column')}. A signal is chosen with --signal"
        )

    def _unit_column(self, values: int, name_column: int | None) -> int | None:
        found = [
            place
            for place in self._head
            if place not in (values, name_column)
            and (self._keys[place] in _UNIT_TITLES or self._has_speed_units(place))
        ]
        return min(found, key=lambda place: abs(place - values - 0.5), default=None)

    def _units(self, name_column: int | None, unit_column: int | None) -> dict[str, dict[str, int]]:
        """Every signal in the whole file, with each of its units and the line where that starts."""
        found: dict[str, dict[str, int]] = defaultdict(dict)
        spellings: dict[str, str] = {}
        places = [place for place in (name_column, unit_column) if place is not None]
        for block in self._table.blocks(self._first_line, len(self._names), places):
            columns = {place: block.column(place) for place in places}
            codes = np.column_stack([column.of_row for column in columns.values()])
            for row in np.sort(np.unique(codes, axis=0, return_index=True)[1]).tolist():
                cells = {place: column.text(row) for place, column in columns.items()}
                if any(cell != self._names[place] for place, cell in cells.items()):
                    name, unit = (
                        "" if at is None else cells[at] for at in (name_column, unit_column)
                    )
                    name = spellings.setdefault(_folded(name), name)
                    found[name].setdefault(unit, int(block.lines[row]))
            if sum(map(len, found.values())) > MAX_SIGNALS:
                raise InputError(f"{self._table.name} names over {MAX_SIGNALS:,} signals or units")
        return found

    def _one_unit(self, first_lines: dict[str, int]) -> str:
        units: dict[str, tuple[str, int]] = {}
        for cell, line in first_lines.items():
            if cell.strip("-"):
                units.setdefault(_speed_unit(cell) or cell, (cell.strip("()[]"), line))
        (first, _), *later = list(units.values()) or [("", 0)]
        if later:
            raise InputError(
                f"{self._table.name}, line {later[0][1]}: the speed's unit changes from "
                f"{printable(first)} to {printable(later[0][0])}; convert the speeds to one unit, "
                "or split the file there"
            )
        return first

    def _chosen(
        self,
        units: dict[str, dict[str, int]],
        column: int,
        leader: LeaderSettings,
        notes: list[str],
    ) -> str:
        signals = list(filter(None, units))
        likely = [name for name in signals if _may_be_speed(name, units[name])]
        if given := leader.signal:
            found = [name for name in signals if _folded(name) == _folded(given)] or [
                name for name in signals if normalized(given) in _spellings(name)
            ]
            fault = f"{'several' if found else 'none'} called {printable(given)}"
        else:
            # `Pump speed` has the word, so a looser name must have the unit too.
            found = [name for name in likely if SPEED.match_rank(name) == 0] or [
                name for name in likely if any(units[name]) or SPEED.read(name).unit
            ]
            if not found and len(signals) == 1 and leader.speed_column:
                found = [name for name in signals if not any(units[name])]
            fault = f"{'several that may be' if found else 'none that is plainly'} the speed"
        if len(found) != 1:
            offered = found or list(dict.fromkeys([*likely, *signals]))
            raise InputError(
                f"{self._table.name} has one row per signal, named in column "
                f"{printable(self._names[column]) or column + 1}, and {fault}; give --signal one "
                f"of {listing([shlex.quote(name) for name in offered], 40)}"
            )
        if not given:
            notes.append(
                f"the file has one row per signal, and the speed is taken from "
                f"`{printable(found[0])}`; --signal names another"
            )
        return found[0]


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _spellings(name: str) -> set[str]:
    return {normalized(name), SPEED.read(name).name} - {""}


def _speed_unit(cell: str) -> str:
    """The unit of speed that a cell spells, or nothing. A bare `ms` is a time."""
    return "" if cell.lower() in SPEED.vague else SPEED.spellings.get(normalized(cell), "")


def _typed_unit(values: list[str]) -> str:
    """The unit of speed in cells such as `50 km/h`."""
    units = (re.sub(r"^[-+\d., ]+", "", cell) for cell in values if cell[:1].isdigit())
    return next(filter(_speed_unit, units), "")


def _may_be_speed(name: str, units: dict[str, int]) -> bool:
    if _NOT_MEASURED.intersection(words_of(name)):
        return False
    if stated := [unit for unit in units if unit.strip("-")]:
        is_length_per_time = any(re.fullmatch(r"(?i)[cdm]m/s|.*\d ?km/h", unit) for unit in stated)
        return is_length_per_time or any(map(_speed_unit, stated))
    heading = SPEED.read(name)
    return SPEED.match_rank(name) is not None and normalized(heading.stated) not in ("rpm", "rads")


def _sorts_out(series: Array, groups: list[str]) -> bool:
    """Whether numbers jump from row to row, but change little among the rows of each group."""
    known = np.abs(series) < 1e20
    series, group = series[known], np.unique(groups, return_inverse=True)[1][known]
    if len(series) < _FEWEST_ROWS or (np.diff(group) != 0).mean() < 0.6:
        return False
    order = np.argsort(group, kind="stable")
    within = np.abs(np.diff(series[order]))[np.diff(group[order]) == 0]
    return bool(len(within) and 4 * within.mean() < np.abs(np.diff(series)).mean())
