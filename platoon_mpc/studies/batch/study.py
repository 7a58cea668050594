"""A study: settings, and the options that vary."""

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from platoon_mpc.settings.loading import load_settings, overriding
from platoon_mpc.settings.registry import CUSTOM
from platoon_mpc.settings.schema import Settings
from platoon_mpc.settings.user_code import GivenClass
from platoon_mpc.settings.view import ViewSettings
from platoon_mpc.studies.batch.code_bundle import CodeBundle

METHOD = "control.method"


@dataclass(frozen=True)
class Axis:
    """A varied setting: its ``name`` and ``labels`` as the study spells them, and its values.

    The axis of the controllers has no ``path``.
    """

    name: str
    path: str
    labels: Sequence[str]
    values: Sequence[Any]


@dataclass(frozen=True)
class Study:
    """``settings`` as in a settings file. A combination has an index into each of ``axes``."""

    settings: Mapping[str, Any]
    axes: tuple[Axis, ...]

    def __len__(self) -> int:
        return self._count

    @functools.cached_property
    def _count(self) -> int:
        return sum(1 for _ in self.combinations())

    def combinations(self) -> Iterator[tuple[int, ...]]:
        """All that are to run, with the last axis changing fastest."""
        return filter(self._is_run, itertools.product(*(range(len(x.values)) for x in self.axes)))

    def controller_of(self, combination: Sequence[int]) -> CodeBundle | None:
        """The user's controller, or None for ours."""
        return self.axes[0].values[combination[0]] if self.axes and not self.axes[0].path else None

    def settings_of(self, combination: Sequence[int]) -> Settings:
        """Raises ``InputError`` if these values do not go together."""
        varied: dict[str, Any] = {}
        for axis, index in zip(self.axes, combination, strict=True):
            section, _, key = axis.path.rpartition(".")
            if key:
                (varied.setdefault(section, {}) if section else varied)[key] = axis.values[index]
        values, controller = overriding(self.settings, varied), self.controller_of(combination)
        # The name only labels the run here; a worker puts the class in its place.
        settings = load_settings(values, controller=controller and GivenClass(controller.name))
        # Nothing is shown or recorded of a run in a batch.
        return dataclasses.replace(settings, view=ViewSettings())

    def _is_run(self, combination: Sequence[int]) -> bool:
        """A user's controller goes with the method `custom` alone, and ours with the others."""
        is_users, chosen = (
            bool(self.controller_of(combination)),
            zip(self.axes, combination, strict=True),
        )
        return all((x.values[at] == CUSTOM) == is_users for x, at in chosen if x.path == METHOD)
