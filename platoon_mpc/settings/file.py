"""Read a settings file, or the settings inside a summary.json, into plain values."""

import json
import re
from pathlib import Path
from typing import Any

from platoon_mpc.settings.plain_yaml import MAX_DEPTH, MAX_VALUES, TOO_DEEP, FormatError, parse_yaml
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import encoding_of, printable

MAX_YAML_BYTES = 4_000_000
# summary.json gives every weight of the largest platoon a line of its own.
MAX_JSON_BYTES = 40_000_000


def read_settings_file(path: Path) -> dict[str, Any]:
    """The file's top-level mapping, not yet validated."""
    is_json = path.suffix.lower() == ".json"
    text, garbled = _read_text(path, MAX_JSON_BYTES if is_json else MAX_YAML_BYTES)
    try:
        values = _parse_json(text, garbled) if is_json else parse_yaml(text, garbled)
    except FormatError as error:
        place = f"{path}, line {error.line}" if error.line else str(path)
        raise InputError(f"{place}: {error}") from None
    if isinstance(values, dict) and "collisions" in values:
        if not isinstance(values.get("settings"), dict):
            raise InputError(f"{path} looks like a run's summary, but holds no settings")
        return dict(values["settings"])
    if values is None:
        return {}
    if not isinstance(values, dict):
        raise InputError(
            f"{path} must hold `key: value` lines, with a space after each colon, as "
            "config/mixed_platoon.yaml does"
        )
    return values


def _read_text(path: Path, most: int) -> tuple[str, bool]:
    """The text with plain line ends, and whether bytes of another encoding were replaced."""
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise InputError(f"cannot read the settings {path}: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{printable(str(path))} is not a possible file name") from None
    if len(data) > most:
        raise InputError(f"{path} is over the limit of {most // 10**6} MB for such a settings file")
    text = data.decode(encoding_of(data), "replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file; settings are YAML or JSON")
    garbled = text.count("\ufffd") > data.count("\ufffd".encode())
    return re.sub(r"\r\n?", "\n", text), garbled


def _parse_json(text: str, garbled: bool) -> Any:
    if garbled:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise FormatError("this text is not UTF-8; save the file as UTF-8", line)
    if text.count(",") > MAX_VALUES:
        raise FormatError(f"it is over the limit of {MAX_VALUES:,} values")
    try:
        values = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise FormatError(f"not valid JSON: {error.msg.lower()}", error.lineno) from None
    except RecursionError:
        raise FormatError(TOO_DEEP) from None
    except ValueError:
        raise FormatError("a number has thousands of digits") from None
    level = [values]
    for _ in range(MAX_DEPTH):
        groups = (item.values() if isinstance(item, dict) else item for item in _groups(level))
        level = [item for group in groups for item in group]
    if _groups(level):
        raise FormatError(TOO_DEEP)
    return values


def _groups(values: list[Any]) -> list[Any]:
    return [value for value in values if isinstance(value, dict | list)]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in pairs:
        if key in values:
            raise FormatError(f"{printable(key)} is given twice; keep one")
        values[key] = value
    return values
