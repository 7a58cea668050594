"""Run the platoon in one process, as fast as it goes, with no ROS."""

import argparse

from platoon_mpc.cli.options import (
    add_output_options,
    add_settings_options,
    print_notes,
    settings_from,
)
from platoon_mpc.model.interrupts import INTERRUPTED, StopRequest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_output_options(parser)
    add_settings_options(parser)


def execute(arguments: argparse.Namespace) -> int:
    """Run, save and summarise. Ctrl-C saves the steps done so far."""
    settings = settings_from(vars(arguments))
    # Imported here, so that --help and a bad option need not wait for the compiler.
    from platoon_mpc.analysis.output import claim_folder, save_run
    from platoon_mpc.analysis.progress import Progress
    from platoon_mpc.analysis.simulation import start
    from platoon_mpc.analysis.summary import describe, exit_code
    from platoon_mpc.leader.motion import leader_motion

    motion = leader_motion(settings)
    stop = StopRequest()
    recording, steps = start(settings, motion)
    folder = claim_folder(arguments.out, arguments.overwrite)
    print_notes(settings, motion.notes)
    period = settings.control.period
    progress = Progress(motion.last_step * period, "s")
    for step in steps:
        progress.update(step * period)
        if stop:
            steps.close()
    progress.close()
    summary = save_run(recording, folder)
    print(f"{describe(summary)}\nResults are in {folder}")
    return exit_code(summary) if recording.complete else INTERRUPTED
