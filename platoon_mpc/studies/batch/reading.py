"""Read and check a study. It is data, and never names code."""

import dataclasses
import itertools
import math
import os
import random
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from platoon_mpc.settings.file import read_settings_file
from platoon_mpc.settings.leader import BUILT_IN, I80
from platoon_mpc.settings.loading import OPTIONS
from platoon_mpc.settings.registry import CUSTOM
from platoon_mpc.settings.road import FLAT
from platoon_mpc.settings.schema import Settings
from platoon_mpc.studies.batch.code_bundle import bundle_of
from platoon_mpc.studies.batch.study import METHOD, Axis, Study
from platoon_mpc.support.declaration import Declared, checked, declared, suggestion
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import printable

FORMAT = 1
MAX_RUNS = 100_000
OURS = "built-in"

_KEYS = ("settings", "vary", "format")
_VARIABLE = {
    item.path: item for item in declared(Settings) if item.kind in (bool, int, float, str)
} | OPTIONS
_COMBINATIONS_TRIED = 200
_LONGEST_TIMEOUT = OPTIONS["controller_timeout"].rule.most or 0.0
_NO_CODE = "a study never loads code; give --controller on the command line"


def read_study(
    source: str | Path | Mapping[str, Any], controllers: Sequence[str | Path | type] = ()
) -> Study:
    """A checked study, which runs with our controller and with each of the user's."""
    if isinstance(source, Mapping):
        return _checked(source, Path(), _controller_axis(controllers, source))
    if not isinstance(source, str | Path):
        raise InputError(f"study is a {type(source).__name__}; it must be a path or a mapping")
    path = Path(os.path.expanduser(source))
    values = read_settings_file(path)
    users = _controller_axis(controllers, values)
    try:
        return _checked(values, path.parent, users)
    except InputError as error:
        raise InputError(f"{error} ({path})") from None


def _timeout_in(study: Mapping[str, Any]) -> float:
    """The study's controller_timeout, which also bounds an import. It is checked later."""
    try:
        return min(_LONGEST_TIMEOUT, float(study["settings"]["control"]["controller_timeout"]))
    except (LookupError, TypeError, ValueError, OverflowError):
        return 0.0


def _controller_axis(given: Sequence[str | Path | type], study: Mapping[str, Any]) -> Axis:
    bundles = [bundle_of(each, _timeout_in(study)) for each in given]
    names = [each.__name__ if isinstance(each, type) else str(each) for each in given]
    labels = [
        f"{name} ({index + 1})" if names.count(name) > 1 else name
        for index, name in enumerate(names)
    ]
    return Axis("controller", "", labels, bundles)


def _beside_ours(users: Axis, axes: list[Axis], settings: Mapping[str, Any]) -> list[Axis]:
    """The axes with that of the controllers in front. Ours is left out if no method is ours."""
    control = settings.get("control")
    methods = [control.get("method") if isinstance(control, Mapping) else None]
    for index, axis in enumerate(axes):
        if axis.path == METHOD:
            methods = list(axis.values)
            if CUSTOM not in methods:
                axes[index] = Axis(axis.name, METHOD, [*axis.labels, CUSTOM], [*methods, CUSTOM])
    if methods != [CUSTOM]:
        users = Axis(users.name, "", [OURS, *users.labels], [None, *users.values])
    return [users, *axes]


def _checked(values: Mapping[str, Any], folder: Path, users: Axis) -> Study:
    if str(values.get("format", FORMAT)) != str(FORMAT):
        raise InputError(
            f"format is {printable(str(values['format']))}, and this platoon_mpc reads format "
            f"{FORMAT}; upgrade it to read this study"
        )
    for key in map(str, values):
        if key not in _KEYS:
            raise InputError(f"{printable(key)} is not part of a study{_where_it_belongs(key)}")
    settings, vary = (_group(values, key) for key in ("settings", "vary"))
    if not settings and not vary:
        raise InputError("the study is empty; give it a line such as `vary: {loss: [0, 0.1]}`")
    lists = {str(name): _listed(str(name), given) for name, given in vary.items()}
    count = (1 + len(users.values)) * math.prod(map(len, lists.values()))
    if count > MAX_RUNS:
        raise InputError(f"the study has {count:,} runs; the limit is {MAX_RUNS:,}, so vary less")
    axes = [_axis(name, items, folder) for name, items in lists.items()]
    for one, other in itertools.combinations(axes, 2):
        if one.path == other.path:
            raise InputError(f"vary has both {one.name} and {other.name}; keep one")
    leader = settings.get("leader")
    if isinstance(leader, Mapping) and isinstance(leader.get("source"), str | Path):
        source = _located(str(leader["source"]), folder, "settings.leader.source")
        settings = {**settings, "leader": {**leader, "source": source}}
    if isinstance(road := settings.get("road"), Mapping) and road.get("source") is not None:
        source = _located_road(str(road["source"]), folder, "settings.road.source")
        settings = {**settings, "road": {**road, "source": source}}
    study = Study(settings, tuple(_beside_ours(users, axes, settings) if users.values else axes))
    if not users.values and any(axis.path == METHOD and CUSTOM in axis.values for axis in axes):
        raise InputError(f"the method {CUSTOM} needs --controller file.py:Class")
    _check_that_some_run(study)
    return study


