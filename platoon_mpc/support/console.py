"""What the user is told on standard error, each kind under its own word."""

import sys


def print_note(note: str) -> None:
    """Tell the user something that is no error."""
    print(f"note: {note}", file=sys.stderr, flush=True)


def print_warning(warning: str) -> None:
    """Tell the user of a risk in a run that will go ahead."""
    print(f"warning: {warning}", file=sys.stderr, flush=True)


def print_error(error: object) -> None:
    """Tell the user why something has failed."""
    print(f"error: {error}", file=sys.stderr, flush=True)
