"""`platoon-mpc`: find the subcommand, run it, and turn errors into exit codes."""

import argparse
import importlib
import os
import pkgutil
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from platoon_mpc.cli import commands
from platoon_mpc.model.errors import InputError, RunError
from platoon_mpc.model.interrupts import INTERRUPTED
from platoon_mpc.model.schema import suggestion
from platoon_mpc.model.threads import use_one_thread

_DESCRIPTION = "Distributed nonlinear model predictive control of vehicle platoons."


class _Parser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        # An abbreviation that works today could become ambiguous when an option is added.
        super().__init__(**{**keywords, "allow_abbrev": False})

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 when done, 1 for a collision or a failed run, and 2 for bad input."""
    use_one_thread()
    try:
        parsed = _parse(list(sys.argv[1:] if arguments is None else arguments))
        code = int(parsed.execute(parsed))
        sys.stdout.flush()
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has left, as `head` does; Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return code


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = _Parser(prog="platoon-mpc", description=_DESCRIPTION)
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    # Importing only the chosen command keeps its start quick.
    for name in arguments[:1] if arguments[:1] and arguments[0] in names else names:
        module = importlib.import_module(f"{commands.__name__}.{name}")
        summary = str(module.__doc__).splitlines()[0]
        subparser = subparsers.add_parser(name, help=summary, description=module.__doc__)
        subparser.set_defaults(execute=module.execute)
        module.add_arguments(subparser)
    parsed, unknown = parser.parse_known_args(arguments)
    if unknown:
        known = re.findall(r"--[a-z-]+", subparser.format_help())
        word = unknown[0].partition("=")[0]
        raise InputError(f"{word} is not an option{suggestion(word, known)}")
    return parsed