def _where_it_belongs(key: str) -> str:
    if key.startswith("controller"):
        return f"; {_NO_CODE}"
    if key in _VARIABLE or any(key == field.name for field in dataclasses.fields(Settings)):
        return "; indent it under `settings:` or `vary:`"
    return suggestion(key, _KEYS)


def _group(values: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    group = values.get(key) or {}
    if not isinstance(group, Mapping):
        raise InputError(f"{key} must be a group of `key: value` lines")
    if any(re.fullmatch(r"-*(control\.)?controllers?", str(name)) for name in group):
        raise InputError(f"{key} names a controller, but {_NO_CODE}")
    return group


def _declaration(name: str) -> Declared:
    key = name.lstrip("-").replace("-", "_")
    if key not in _VARIABLE:
        known = [*OPTIONS, *(path for path, item in _VARIABLE.items() if not item.rule.option)]
        raise InputError(f"vary.{printable(name)} is not an option{suggestion(key, known)}")
    return _VARIABLE[key]


def _listed(name: str, given: Any) -> Sequence[Any]:
    """The values of one option: a list, one value, or whole numbers as in ``1..20``."""
    kind = _declaration(name).kind
    if isinstance(given, list) and len(given) == 1:
        given = given[0] if isinstance(given[0], str) else given
    if kind is int and isinstance(given, str):
        ends = re.fullmatch(r"(\d{1,16}) *\.\. *(\d{1,16})", given)
        given = range(int(ends[1]), int(ends[2]) + 1) if ends else given
    given = given.tolist() if hasattr(given, "tolist") else given
    items = given if isinstance(given, list | tuple | range) else [given]
    if not items or given is None:
        raise InputError(f"vary.{name} has no values; list some, as in [1, 2, 3]")
    return items


def _axis(name: str, items: Sequence[Any], folder: Path) -> Axis:
    declaration = _declaration(name)
    labels: dict[Any, str] = {}
    for index, given in enumerate(items):
        place = f"vary.{name}[{index}]"
        item = str(given) if isinstance(given, Path) else given
        value = checked(declaration.kind, item, place, declaration.rule)
        if declaration.path == "leader.source":
            value = _located(value, folder, place)
        elif declaration.path == "road.source":
            value = _located_road(value, folder, place)
        if value in labels:
            raise InputError(f"vary.{name} has {printable(str(item))} twice; keep one")
        labels[value] = str(item).lower() if isinstance(item, bool) else str(item)
    return Axis(name.lstrip("-"), declaration.path, list(labels.values()), list(labels))


def _located(source: str, folder: Path, place: str) -> str:
    """A trace is found from the study's folder, as it is from a settings file's."""
    path = (folder / os.path.expanduser(source)).absolute()
    if source in BUILT_IN:
        return source
    if os.path.isfile(path):
        return str(path)
    if source.lower().replace("-", "") == I80:
        return I80
    raise InputError(
        f"{place} is {printable(source)}, which is neither {', '.join(BUILT_IN)}, {I80} "
        f"nor a file in {folder.absolute()}"
    )


def _located_road(source: str, folder: Path, place: str) -> str:
    path = (folder / os.path.expanduser(source)).absolute()
    if source != FLAT and not os.path.isfile(path):
        raise InputError(f"{place} is {printable(source)}, which is no file in {folder.absolute()}")
    return source if source == FLAT else str(path)


def _check_that_some_run(study: Study) -> None:
    """Values that clash make a failed row, but a fault in every combination is the study's."""
    draw, errors = random.Random(0), []
    drawn = ([draw.randrange(len(axis.values)) for axis in study.axes] for _ in itertools.count())
    tried = study.combinations() if len(study) <= _COMBINATIONS_TRIED else drawn
    for combination in itertools.islice(tried, _COMBINATIONS_TRIED):
        try:
            study.settings_of(combination)
            return
        except InputError as error:
            errors.append(error)
    raise errors[0]
