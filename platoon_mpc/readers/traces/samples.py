"""Turn a table's cells into arrays, keeping only the rows of the vehicle that is wanted."""

import dataclasses
import re
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from platoon_mpc.readers.tables.cells import (
    Cells,
    Indices,
    decimal_mark,
    has_ambiguous_mark,
    is_value,
    numbers,
)
from platoon_mpc.readers.tables.headings import SPEED, TIME, Quantity, normalized
from platoon_mpc.readers.tables.labels import Labels
from platoon_mpc.readers.tables.table import Block, ConvertedTable, Table
from platoon_mpc.readers.tables.timestamps import Clock, UnclearClockError, is_stamp
from platoon_mpc.readers.traces.layouts import Format, Layout
from platoon_mpc.settings.leader import LeaderSettings
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.types import Array

Fields = dict[str, NDArray[Any]]

MAX_SAMPLES = 50_000_000
_MOST_UNREADABLE_CELLS = 10_000
_TABLE_OPTIONS = (
    *("time_column", "speed_column", "id_column", "signal"),
    *("time_unit", "speed_unit", "decimal"),
)
_MEANT_AS_NUMBER = re.compile(r"\d|^-?(nan|inf|infinity)$", re.IGNORECASE)
# A spreadsheet's #N/A or #DIV/0! is no comment.
_REMARK = re.compile(r"#(?![A-Z/0]+[!?]?$)|(?i:total|sum|mean|average|min|max)[a-z]*:?$")
_WITH_UNIT = re.compile(r"([-+\d., ]{0,30}\d) ?([a-zA-Zµ/_]+) *")


