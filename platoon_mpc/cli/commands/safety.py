"""Look for collisions, by random draws and by a search for the least gap.

Each run is short, and lines faults, a cut-in or a manoeuvre up against a full stop.
"""

import argparse

from platoon_mpc.studies.campaign.options import add_arguments

__all__ = ["add_arguments", "execute"]


def execute(arguments: argparse.Namespace) -> int:
    """Returns 1 if anything collided or broke."""
    from platoon_mpc.studies.campaign import command

    return command.execute(arguments)
