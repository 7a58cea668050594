"""What is done once before any node starts, whoever starts them."""

import sys
from pathlib import Path

from platoon_mpc.analysis.bag import RECORDING_FILE, output_files
from platoon_mpc.analysis.output import claim_folder, write_json
from platoon_mpc.cli.options import print_notes
from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.controller import warm_up
from platoon_mpc.leader.motion import leader_motion
from platoon_mpc.model.errors import InputError
from platoon_mpc.model.loading import settings_values
from platoon_mpc.model.settings import Settings
from platoon_mpc.nodes import windows

SETTINGS_FILE = "settings.json"


def needs_one_process(settings: Settings) -> str:
    """Why these settings cannot run as separate nodes, or nothing if they can."""
    if settings.control.method == "central":
        return "--method central solves the whole platoon in one process"
    if settings.run.plant == "sumo":
        return "--plant sumo moves the whole platoon in one process"
    return ""


def claim_output(settings: Settings, out: Path | None, overwrite: bool, *more: str) -> Path:
    """The folder for a run's files and ``more``, none of which is overwritten unasked."""
    folder = claim_folder(out, overwrite, (*output_files(settings), *more))
    if not settings.view.record and (folder / RECORDING_FILE).exists():
        print(f"note: {folder / RECORDING_FILE} is of an earlier run, and stays", file=sys.stderr)
    return folder


def prepare_run(
    settings: Settings, out: Path | None, overwrite: bool, reads_leader: bool = True
) -> Path:
    """Check the input, claim the output folder and compile. Returns the nodes' settings file."""
    if reason := needs_one_process(settings):
        raise InputError(f"{reason}; use `platoon-mpc run` for it")
    notes = leader_motion(settings).notes if reads_leader else ()
    folder = claim_output(settings, out, overwrite, SETTINGS_FILE)
    print_notes(settings, notes)
    for name in windows.wanted_programs(settings.view).values():
        if obstacle := windows.obstacle(name):
            print(f"note: {obstacle}; the run goes on without it", file=sys.stderr)
    print("Starting the nodes ...", file=sys.stderr, flush=True)
    # Otherwise every controller would compile the same kernels at the same time.
    warm_up(controller_configs(settings)[0])
    write_json(folder / SETTINGS_FILE, settings_values(settings))
    return (folder / SETTINGS_FILE).absolute()