class Samples:
    """The rows of a file. ``fields`` has an array for each role, in the file's own units.

    ``leader`` is the settings without those that the file's format leaves no room for.
    """

    def __init__(self, table: Table, layout: Layout, leader: LeaderSettings) -> None:
        self.name, self.layout, self.notes = table.name, layout, list(layout.notes)
        self.unreadable_cells: dict[tuple[str, int], str] = {}
        self._separator = table.separator
        self.leader = leader = self._applicable(leader)
        self._malformed: list[int] = []
        self._remarks: list[int] = []
        head = [row.cells for row in table.head if row.line >= layout.first_line]
        self._marks: dict[str, str] = {}
        self._given_mark = {"point": ".", "comma": ",", None: ""}[leader.decimal]
        self._head_mark = decimal_mark(cell for cells in head[:100] for cell in cells[:30])
        mark = self._given_mark or self._head_mark or "."
        exact = layout.format is Format.FCD
        self.labels = {role: Labels(mark, exact) for role in ("vehicle", "site", "lane", "sensor")}
        place = layout.places.get("time", len(layout.names))
        firsts = [cell for cells in head for cell in cells[: len(layout.names)][place : place + 1]]
        times = list(filter(is_value, firsts))
        self.stamped = 2 * sum(map(is_stamp, times)) > len(times)
        heading = layout.heading(TIME)
        self._clock = Clock(leader.time_unit or heading.unit, heading.name, times)
        try:
            self.fields = self._read(table)
        except UnclearClockError as error:
            raise InputError(f"{self.name}, {layout.title('time')}: {error}") from None
        self.notes += table.notes if isinstance(table, ConvertedTable) else []
        if self._clock.first_week is not None:
            self.notes.append(f"{layout.title('time')} is read as a GPS week and its seconds")
        for lines, what in (
            (self._malformed, "too many or too few cells"),
            (self._remarks, "text"),
        ):
            if lines:
                self.notes.append(f"skipped {rows_from(len(lines), lines[0])} with {what}")

    def advice(self, text: str) -> str:
        """Advice on columns or units, or nothing if the format leaves no choice of them."""
        return text if self.layout.format.has_columns else ""

    def _applicable(self, leader: LeaderSettings) -> LeaderSettings:
        given = [name for name in _TABLE_OPTIONS if getattr(leader, name)]
        if self.layout.format.has_columns:
            given = ["signal"] if leader.signal and not self.layout.signal else []
        elif self.layout.format is Format.GPX and leader.speed_unit:
            given.remove("speed_unit")
        if not given:
            return leader
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in given)
        self.notes.append(
            f"{self.layout.format.value} has its own fields and units; ignored {flags}"
        )
        cleared: dict[str, Any] = dict.fromkeys(given)
        return dataclasses.replace(leader, **cleared)

    def _read(self, table: Table) -> Fields:
        layout = self.layout
        # A bytearray grows in place, where joining the blocks' arrays would double the memory.
        grown: dict[str, bytearray] = defaultdict(bytearray)
        kinds = {}
        places = {self._key_column(), *layout.places.values(), *layout.speeds.values()}
        places |= {layout.signal.column} if layout.signal else set()
        for block in table.blocks(layout.first_line, len(layout.names), sorted(places)):
            for vehicle, place in (layout.speeds or {"": layout.places["speed"]}).items():
                rows, vehicles = self._wanted(block, vehicle)
                if signal := layout.signal:
                    rows = rows[block.column(signal.column).where(signal.is_named)[rows]]
                rows = self._with_data(block, rows, place) if len(rows) else rows
                if len(rows):
                    fields = {"vehicle": vehicles[rows], **self._fields(block, rows, place)}
                    for role, values in fields.items():
                        grown[role] += values.tobytes()
                        kinds[role] = values.dtype
            if kinds and len(grown["line"]) > MAX_SAMPLES * kinds["line"].itemsize:
                raise InputError(
                    f"{self.name} has over {MAX_SAMPLES:,} rows to keep; choose one vehicle with "
                    "--vehicle-id, or split the file"
                )
        fields = {role: np.frombuffer(data, kinds[role]) for role, data in grown.items()}
        if "date" in fields:
            fields["time"] = self._clock.resolve(fields["time"], fields.pop("date"))
        return fields

    def _key_column(self) -> int:
        """The column that shows a row to be a sample even if it lacks its speed."""
        places = self.layout.places
        return places.get("time", int(places["speed"] == 0 and len(self.layout.names) > 1))

    def _wanted(self, block: Block, vehicle: str) -> tuple[Indices, NDArray[Any]]:
        """The rows of the wanted id, or all rows; and the id's code in every row."""
        ids, wanted = self.labels["vehicle"], self.leader.vehicle_id
        if "vehicle" in self.layout.places and not vehicle:
            codes = ids.codes(block.column(self.layout.places["vehicle"]))
        else:
            codes = ids.codes(Cells([vehicle], np.zeros(len(block.lines), dtype=np.intp)))
        if wanted is None or not (vehicle or "vehicle" in self.layout.places):
            return np.arange(len(codes)), codes
        matches = ids.matching(str(wanted))
        return np.flatnonzero(matches[codes]), codes

    def _with_data(self, block: Block, rows: Indices, speed_place: int) -> Indices:
        """Leave out empty rows, remarks and repeats of the header. Refuse rows out of shape."""
        layout = self.layout
        time, speed = block.column(self._key_column(), rows), block.column(speed_place, rows)
        counted = "time" not in layout.places
        # Where rows are counted, one that is left out would move all that follow.
        is_sample = bool if counted else _MEANT_AS_NUMBER.search
        keep = time.where(is_sample) & ~time.where(_REMARK.match)
        if counted or not keep.all():
            keep |= speed.where(is_sample) & ~time.where(_REMARK.match)
            is_header = time.where(lambda text: text and text == layout.names[self._key_column()])
            keep &= ~is_header
            # A logger that starts again in the same file may log other columns.
            moved = is_header & ~speed.where(layout.names[speed_place].startswith)
            if moved.any():
                raise InputError(
                    f"{self.name}, line {block.lines[rows[moved.argmax()]]}: a new header, with "
                    "other columns than the first; split the file there"
                )
            keep &= ~(counted & speed.where(_REMARK.match))
        if "vehicle" in layout.places and layout.format is not Format.FCD:
            ids = block.column(layout.places["vehicle"], rows)
            keep &= ~ids.where(lambda text: text.lower() == "total")
        for row in np.flatnonzero(~keep).tolist():
            if time.text(row) and speed_place == layout.places["speed"]:
                self._remarks.append(int(block.lines[rows[row]]))
        if layout.format is Format.OPENACC:
            # Its vehicles come and go, and their receivers drop out.
            keep &= speed.where(bool)
        rows = rows[keep]
        widths, width = block.widths[rows], len(layout.names)
        strict = layout.format is Format.NGSIM or self._separator == " "
        malformed = (widths > width) | (strict & (widths < width))
        if malformed.any() and (counted or not self.leader.repair):
            first = malformed.argmax()
            commas = self._separator == "," and widths[first] > width
            cells = f"{widths[first]} cells" if widths[first] > 1 else "one cell"
            hint = "; decimal commas need quotes or semicolons" if commas else ""
            skip = "" if counted or malformed.mean() > 0.5 else ", or skip such rows with --repair"
            raise InputError(
                f"{self.name}, line {block.lines[rows[first]]}: {cells}, where the table has "
                f"{width}{hint}; mend the file{skip}"
            )
        self._malformed += block.lines[rows[malformed]].tolist()
        return rows[~malformed]

    def _fields(self, block: Block, rows: Indices, speed_place: int) -> Fields:
        places = {**self.layout.places, "speed": speed_place}
        places.pop("vehicle", None)
        cells = {role: block.column(place, rows) for role, place in places.items()}
        lines = block.lines[rows]
        fields: Fields = {"line": lines.astype(np.uint32)}
        if "time" not in cells:
            fields["time"] = np.zeros(len(rows))
        dates = cells.pop("date", None)
        if self.stamped:
            fields["time"], fields["date"] = self._clock.read(cells["time"], dates)
        for role, column in cells.items():
            if role in self.labels:
                fields[role] = self.labels[role].codes(column)
            elif role not in fields:
                fields[role] = self._numbers(role, column, lines)
        for quantity, given in ((TIME, self.leader.time_unit), (SPEED, self.leader.speed_unit)):
            role = quantity.name
            if np.isnan(fields[role]).any() and not (quantity is TIME and self.stamped):
                bare = _without_unit(
                    cells[role], quantity, given or self.layout.heading(quantity).unit
                )
                fields[role] = self._numbers(role, bare, lines)
            room = max(_MOST_UNREADABLE_CELLS - len(self.unreadable_cells), 0)
            for row in np.flatnonzero(~np.isfinite(fields[role]))[:room].tolist():
                self.unreadable_cells[role, int(lines[row])] = cells[role].text(row)
        return _compact_ngsim(fields) if self.layout.format is Format.NGSIM else fields

    def _numbers(self, role: str, cells: Cells, lines: Indices) -> Array:
        if role not in self._marks:
            doubtful = next(filter(has_ambiguous_mark, cells.texts), None)
            if doubtful is None:
                return numbers(cells, ".")
            line = lines[(cells.of_row == cells.texts.index(doubtful)).argmax()]
            self._marks[role] = self._decimal_mark(role, cells, doubtful.strip(), line)
        return numbers(cells, self._marks[role])

    def _decimal_mark(self, role: str, cells: Cells, doubtful: str, line: int) -> str:
        """Settle a cell like 1,234 by the option, its column, the others or the separator."""
        if shown := self._given_mark or decimal_mark(cells.texts[:5000]) or self._head_mark:
            return shown
        mark = "." if "." in doubtful else ","
        if role in ("speed", "across", "grade"):
            return mark
        if self._separator == "," or (mark == "." and self._separator != ";"):
            return "."
        raise InputError(
            f"{self.name}, line {line}: {doubtful} may have a decimal or a thousands mark; "
            "say which is the decimal mark with --decimal point or --decimal comma"
        )


