"""The cost terms and constraints that make up the problem at every stage."""

import pkgutil
from collections.abc import Callable, Sequence
from typing import Any

from platoon_mpc.control.jit import kernel

COSTS = [
    "costs.spacing_error:spacing_error",
    "costs.relative_speed:relative_speed",
    "costs.effort:effort",
    "costs.spacing_rate:spacing_rate",
    "costs.jerk:jerk",
]
CONSTRAINTS = [
    "constraints.command_limits:max_command",
    "constraints.command_limits:min_command",
    "constraints.speed_limits:max_speed",
    "constraints.speed_limits:min_speed",
    "constraints.safety_distance:safety_distance",
]
CONSTRAINT_COUNT = len(CONSTRAINTS)


def _all_of(names: Sequence[str]) -> Callable[..., tuple[Any, ...]]:
    """One kernel that gives each named term's answer. numba cannot loop over functions."""
    first = pkgutil.resolve_name(f"{__package__}.{names[0]}")
    others = _all_of(names[1:]) if names[1:] else _none

    def answers(pair: Any, stage: Any, at: Any) -> tuple[Any, ...]:
        return (first(pair, stage, at),) + others(pair, stage, at)  # noqa: RUF005 - for numba

    # Compiled code is linked by name.
    answers.__name__ = answers.__qualname__ = f"from_{first.__name__}"
    return kernel(answers, cached=False)


@kernel
def _none(pair: Any, stage: Any, at: Any) -> tuple[()]:
    return ()


costs = _all_of(COSTS)
constraints = _all_of(CONSTRAINTS)
