"""The ways in which a command ends badly."""

from typing import Any


class InputError(ValueError):
    """A bad option, setting or file. The message names the place and the cause."""


class RunError(RuntimeError):
    """A run that could not be finished, although its input was valid."""


class OutOfMemoryError(RunError, MemoryError):
    """A run that was stopped at this time, in seconds, while its steps could still be saved.

    The Python interface gives them as ``result``.
    """

    result: Any = None

    def __str__(self) -> str:
        return (
            f"memory ran out at {self.args[0]:g} s, so the run ends there; "
            "lower --duration or --followers, or give it more memory"
        )
