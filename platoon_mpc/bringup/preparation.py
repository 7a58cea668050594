"""What is done once before any node starts, whoever starts them."""

import atexit
import contextlib
import dataclasses
import functools
import os
import shutil
import sys
import tempfile
from pathlib import Path

from platoon_mpc.bringup.graph import (
    Process,
    for_run,
    leader_graph,
    platoon_graph,
    role_process,
    viewer_graph,
)
from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.controller import warm_up
from platoon_mpc.leader.motion import LeaderMotion, leader_motion
from platoon_mpc.model.vehicle import LEADER_ID, MAX_ID
from platoon_mpc.nodes.viewers import windows
from platoon_mpc.readers.roads.reading import road_of
from platoon_mpc.results.bag import RECORDING_FILE, output_files
from platoon_mpc.results.output import claim_folder
from platoon_mpc.settings.consistency import warnings_for
from platoon_mpc.settings.loading import settings_values
from platoon_mpc.settings.no_effect import IdleSettings
from platoon_mpc.settings.registry import METHODS, PLANTS
from platoon_mpc.settings.requirements import require_for_method
from platoon_mpc.settings.schema import Settings, all_vehicles, has_traffic, vehicle_ids
from platoon_mpc.settings.traffic import takes_events
from platoon_mpc.sim.advice import run_warnings
from platoon_mpc.support.console import print_note, print_warning
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.files import lock, write_json

SETTINGS_FILE = "settings.json"


def needs_one_process(settings: Settings) -> str:
    """Why these settings cannot run as separate nodes, or nothing if they can."""
    method, plant = settings.control.method, settings.run.plant
    if not METHODS[method].distributed:
        return f"--method {method} solves the whole platoon in one process"
    if not PLANTS[plant].distributed:
        return f"--plant {plant} moves the whole platoon in one process"
    if has_traffic(settings) and not METHODS[method].broadcasts:
        return f"--method {method} takes human drivers only in one process"
    return ""


def claim_output(settings: Settings, out: Path | None, overwrite: bool, *more: str) -> Path:
    """The folder for a run's files and ``more``, none of which is overwritten unasked."""
    folder = claim_folder(out, overwrite, (*output_files(settings), *more))
    if overwrite and out is None:
        print_note("--overwrite has no effect, since without --out the folder is a new one")
    if not settings.view.record and (folder / RECORDING_FILE).exists():
        print_note(f"{folder / RECORDING_FILE} is of an earlier run, and stays")
    return folder


def print_advice(settings: Settings, motion: LeaderMotion | None, over_ros: bool) -> None:
    """Say what is unusual or unsafe in a run. ``motion`` is None if somebody else leads."""
    duration = motion.last_step * settings.control.period if motion else None
    idle = IdleSettings(over_ros).add(settings, duration)
    for note in (*(motion.notes if motion else ()), *idle.notes()):
        print_note(note)
    speed, by_the_clock = motion.speed if motion else None, over_ros and not settings.run.lockstep
    for warning in (*warnings_for(settings), *run_warnings(settings, speed, by_the_clock)):
        print_warning(warning)


def prepare_run(
    settings: Settings, out: Path | None, overwrite: bool, reads_leader: bool = True
) -> Path:
    """Check the input, claim the output folder and compile. Returns the nodes' settings file."""
    _require_nodes(settings)
    motion = leader_motion(settings) if reads_leader else None
    folder = claim_output(settings, out, overwrite, SETTINGS_FILE)
    reserve(folder.resolve())
    print_advice(settings, motion, over_ros=True)
    for name in windows.wanted_programs(settings.view).values():
        if obstacle := windows.obstacle(name):
            print_note(f"{obstacle}; the run goes on without it")
    return prepare_nodes(settings, folder)


def whole_graph(settings: Settings, out: Path | None, overwrite: bool) -> list[Process]:
    """Prepare and list the processes of a run on one host."""
    settings_file = prepare_run(settings, out, overwrite)
    return with_prepared(platoon_graph(settings, settings_file), (settings_file,), overwrite)


def with_prepared(graph: list[Process], files: tuple[Path, ...], overwrite: bool) -> list[Process]:
    """Let a run that is refused take its files back, unless they may have replaced others."""
    own = () if overwrite else files
    return [dataclasses.replace(each, prepared=own) if each.leads else each for each in graph]


def vehicle_graph(
    settings: Settings, vehicle: str, out: Path | None, overwrite: bool
) -> list[Process]:
    """Prepare and list the processes of one vehicle's computer. The leader's keeps the results."""
    own_id = _vehicle_id(settings, vehicle)
    if own_id == LEADER_ID:
        settings_file = prepare_run(settings, out, overwrite)
        graph = [*leader_graph(settings, settings_file), *viewer_graph(settings, settings_file)]
        return with_prepared(for_run(graph, settings), (settings_file,), overwrite)
    _require_nodes(settings)
    if out is not None:
        print_note("results are written by the leader's computer, not here")
    scratch = tempfile.mkdtemp(prefix="platoon_mpc_")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    controller = role_process("controller", [own_id], prepare_nodes(settings, Path(scratch)))
    parameters = {**controller.parameters, "ask_network": True}
    return for_run([dataclasses.replace(controller, parameters=parameters, leads=True)], settings)


def _vehicle_id(settings: Settings, vehicle: str) -> int:
    """Where the controllers take events, any new id will do: that vehicle joins."""
    own_id = int(vehicle) if vehicle.isascii() and vehicle.isdecimal() and len(vehicle) < 20 else -1
    if any(car.id == own_id and not car.has_radio for car in all_vehicles(settings)):
        raise InputError(f"vehicle {own_id} has no radio, and so no nodes of its own")
    if own_id in vehicle_ids(settings) or (takes_events(settings) and 0 < own_id <= MAX_ID):
        return own_id
    raise InputError(
        f"vehicle is {vehicle or 'missing'}; it must be 0 for the leader, or a follower's id; "
        "another can join only with --method beacon and --comfort, as in the preset cars"
    )


def _require_nodes(settings: Settings) -> None:
    if reason := needs_one_process(settings):
        raise InputError(f"{reason}; use `platoon-mpc run` for it")
    require_for_method(settings)


@functools.cache
def reserve(folder: Path) -> None:
    """Keep other launchers out while this one lives, since its nodes read their settings here."""
    with contextlib.suppress(OSError):
        if not lock(os.open(folder, os.O_RDONLY), wait=False):
            raise InputError(f"another run is using {folder}; choose another --out")


def prepare_nodes(settings: Settings, folder: Path) -> Path:
    """Compile, and write the nodes' settings file into ``folder``."""
    print("Starting the nodes ...", file=sys.stderr, flush=True)
    # Otherwise every controller would compile the same kernels at the same time.
    warm_up(controller_configs(settings)[0], road_of(settings))
    write_json(folder / SETTINGS_FILE, settings_values(settings))
    return (folder / SETTINGS_FILE).absolute()
