"""The campaign's command line, apart from its work so that --help is quick."""

import argparse
from collections.abc import Sequence
from functools import partial

from platoon_mpc.studies.batch.workers import add_worker_options
from platoon_mpc.studies.campaign.space import TROUBLES


def add_arguments(parser: argparse.ArgumentParser, troubles: Sequence[str] = TROUBLES) -> None:
    """Declare the options, for a campaign that can draw these kinds of fault."""
    add, positive = parser.add_argument, partial(_whole, least=1)
    add("count", nargs="?", type=_whole, default=1000, help="Random draws (default 1000)")
    add("first", nargs="?", type=_whole, default=0, help="The first seed (default 0)")
    add("--searches", type=_whole, default=0, metavar="N", help="Searches for the least gap")
    add("--runs", type=positive, default=1000, metavar="N", help="In each search (default 1000)")
    add("--controller", metavar="SPEC", help="Drive `cars` with yours, as file.py:Class")
    add("--no-guard", action="store_true", help="Leave your controller's commands unchecked")
    add("--only", nargs="*", choices=troubles, default=troubles, help="The faults to draw")
    add(
        "--set",
        nargs="+",
        default=[],
        metavar="NAME=VALUE",
        help="Fix a choice, or give it a range as in drag_factor=3..5",
    )
    add("--replay", nargs="*", metavar="NAME=VALUE", help="Print one case step by step")
    add_worker_options(parser, "--jobs")


def _whole(text: str, least: int = 0) -> int:
    if not (text.isdecimal() and least <= int(text) <= 10**9):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} to 10⁹")
    return int(text)