def rows_from(count: int, first_line: int) -> str:
    """Some rows of the file, for a note."""
    return f"line {first_line}" if count == 1 else f"{count:,} rows, from line {first_line} on,"


def _without_unit(cells: Cells, quantity: Quantity, unit: str) -> Cells:
    """The cells without the column's own unit, where someone has typed it beside the number."""
    spellings = {spelling for spelling, meant in quantity.spellings.items() if meant == unit}
    texts = [
        typed[1]
        if (typed := _WITH_UNIT.fullmatch(text)) and normalized(typed[2]) in spellings
        else text
        for text in cells.texts
    ]
    return Cells(texts, cells.of_row)


def _compact_ngsim(fields: Fields) -> Fields:
    """NGSIM's fields in little room, since the whole export has twelve million rows."""
    unknown = np.full(len(fields["line"]), np.nan)
    frames, length, width, kind = (
        fields.pop(role, unknown) for role in ("frames", "length", "width", "class")
    )
    # These never change along one vehicle's rows, so they tell vehicles of one id apart.
    frames, long, wide = np.nan_to_num([frames, length, width]).clip(0, 1e6).round(2)
    fields["traits"] = 1e9 * frames + 1e4 * long + wide
    # Only a motorcycle, class 1, is under 7 ft long or 3 ft wide.
    fields["too_small"] = (kind > 1) & ((length > 0) & (length < 7) | (width > 0) & (width < 3))
    for role in fields.keys() & {"x", "y"}:
        fields[role] = fields[role].clip(-1e9, 1e9).astype(np.float32)
    return fields
