"""The two ways in which a command ends badly."""


class InputError(ValueError):
    """A bad option, setting or file. The message names the place and the cause."""


class RunError(RuntimeError):
    """A run that could not be finished, although its input was valid."""
