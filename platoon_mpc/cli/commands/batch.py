"""Run every combination of a study file's options, on this computer or on a Dask cluster.

Writes results.csv and results.png. Run it again with the same --out to resume.
"""

import argparse
from pathlib import Path

from platoon_mpc.bringup.inputs import OUT_HELP
from platoon_mpc.studies.batch.workers import Workers, add_worker_options
from platoon_mpc.support.console import print_note, print_warning
from platoon_mpc.support.interrupts import INTERRUPTED, StopRequest
from platoon_mpc.support.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("study", metavar="STUDY", help="A YAML or JSON file with `settings` and `vary`")
    add("--out", metavar="DIR", type=Path, help=OUT_HELP)
    add("--overwrite", action="store_true", help="Forget the runs in that folder, and start again")
    add(
        "--controller",
        metavar="SPEC",
        action="append",
        default=[],
        help="Run your controller beside ours, as file.py:Class or module:Class; repeatable",
    )
    add_worker_options(parser)


def execute(arguments: argparse.Namespace) -> int:
    """Run and summarise. Returns 1 if a run failed or had a collision."""
    workers = Workers(arguments.workers, arguments.scheduler)
    from platoon_mpc.studies.batch.reading import read_study
    from platoon_mpc.studies.batch.runner import run_study

    study = read_study(arguments.study, arguments.controller)
    stop = StopRequest()
    summary = run_study(
        study, arguments.out, workers, arguments.overwrite, stop, print_note, print_warning
    )
    if summary.failed:
        print_warning(f"the first failure: {printable(summary.first_failure, 500)}")
    for reason in summary.guarantee_void:
        print_warning(f"in a run with a collision, {reason}")
    print(
        f"{summary.done:,} of {summary.total:,} runs are done: {summary.failed:,} failed, "
        f"{summary.collided:,} had a collision\nResults are in {summary.folder}"
    )
    if summary.done < summary.total:
        print(f"To resume, run the command again with --out {summary.folder}")
        return INTERRUPTED
    return int(bool(summary.failed or summary.collided))
