"""Declare a setting once; its checks, option, launch argument and docs all follow from that."""

import dataclasses
import difflib
import functools
import math
import re
import reprlib
import types
import typing
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import MISSING, dataclass
from numbers import Real
from typing import Any, TypeVar

from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import printable

MAX_TEXT = 4096

Section = TypeVar("Section")


class SettingError(InputError):
    """A bad setting. It keeps its path, so that the loader can say where the value came from."""

    def __init__(self, path: str, problem: str) -> None:
        super().__init__(f"{path} {problem}")
        self.path, self.problem = path, problem


class UnknownSettingError(SettingError):
    """A key that its section does not have. ``known`` are the paths of those that it has."""

    def __init__(self, prefix: str, key: str, known: list[str]) -> None:
        super().__init__(prefix + printable(key), f"is not a setting{suggestion(key, known)}")
        self.key, self.known = key, known


@dataclass(frozen=True)
class Rule:
    """What a setting means and which values it takes. Bounds on a list apply to its items."""

    description: str
    unit: str = ""
    least: float | None = None
    most: float | None = None
    positive: bool = False
    choices: tuple[str, ...] = ()
    option: str = ""
    metavar: str = ""


def setting(default: Any, description: str, unit: str = "", **limits: Any) -> Any:
    """A dataclass field with its :class:`Rule`. A default of ``MISSING`` makes it required."""
    return dataclasses.field(default=default, metadata={"rule": Rule(description, unit, **limits)})


@dataclass(frozen=True)
class Declared:
    """One setting, with its dotted path."""

    path: str
    kind: Any
    default: Any
    rule: Rule


def declared(section: type, prefix: str = "") -> Iterator[Declared]:
    """Every setting of ``section`` and of the sections inside it."""
    for field in dataclasses.fields(section):
        kind = _without_none(_hints(section)[field.name])
        if "rule" in field.metadata:
            yield Declared(prefix + field.name, kind, field.default, field.metadata["rule"])
        else:
            yield from declared(kind, f"{prefix}{field.name}.")


def build(section: type[Section], values: Any, path: str = "") -> Section:
    """Make ``section`` from nested mappings and lists, or raise :class:`SettingError`."""
    if not isinstance(values, Mapping):
        raise SettingError(path, f"is {_shown(values)}; it must be a group of `key: value` lines")
    fields = {field.name: field for field in dataclasses.fields(typing.cast(Any, section))}
    prefix = f"{path}." if path else ""
    given = {}
    for key, value in values.items():
        if key not in fields:
            known = [item.path for item in declared(section)] + list(fields)
            raise UnknownSettingError(prefix, str(key), known)
        rule = fields[key].metadata.get("rule", Rule(""))
        given[key] = checked(_hints(typing.cast(type, section))[key], value, prefix + key, rule)
    for name, field in fields.items():
        if name not in given and field.default is MISSING and field.default_factory is MISSING:
            raise SettingError(prefix + name, "is missing")
    return section(**given)


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of an error message that names what ``word`` probably meant."""
    paths = list(known)
    by_name = {path.rpartition(".")[2]: path for path in reversed(paths)}
    if word in paths and "." in word:
        section, _, key = word.partition(".")
        return f"; write `{key}:` indented under `{section}:`"
    nearest = difflib.get_close_matches(word[:100].lower(), by_name, n=1, cutoff=0.5)
    if nearest:
        return f"; did you mean {by_name[nearest[0]]}?"
    return (
        f"; choose from {', '.join(sorted(path for path in by_name.values() if '.' not in path))}"
    )


@functools.cache
def _hints(section: type) -> dict[str, Any]:
    return typing.get_type_hints(section)


def _without_none(kind: Any) -> Any:
    if typing.get_origin(kind) in (types.UnionType, typing.Union):
        return typing.get_args(kind)[0]
    return kind


def _shown(value: Any) -> str:
    if isinstance(value, int) and abs(value) > 1e30:
        return "too large"
    return (
        "empty" if value is None or (isinstance(value, str) and not value) else reprlib.repr(value)
    )


def checked(declared_kind: Any, value: Any, path: str, rule: Rule) -> Any:
    """One setting's value as its type, or else :class:`SettingError`."""
    kind = _without_none(declared_kind)
    if value is None and kind is not declared_kind:
        return None
    if dataclasses.is_dataclass(kind):
        return build(typing.cast(type, kind), value, path)
    if typing.get_origin(kind) is tuple:
        if not isinstance(value, list | tuple):
            raise SettingError(path, f"is {_shown(value)}; it must be a list")
        item_kind = typing.get_args(kind)[0]
        return tuple(checked(item_kind, item, f"{path}[{i}]", rule) for i, item in enumerate(value))
    if kind is bool:
        return check_flag(value, path)
    if kind is str:
        return _check_text(value, path, rule)
    return _check_number(kind, value, path, rule)


def check_flag(value: Any, path: str) -> bool:
    """A truth value, however YAML or a launch argument spells it."""
    word = str(value).lower() if isinstance(value, str) or value in (0, 1) else ""
    if word in ("true", "yes", "on", "1"):
        return True
    if word in ("false", "no", "off", "0"):
        return False
    raise SettingError(path, f"is {_shown(value)}; it must be true or false")


def _check_text(value: Any, path: str, rule: Rule) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Real):
        how = "give it a value or leave it out" if value is None else "put it in quotes"
        raise SettingError(path, f"is {_shown(value)}; it must be text, so {how}")
    text = str(value).strip().lower() if rule.choices else str(value)
    if rule.choices and text not in rule.choices:
        raise SettingError(path, f"is {_shown(value)}; it must be one of {', '.join(rule.choices)}")
    if len(text) > MAX_TEXT:
        raise SettingError(path, f"has {len(text):,} characters; the limit is {MAX_TEXT:,}")
    # Python stands in for the odd bytes of a file's name with U+DC80 to U+DCFF.
    if re.search("[\0\ud800-\udc7f\udd00-\udfff]", text):
        raise SettingError(path, f"is {_shown(value)}; it holds a character that is not text")
    return text


def _check_number(kind: type, value: Any, path: str, rule: Rule) -> float | int:
    # Text is parsed because options arrive as text, and YAML 1.1 reads 1e-3 as text too.
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        how = ""
        if isinstance(value, str) and re.match(r"[-+]?\d+(,\d|\.?\d* ?[^\d.])", value):
            how = (
                f", with a decimal point and no unit{f' (it is in {rule.unit})' * bool(rule.unit)}"
            )
        raise SettingError(path, f"is {_shown(value)}; it must be a finite number{how}")

    def with_unit(amount: float) -> str:
        return f"{amount:.10g} {rule.unit}".strip()

    demand = ""
    if kind is int and not number.is_integer():
        demand = "a whole number"
    elif kind is int and abs(number) >= 2**53:
        # From here on a float skips whole numbers, so another one would be used.
        demand = f"between {rule.least or 0:.0f} and {min(rule.most or math.inf, 2**53 - 1):.0f}"
    elif rule.positive and number <= 0:
        demand = "positive"
    elif rule.least is not None and number < rule.least:
        demand = f"at least {with_unit(rule.least)}"
    elif rule.most is not None and number > rule.most:
        demand = f"at most {with_unit(rule.most)}"
    if demand:
        raise SettingError(path, f"is {with_unit(number)}; it must be {demand}")
    return int(number) if kind is int else number
