"""Run the platoon in one process, as fast as it goes, with no ROS."""

import argparse

from platoon_mpc.bringup.inputs import settings_from
from platoon_mpc.bringup.preparation import claim_output, print_advice
from platoon_mpc.cli.options import add_output_options, add_settings_options
from platoon_mpc.leader.motion import leader_motion
from platoon_mpc.results.bag_export import export_bag
from platoon_mpc.results.snapshot import snapshot_of
from platoon_mpc.results.summary import describe, failures_of
from platoon_mpc.sim.simulation import Simulation
from platoon_mpc.support.console import print_note
from platoon_mpc.support.errors import OutOfMemoryError
from platoon_mpc.support.interrupts import INTERRUPTED, StopRequest
from platoon_mpc.support.progress import ProgressBar
from platoon_mpc.views.saving import save_run
from platoon_mpc.views.terminal_table import platoon_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_output_options(parser)
    add_settings_options(parser)


def execute(arguments: argparse.Namespace) -> int:
    """Run, save and summarise. Ctrl-C saves the steps done so far."""
    settings = settings_from(vars(arguments))
    motion = leader_motion(settings)
    stop = StopRequest()
    simulation = Simulation(settings, motion)
    recording = simulation.recording
    folder = claim_output(settings, arguments.out, arguments.overwrite)
    print_advice(settings, motion, over_ros=False)
    if arguments.diagnostics:
        print_note("--diagnostics needs ROS nodes; this run's solver health is in trajectory.csv")

    def table(width: int, height: int) -> list[str]:
        return platoon_table(snapshot_of(recording, recording.steps - 1), width, height)

    period = settings.control.period
    progress = ProgressBar(motion.last_step * period, "s")
    out_of_memory = None
    try:
        while not simulation.done:
            simulation.step()
            time = (recording.steps - 1) * period
            progress.update(time, table=table if settings.view.table else None)
            if stop:
                simulation.close()
    except OutOfMemoryError as error:
        out_of_memory = error
    progress.close()
    summary = save_run(recording, folder)
    if settings.view.record:
        export_bag(recording, folder)
    print(f"{describe(summary)}\nResults are in {folder}")
    if out_of_memory:
        raise out_of_memory
    return int(bool(failures_of(summary))) if recording.complete else INTERRUPTED
