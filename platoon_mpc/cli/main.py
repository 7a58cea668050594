"""`platoon-mpc`: find the subcommand, run it, and turn errors into exit codes."""

import argparse
import atexit
import gc
import importlib
import io
import os
import pkgutil
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from platoon_mpc.cli import commands
from platoon_mpc.readers import reporting
from platoon_mpc.support.console import print_error
from platoon_mpc.support.declaration import suggestion
from platoon_mpc.support.errors import InputError, RunError
from platoon_mpc.support.interrupts import INTERRUPTED
from platoon_mpc.support.packages import blame
from platoon_mpc.support.text import printable
from platoon_mpc.support.threads import use_one_thread

_DESCRIPTION = "Distributed nonlinear model predictive control of vehicle platoons."
_OBJECTS_PER_COLLECTION = 100_000
_LONGEST_MESSAGE = 6000


class _ArgumentParser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        # An abbreviation that works today could become ambiguous when an option is added.
        super().__init__(**{**keywords, "allow_abbrev": False})
        # Before Python 3.13, argparse takes -1e-2 for an option.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 when done, 1 for a collision or a failed run, and 2 for bad input."""
    use_one_thread()
    # Collecting the objects that imports make, and again on exit, takes a third of a short run.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
    reporting.shown = True
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name or a ² that the terminal's encoding lacks is no reason to fail.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        parsed = _parse(list(sys.argv[1:] if arguments is None else arguments))
        code = int(parsed.execute(parsed))
        sys.stdout.flush()
    except (InputError, RunError) as error:
        print_error(printable(str(error), _LONGEST_MESSAGE))
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print_error("memory ran out; files that were already written are whole")
        return 1
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has left, as `head` does; Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (Exception, SystemExit) as error:
        fault = "" if isinstance(error, SystemExit) and not error.code else blame(error)
        if not fault:
            raise
        print_error(f"{fault}; the command cannot finish without it")
        return 1
    return code


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = _ArgumentParser(prog="platoon-mpc", description=_DESCRIPTION)
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    if arguments and arguments[0] not in (*names, "-h", "--help"):
        is_option = arguments[0].startswith("-")
        hint = (
            f"; begin with one of {', '.join(names)}"
            if is_option
            else suggestion(arguments[0], names)
        )
        raise InputError(f"{printable(arguments[0])} is not a command{hint}")
    # Importing only the chosen command keeps its start quick.
    for name in arguments[:1] if arguments[:1] and arguments[0] in names else names:
        module = importlib.import_module(f"{commands.__name__}.{name}")
        summary = str(module.__doc__).splitlines()[0]
        subparser = subparsers.add_parser(name, help=summary, description=module.__doc__)
        subparser.set_defaults(execute=module.execute)
        module.add_arguments(subparser)
    parsed, unknown = parser.parse_known_args(arguments)
    if unknown:
        known = re.findall(r"^  (?:-h, )?(--[a-z-]+)", subparser.format_help(), re.MULTILINE)
        raise InputError(_not_an_option(unknown[0], known, subparser.prog))
    return parsed


def _not_an_option(word: str, known: list[str], command: str) -> str:
    if not word.startswith("-") and ":=" not in word:
        return f"{printable(word)} follows no option that takes it (see {command} --help)"
    name = re.split(":?=", word)[0]
    return f"{printable(name)} is not an option{suggestion('--' + name.lstrip('-'), known)}"
