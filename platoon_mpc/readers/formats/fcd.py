"""The vehicles in SUMO's floating car data, which `sumo --fcd-output` writes as XML."""

import re
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from platoon_mpc.readers.tables.input_file import LONGEST_LINE, InputFile
from platoon_mpc.readers.tables.table import ConvertedTable, Row
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import printable

MAX_DEPTH = 16
_CHUNK = 65_536
_XML = re.compile(r"\s*<(?:\?xml|!--|!DOCTYPE (?!html)|fcd-export)")
# With --human-readable-time: days if there are any, hours, minutes and seconds.
_CLOCK = re.compile(r"(?:(\d{1,5}):)?(\d\d):(\d\d):(\d\d(?:\.\d+)?)")


def is_xml(text: str) -> bool:
    """Whether text begins as XML does."""
    return bool(_XML.match(text))


class FcdFile(ConvertedTable):
    """A row for each vehicle of each timestep. With ``repair``, it may be cut short."""

    def __init__(self, source: InputFile, repair: bool) -> None:
        super().__init__(source.name, ["time_s", "speed_mps", "vehicle", "lane"])
        self._source, self._repair = source, repair
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._open
        self._parser.EndElementHandler = lambda name: self._path.pop()
        # Entities and default attributes can only be declared here, and SUMO declares none.
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype
        self._path: list[str] = []
        self._rows: list[Row] = []
        self._time = ""
        self._has_vehicles = self._has_slope = False

    def rows(self) -> Iterator[Row]:
        """The vehicles, as the file is parsed."""
        with self._source.text(shown=True) as text:
            fed = 0
            while chunk := text.read(_CHUNK):
                self._parse(chunk)
                fed += len(chunk.encode())
                if fed - self._parser.CurrentByteIndex > 4 * LONGEST_LINE:
                    raise self._error("a tag or a comment is over 4 MB long")
                yield from self._rows
                self._rows.clear()
        self._parse("")
        yield from self._rows
        if not self._has_vehicles:
            raise InputError(f"{self.name} is SUMO's floating car data, but holds no vehicle")
        if self._has_slope:
            self.notes.append("the slope is ignored; --grade gives the whole road one grade")

    def _parse(self, chunk: str) -> None:
        try:
            self._parser.Parse(chunk, not chunk)
        except expat.ExpatError as error:
            if chunk or not self._has_vehicles:
                raise self._error(f"broken XML: {expat.ErrorString(error.code)}") from None
            if not self._repair:
                raise self._error("the XML is cut short; --repair reads it up to there") from None
            self.notes.append(f"the XML is cut short at line {error.lineno}, and read up to there")

    def _open(self, name: str, attributes: dict[str, str]) -> None:
        path = self._path
        path.append(name)
        if path[0] != "fcd-export":
            raise InputError(
                f"{self.name} is XML with the root <{printable(name)}>; of XML, only what "
                "`sumo --fcd-output` writes is read, so convert it to a CSV of time_s,speed_mps"
            )
        if len(path) > MAX_DEPTH:
            raise self._error(f"elements are nested over {MAX_DEPTH} deep")
        if name == "timestep":
            self._time = _seconds(attributes.get("time", ""))
        elif name == "vehicle":
            if path[1:-1] != ["timestep"] or not attributes.get("id"):
                raise self._error("a vehicle has no id, or stands outside a timestep")
            if "speed" not in attributes and not self._has_vehicles:
                raise self._error("a vehicle has no speed; add it to SUMO's fcd-output.attributes")
            cells = [attributes.get(key, "") for key in ("speed", "id", "lane")]
            self._rows.append(Row(self._parser.CurrentLineNumber, [self._time, *cells]))
            self._has_vehicles = True
            self._has_slope |= bool(attributes.get("slope", "").strip("-0."))

    def _refuse_doctype(self, *_: Any) -> None:
        raise self._error("XML with a DOCTYPE is not read, since its entities may have any size")

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self.name}, line {self._parser.CurrentLineNumber}: {problem}")


def _seconds(time: str) -> str:
    if not (clock := _CLOCK.fullmatch(time)):
        return time
    days, hours, minutes, seconds = map(float, clock.groups("0"))
    return f"{((24 * days + hours) * 60 + minutes) * 60 + seconds:.6f}"
