"""Check settings before anything drives: assumptions, stability, steady error, string stability.

The exit code is 1 if the closed loop is not stable.
"""

import argparse

from platoon_mpc.bringup.inputs import settings_from
from platoon_mpc.cli.options import add_output_options, add_settings_options
from platoon_mpc.support.console import print_note
from platoon_mpc.support.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument(
        "--speed",
        type=float,
        metavar="X",
        help="Cruising speed for the steady error and the gains (in m/s; the leader's first)",
    )
    add_output_options(parser)
    add_settings_options(parser)


def execute(arguments: argparse.Namespace) -> int:
    """Analyse, save and summarise."""
    settings = settings_from(vars(arguments))
    limit = settings.platoon.max_speed
    if arguments.speed is not None and not 0.0 <= arguments.speed <= limit:
        raise InputError(
            f"--speed is {arguments.speed:g} m/s; it must be from 0 to the maximum speed, "
            f"{limit:g} m/s (see --max-speed)"
        )
    from platoon_mpc.leader.motion import leader_motion
    from platoon_mpc.results.output import claim_folder
    from platoon_mpc.studies.stability.analysis import analyze, check_analysable
    from platoon_mpc.studies.stability.report import (
        ANALYSIS_FILES,
        describe_analysis,
        save_analysis,
    )

    check_analysable(settings)
    motion = leader_motion(settings)
    folder = claim_folder(arguments.out, arguments.overwrite, ANALYSIS_FILES)
    for note in motion.notes:
        print_note(note)
    speed = float(motion.speed[0]) if arguments.speed is None else arguments.speed
    analysis = analyze(settings, motion, speed)
    save_analysis(analysis, folder)
    print(f"{describe_analysis(analysis.values)}\nResults are in {folder}")
    return 0 if analysis.values["stable"] else 1
