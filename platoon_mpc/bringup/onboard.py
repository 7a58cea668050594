"""Prepare the one process that runs a vehicle on board."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from platoon_mpc.bringup.adapting import VEHICLES_FILE
from platoon_mpc.bringup.graph import OnExit, Parameters, Process, for_run
from platoon_mpc.bringup.inputs import output_from, settings_from
from platoon_mpc.model.vehicle import LEADER_ID, MAX_ID
from platoon_mpc.nodes.adapters.outputs import require_output
from platoon_mpc.readers.vehicles_file import load_own_vehicle
from platoon_mpc.settings.schema import Settings
from platoon_mpc.settings.vehicles_file import VehiclesFile, check_timing
from platoon_mpc.support.console import print_note, print_warning
from platoon_mpc.support.errors import InputError

ONBOARD_ARGUMENTS = {
    "id": "This vehicle's id; the leader's is 0",
    "vehicles": "A YAML file with its topics, and the road",
    "lead": "For id 0: it is `driven` along the scenario or trace, or `external`",
}


def onboard_graph(given: Mapping[str, Any]) -> list[Process]:
    """Check the input, fill the vehicle's folder and return its process."""
    own_id = _vehicle_id(given["id"])
    # The default preset's method needs a coordinator.
    settings = settings_from(
        given if given["config"] else {**given, "platoon": given["platoon"] or "cars"}
    )
    source = Path(given["vehicles"]).expanduser() if given["vehicles"] else None
    interfaces = load_own_vehicle(source, settings, own_id, given["lead"])
    return [onboard_process(settings, interfaces, *output_from(given))]


def onboard_process(
    settings: Settings, interfaces: VehiclesFile, out: Path | None, overwrite: bool
) -> Process:
    """That of the only vehicle of ``interfaces``, which keeps its log in ``out``."""
    check_timing(settings)
    [own] = interfaces.vehicles
    if own.kind == "driven":
        require_output(own.output)
    # A bad option need not wait for the compiler.
    from platoon_mpc.bringup import preparation
    from platoon_mpc.leader.motion import leader_motion
    from platoon_mpc.nodes.onboard.following import require_onboard
    from platoon_mpc.results.output import claim_folder
    from platoon_mpc.results.vehicle_log import LOG_FILE
    from platoon_mpc.support.files import write_json

    require_onboard(settings)
    motion = leader_motion(settings) if own.id == LEADER_ID and own.kind == "driven" else None
    folder = claim_folder(out, overwrite, (LOG_FILE, preparation.SETTINGS_FILE, VEHICLES_FILE))
    preparation.reserve(folder.resolve())
    # A follower has a use for the set speed, whatever the leader is.
    leader = settings.leader if motion else dataclasses.replace(settings.leader, set_speed=None)
    preparation.print_advice(dataclasses.replace(settings, leader=leader), motion, over_ros=True)
    if own.id != LEADER_ID and not own.sensor:
        print_warning(f"vehicle {own.id} has no `range` or `scan`, and sees only what broadcasts")
    print_note(f"vehicle {own.id} keeps its log in {folder}")
    (folder / LOG_FILE).unlink(missing_ok=True)
    settings_file = preparation.prepare_nodes(settings, folder)
    vehicles_file = settings_file.with_name(VEHICLES_FILE)
    write_json(vehicles_file, dataclasses.asdict(interfaces))
    parameters: Parameters = {
        "settings": str(settings_file),
        "vehicles": str(vehicles_file),
        "vehicle": own.id,
        "out": str(settings_file.parent),
        "use_sim_time": interfaces.use_sim_time,
    }
    process = Process(f"onboard_{own.id}", "onboard", parameters, on_exit=OnExit.RESTART)
    return for_run([process], settings)[0]


def _vehicle_id(text: str | None) -> int:
    if not (
        text and text.isascii() and text.isdecimal() and len(text) < 20 and int(text) <= MAX_ID
    ):
        raise InputError(
            f"id is {text[:40] if text else 'missing'}; it must be 0 for the leader, "
            f"or a follower's from 1 to {MAX_ID}"
        )
    return int(text)
