"""YAML as mappings, lists and text, within limits.

Every value stays text until the schema asks for a number or a flag. YAML's own guesses would read
the name `no` as false, `007` as 7, and a spacing of `060` as 48.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from platoon_mpc.support.text import printable

MAX_DEPTH = 20
MAX_VALUES = 1_000_000
TOO_DEEP = f"it nests deeper than the limit of {MAX_DEPTH} levels"

_NOTHING = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq")
}
_MERGE = "<<"
# Text copied from a web page has no-break spaces, and PyYAML takes no tab even where YAML does.
_ODD_INDENT = re.compile(r"^[ \xa0]+", re.MULTILINE)
_ODD_SPACE = re.compile(r"^(?:[ \xa0-]*\w+:| *-)[ \t\xa0]+", re.MULTILINE)
_ODD_BEFORE_COMMENT = re.compile(r"^([^'\"#\n]*)[\t\xa0]#", re.MULTILINE)
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")


class FormatError(Exception):
    """A file that cannot be parsed. ``line`` is 0 if no one line is at fault."""

    def __init__(self, problem: str, line: int = 0) -> None:
        super().__init__(problem)
        self.line = line


class _Value(NamedTuple):
    """``size`` and ``depth`` are as if every alias in it were written out."""

    content: Any
    size: int = 1
    depth: int = 0


def parse_yaml(text: str, garbled: bool = False) -> Any:
    """The one document in ``text``. If ``garbled``, U+FFFD may stand in comments only."""
    import yaml

    lines = [line.rstrip(" \t\xa0") for line in text.split("\n")]
    text = _tidied(lines)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        if not garbled:
            raise FormatError(f"the control character {printable(control[0])} is not allowed", line)
        text = _CONTROL.sub("\ufffd", text)
    try:
        events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        return _Builder(events, garbled).document()
    except yaml.MarkedYAMLError as error:
        raise _explained(error, lines) from None


def _tidied(lines: list[str]) -> str:
    text = "\n".join("" if line.lstrip().startswith("#") else line for line in lines)
    text = _ODD_INDENT.sub(lambda indent: " " * len(indent[0]), text)
    text = _ODD_SPACE.sub(lambda start: re.sub("[\t\xa0]", " ", start[0]), text)
    return _ODD_BEFORE_COMMENT.sub(lambda start: f"{start[1].expandtabs(1)} #", text)


def _explained(error: Any, lines: list[str]) -> FormatError:
    line = min(error.problem_mark.line + 1, len(lines))
    # A recent libyaml looks ahead, and meets a limit of its own first.
    if "nesting" in error.problem:
        return FormatError(TOO_DEEP, line)
    if "\t" in lines[line - 1]:
        return FormatError("it has a tab, and YAML indents with spaces only; replace it", line)
    if lines[line - 1].startswith("```"):
        return FormatError("``` belongs to the page that this was copied from; remove it", line)
    problem = f"not valid YAML: {error.problem}"
    if error.context_mark and error.context_mark.line + 1 != line:
        problem += f", {error.context} from line {error.context_mark.line + 1}"
    if "\\" in lines[line - 1]:
        return FormatError(f"{problem}; put text with backslashes in single quotes", line)
    return FormatError(f"{problem}; check the indentation, colons and quotes", line)


class _Builder:
    """Builds values from the parser's events, so that a limit stops it at once."""

    def __init__(self, events: Iterator[Any], garbled: bool) -> None:
        self._events, self._garbled = events, garbled
        self._anchors: dict[str, _Value] = {}
        self._count = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if _kind(event) == "DocumentStart":
                content = self._value(next(self._events), 0).content
                if found is not None and content is not None:
                    raise _at(event, "a second document begins here; remove the --- line")
                found = found if content is None else content
        return found

    def _value(self, event: Any, level: int) -> _Value:
        kind, before = _kind(event), self._count
        if kind == "Alias":
            if event.anchor not in self._anchors:
                raise _at(
                    event, f"*{printable(event.anchor)} names no value that is complete above"
                )
            value = self._anchors[event.anchor]
            self._add(event, value.size, level + value.depth)
            return value
        if event.tag not in (None, "!", *_PLAIN_TAGS):
            raise _at(event, f"the tag {printable(event.tag)} is not allowed; write a plain value")
        self._add(event, 1, level + (kind != "Scalar"))
        if kind == "Scalar":
            value = _Value(self._scalar(event))
        else:
            items = []
            while not _kind(inner := next(self._events)).endswith("End"):
                items.append((inner, self._value(inner, level + 1)))
            depth = 1 + max((item.depth for _, item in items), default=0)
            is_list = kind == "SequenceStart"
            content = [item.content for _, item in items] if is_list else _mapping(items)
            value = _Value(content, self._count - before, depth)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _add(self, event: Any, count: int, depth: int) -> None:
        self._count += count
        if depth > MAX_DEPTH:
            raise _at(event, TOO_DEEP)
        if self._count > MAX_VALUES:
            raise _at(event, f"it is over the limit of {MAX_VALUES:,} values, aliases written out")

    def _scalar(self, event: Any) -> str | None:
        if self._garbled and "\ufffd" in event.value:
            raise _at(event, "this text is not UTF-8; save the file as UTF-8")
        return None if not event.style and event.value in _NOTHING else str(event.value)


def _mapping(items: list[tuple[Any, _Value]]) -> dict[str, Any]:
    own: dict[str, Any] = {}
    lines: dict[str, int] = {}
    inherited: dict[str, Any] = {}
    for (event, (key, _, _)), (_, (value, _, _)) in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key, str):
            raise _at(event, "a key must be the name of a setting")
        if key in lines:
            raise _at(
                event, f"{printable(key)} is given twice, first on line {lines[key]}; keep one"
            )
        lines[key] = event.start_mark.line + 1
        if key != _MERGE:
            own[key] = value
            continue
        for source in reversed(value) if isinstance(value, list) else [value]:
            if not isinstance(source, dict):
                raise _at(event, f"{_MERGE} takes an alias of a group of `key: value` lines")
            inherited.update(source)
    return {**inherited, **own}


def _kind(event: Any) -> str:
    return type(event).__name__.removesuffix("Event")


def _at(event: Any, problem: str) -> FormatError:
    return FormatError(problem, event.start_mark.line + 1)
