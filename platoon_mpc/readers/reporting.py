"""How a long read is going. It is silent until a command or a launch file sets ``shown``."""

import contextlib
from collections.abc import Callable, Iterator

from platoon_mpc.support.console import print_note
from platoon_mpc.support.progress import ProgressBar

shown = False


def note(text: str) -> None:
    """Say something that should not wait for the end of the read."""
    if shown:
        print_note(text)


@contextlib.contextmanager
def progress(total: float, unit: str) -> Iterator[Callable[[float], None]]:
    """A function to call with the amount done. A ``total`` of 0 shows nothing."""
    with contextlib.closing(ProgressBar(total, unit)) as bar:
        yield bar.update if shown and total else lambda done: None
