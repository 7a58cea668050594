"""Tables with all samples of a vehicle on one row, as pNEUMA has them."""

import itertools
from collections.abc import Iterator

from platoon_mpc.readers.tables.headings import SPEED, TIME, normalized
from platoon_mpc.readers.tables.input_file import LONGEST_LINE, InputFile
from platoon_mpc.readers.tables.table import ConvertedTable, Row, filled_width

_POSITIONS = ("lat", "lon", "latitude", "longitude", "x", "y")


class RowPerVehicle(ConvertedTable):
    """A row for each vehicle, along which the header's last columns repeat, as in pNEUMA."""

    def __init__(self, source: InputFile, names: list[str], separator: str, fixed: int) -> None:
        is_pneuma = "traveledd" in map(normalized, names)
        units = {"speed": "speed (km/h)", "time": "time (s)"} if is_pneuma else {}
        super().__init__(source.name, [units.get(name.lower(), name) for name in names])
        self._source, self._split_at, self._fixed = source, separator, fixed
        if is_pneuma:
            self.notes.append("read as pNEUMA, whose speeds are in km/h")

    @classmethod
    def of(cls, source: InputFile, start: str) -> "RowPerVehicle | None":
        """The file as such a table, if its first two lines are like one."""
        header, first, *_ = [*filter(str.strip, start.split("\n", 9)), "", ""]
        separator = max(";,\t", key=header.count)
        names = [name.strip(' "') for name in _cells(header, separator)[:100]]
        times = [TIME.match_rank(name) == 0 for name in names]
        speeds = [SPEED.match_rank(name) == 0 for name in names]
        if not (any(times) and any(speeds) and normalized(names[0]).endswith("id")):
            return None
        places = (at for at, name in enumerate(names) if SPEED.read(name).name in _POSITIONS)
        fixed = min(times.index(True), speeds.index(True), *places)
        group, cells = len(names) - fixed, _cells(first, separator)
        # Decimal commas between commas also make a row too long, but leave it no point.
        repeats = len(cells) >= len(names) + group and (separator != "," or "." in first)
        is_pneuma = [normalized(name) for name in names[2:4]] == ["traveledd", "avgspeed"]
        return cls(source, names, separator, fixed) if repeats or is_pneuma else None

    def rows(self) -> Iterator[Row]:
        """A row for each sample."""
        fixed, group = self._fixed, len(self.names) - self._fixed
        filled = (pair for pair in self._source.lines(20 * LONGEST_LINE) if pair[1].strip())
        for line, text in itertools.islice(filled, 1, None):
            cells = _cells(text.replace('"', ""), self._split_at)
            if cells and (len(cells) < fixed or (len(cells) - fixed) % group):
                raise self.error(
                    line,
                    f"{len(cells):,} cells, where a vehicle has {fixed} and then {group} for each "
                    "sample; mend or delete that line",
                )
            for at in range(fixed, len(cells), group):
                yield Row(line, cells[:fixed] + cells[at : at + group])


def _cells(line: str, separator: str) -> list[str]:
    cells = line.split(separator)
    return cells[: filled_width(cells)]
