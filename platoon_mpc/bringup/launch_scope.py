"""Give a launch file arguments of its own.

launch keeps the arguments of all files in one table, and does not tell a file who included it or
with what. It visits a file from within the action that includes it, so the call stack does.
"""

import inspect
from collections.abc import Collection, Iterator
from types import FrameType
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions


class OwnArgument(DeclareLaunchArgument):
    """Listed by --show-args, but it puts no default in the table, where a parent would find it."""

    def execute(self, context: Any) -> None:
        """Leave the table as it is."""


class Inclusion:
    """How the file that is being visited came to be included."""

    def __init__(self, context: Any) -> None:
        self._context = context
        includes = _on_stack(IncludeLaunchDescription)
        self._own, by_command = next(iter(includes), None), _included_by_command()
        self.is_top_level = self._own is not None and self._own in by_command
        self._parents = [each for each in includes + by_command if each is not self._own]

    def passed(self) -> set[str]:
        """The names that the parent, or else the command line, gave to this very file."""
        return self._names_given_to(self._own) if self._own else set()

    def handed_down(self) -> set[str]:
        """The names that were given to a parent, and that no file but ours declares."""
        given: set[str] = set()
        declared: set[str] = set()
        for parent in self._parents:
            given |= self._names_given_to(parent)
            source = parent.launch_description_source
            declared.update(_declared_in(source.get_launch_description(self._context)))
        return given - declared

    def _names_given_to(self, include: Any) -> set[str]:
        return {
            perform_substitutions(self._context, normalize_to_list_of_substitutions(name))
            for name, _ in include.launch_arguments
        }


class ParentsTable:
    """The table as it is while a file is loaded, which is before its arguments are written in."""

    def __init__(self) -> None:
        contexts = _on_stack(LaunchContext)
        self._values = dict(contexts[0].launch_configurations) if contexts else None

    def restore(self, context: Any, names: Collection[str]) -> None:
        """Give these names their earlier values back, or none."""
        # A description that is visited again was not loaded again, so its copy is out of date.
        values, self._values = self._values, None
        if values is None:
            return
        for name in names:
            context.launch_configurations.pop(name, None)
            if name in values:
                context.launch_configurations[name] = values[name]


def _frames() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        yield frame


def _on_stack(kind: type) -> list[Any]:
    """The callers' variables of this type, the innermost first."""
    values = (value for frame in _frames() for value in list(frame.f_locals.values()))
    return list({id(value): value for value in values if isinstance(value, kind)}.values())


def _included_by_command() -> list[Any]:
    """The action by which `ros2 launch` includes the file on its command line."""
    return [
        entity
        for frame in _frames()
        if frame.f_globals.get("__name__", "").startswith("ros2launch.")
        for value in list(frame.f_locals.values())
        if isinstance(value, LaunchDescription)
        for entity in value.entities
        if isinstance(entity, IncludeLaunchDescription)
    ]


def _declared_in(entity: Any) -> Iterator[str]:
    if isinstance(entity, DeclareLaunchArgument) and not isinstance(entity, OwnArgument):
        yield entity.name
    conditional = (
        each for _, group in entity.describe_conditional_sub_entities() for each in group
    )
    for each in (*entity.describe_sub_entities(), *conditional):
        yield from _declared_in(each)
