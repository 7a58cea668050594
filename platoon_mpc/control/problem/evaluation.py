"""Two kernels, which evaluate all of the registry's cost terms and all of its constraints."""

import pkgutil
from collections.abc import Callable, Sequence
from typing import Any

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.problem.registry import COMFORT_CONSTRAINTS, CONSTRAINTS, COSTS


def _all_of(names: Sequence[str]) -> Callable[..., tuple[Any, ...]]:
    """One kernel that gives each named term's answer. numba cannot loop over functions."""
    first = pkgutil.resolve_name(f"{__package__}.{names[0]}")
    others = _all_of(names[1:]) if names[1:] else _none

    def answers(pair: Any, stage: Any, at: Any) -> tuple[Any, ...]:
        return (first(pair, stage, at),) + others(pair, stage, at)  # noqa: RUF005 - for numba

    # Compiled code is linked by name.
    answers.__name__ = answers.__qualname__ = f"from_{first.__name__}"
    return borrowing_kernel(answers, cached=False)


@kernel
def _none(pair: Any, stage: Any, at: Any) -> tuple[()]:
    return ()


costs = _all_of(COSTS)
constraints = _all_of(CONSTRAINTS + COMFORT_CONSTRAINTS)
