"""The elements of an XML file, streamed within fixed limits of size and depth."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.parsers import expat

from platoon_mpc.readers.tables.input_file import LONGEST_LINE, InputFile
from platoon_mpc.readers.tables.table import CutShortError
from platoon_mpc.support.errors import InputError

MAX_DEPTH = 16
_LONGEST_TEXT = 200
_CHUNK = 65_536
_XML = re.compile(r"\s*<(?:\?xml|!--|!DOCTYPE (?!html)|fcd-export|(?:\w+:)?gpx[\s>/]|kml[\s>])")


@dataclass(slots=True)
class Element:
    """``name`` has no namespace prefix, and ``text`` is only the start of a long text."""

    name: str
    attributes: dict[str, str]
    line: int
    parent: "Element | None"
    text: str = ""

    def is_in(self, name: str) -> bool:
        """Whether its parent has this name."""
        return self.parent is not None and self.parent.name == name


def is_xml(text: str) -> bool:
    """Whether text begins as XML does."""
    return bool(_XML.match(text))


def root_name(file: InputFile) -> str:
    """The name of the outermost element, which tells the format."""
    element = next(elements(file, shown=False))
    while element.parent:
        element = element.parent
    return element.name


def elements(file: InputFile, shown: bool = True) -> Iterator[Element]:
    """Each element once it has ended, and so after those within it."""
    parser = _Parser(file.name)
    with file.text(shown) as text:
        while chunk := text.read(_CHUNK):
            yield from parser.feed(chunk)
    yield from parser.feed("")


class _Parser:
    def __init__(self, name: str) -> None:
        self._name, self._expat = name, expat.ParserCreate()
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = lambda name: self._ended.append(self._open.pop())
        self._expat.CharacterDataHandler = self._add_text
        # Entities and default attributes can only be declared here, and no trace needs them.
        self._expat.StartDoctypeDeclHandler = self._refuse_doctype
        self._open: list[Element] = []
        self._ended: list[Element] = []
        self._bytes_fed = self._blank_lines = 0

    @property
    def _line(self) -> int:
        return self._blank_lines + self._expat.CurrentLineNumber

    def feed(self, chunk: str) -> list[Element]:
        """The elements that end within this text. An empty text is the end of the file."""
        is_end = not chunk
        if not self._bytes_fed:
            # Expat refuses white space before the declaration.
            blank, chunk = chunk[: len(chunk) - len(chunk.lstrip())], chunk.lstrip()
            self._blank_lines += blank.count("\n")
        try:
            # DOS ends a file with ^Z, and a power cut leaves NULs.
            self._expat.Parse(chunk := chunk.rstrip("\x1a\0"), is_end)
        except expat.ExpatError as error:
            if is_end:
                raise CutShortError(self._at_line("the XML is cut short")) from None
            raise InputError(
                self._at_line(f"broken XML: {expat.ErrorString(error.code)}")
            ) from None
        self._bytes_fed += len(chunk.encode())
        if self._bytes_fed - self._expat.CurrentByteIndex > 4 * LONGEST_LINE:
            raise InputError(self._at_line("a tag or a comment is over 4 MB long"))
        ended, self._ended = self._ended, []
        return ended

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self._open) == MAX_DEPTH:
            raise InputError(self._at_line(f"elements are nested over {MAX_DEPTH} deep"))
        parent = self._open[-1] if self._open else None
        self._open.append(Element(name.rpartition(":")[2], attributes, self._line, parent))

    def _add_text(self, text: str) -> None:
        if not text.isspace() and len((element := self._open[-1]).text) < _LONGEST_TEXT:
            element.text += text

    def _refuse_doctype(self, *_: Any) -> None:
        raise InputError(
            self._at_line("XML with a DOCTYPE is not read, since its entities may have any size")
        )

    def _at_line(self, problem: str) -> str:
        return f"{self._name}, line {self._line}: {problem}"
