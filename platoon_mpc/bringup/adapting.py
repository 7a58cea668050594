"""Prepare a run whose vehicles are in another simulator or stack."""

import dataclasses
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from platoon_mpc.bringup.adapter_graph import adapter_graph
from platoon_mpc.bringup.graph import Process
from platoon_mpc.bringup.inputs import output_from, settings_from
from platoon_mpc.nodes.adapters.outputs import require_output
from platoon_mpc.readers.vehicles_file import load_vehicles_file
from platoon_mpc.settings.schema import Settings
from platoon_mpc.settings.vehicles_file import VehiclesFile, check_timing
from platoon_mpc.support.declaration import check_flag
from platoon_mpc.support.errors import InputError

VEHICLES_FILE = "vehicles.json"
ADAPTER_ARGUMENTS = {
    "vehicles": "A YAML file with the vehicles' topics and origins, and the road",
    "lead": "The leader is `driven` along the scenario or trace, `external`, or our `model`",
}

Given = Mapping[str, Any]


@dataclasses.dataclass(frozen=True)
class Simulator:
    """What a launch file starts besides the platoon.

    ``files`` are texts by name, to be written to the run's folder; ``processes`` is given that.
    """

    files: Mapping[str, str] = dataclasses.field(default_factory=dict)
    processes: Callable[[Path], list[Process]] = lambda _: []


SimulatorFor = Callable[[Settings, VehiclesFile], Simulator]


def adapted_platoon(given: Given, simulator_for: SimulatorFor | None = None) -> list[Process]:
    """Check the input, fill the run's folder and return the processes to start."""
    settings = settings_from(given)
    check_timing(settings)
    source = Path(given["vehicles"]).expanduser() if given["vehicles"] else None
    interfaces = load_vehicles_file(source, settings, given["lead"])
    for entry in interfaces.vehicles:
        if entry.kind == "driven":
            require_output(entry.output)
    simulator = simulator_for(settings, interfaces) if simulator_for else Simulator()
    # A bad option need not wait for the compiler.
    from platoon_mpc.bringup.preparation import with_prepared

    settings_file = _fill_folder(given, settings, interfaces, simulator.files)
    folder = settings_file.parent
    others = simulator.processes(folder)
    ours = adapter_graph(settings, settings_file, interfaces, folder / VEHICLES_FILE, len(others))
    prepared = (settings_file, *(folder / name for name in (VEHICLES_FILE, *simulator.files)))
    return with_prepared([*others, *ours], prepared, output_from(given)[1])


def simulated_platoon(
    given: Given,
    shipped: Path,
    simulator_for: SimulatorFor,
    platoon: Callable[[Given, SimulatorFor | None], list[Process]] = adapted_platoon,
) -> list[Process]:
    """The same, with the files in the folder ``shipped`` as defaults and a `simulator` switch."""
    filled = {
        **given,
        "config": given["config"] or str(shipped / "platoon.yaml"),
        "vehicles": given["vehicles"] or str(shipped / "vehicles.yaml"),
    }
    starts = check_flag(given["simulator"] or True, "simulator")
    return platoon(filled, simulator_for if starts else None)


def package_program(package: str, name: str, remedy: str) -> str:
    """The path of another package's executable. `ros2 run` would not pass signals on to it."""
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if (path := Path(prefix, "lib", package, name)).is_file():
            return str(path)
    raise InputError(
        f"the ROS 2 package {package} is missing; {remedy}, "
        "or add simulator:=false if you start the simulator and its bridge yourself"
    )


def _fill_folder(
    given: Given, settings: Settings, interfaces: VehiclesFile, files: Mapping[str, str]
) -> Path:
    from platoon_mpc.bringup.preparation import prepare_run
    from platoon_mpc.results.output import claim_folder
    from platoon_mpc.support.files import whole_file, write_json

    out, overwrite = output_from(given)
    if out is not None and out.is_dir():
        claim_folder(out, overwrite, (VEHICLES_FILE, *files))
    settings_file = prepare_run(settings, out, overwrite, interfaces.vehicles[0].kind != "external")
    write_json(settings_file.with_name(VEHICLES_FILE), dataclasses.asdict(interfaces))
    for name, text in files.items():
        with whole_file(settings_file.with_name(name)) as partial:
            partial.write_text(text, encoding="utf-8")
    return settings_file
