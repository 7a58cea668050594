"""A whole platoon in a simulator on this host, with each vehicle on board its own process."""

from dataclasses import replace
from pathlib import Path

from platoon_mpc.bringup.adapting import Given, Simulator, SimulatorFor
from platoon_mpc.bringup.graph import OnExit, Process, for_run, viewer_graph
from platoon_mpc.bringup.inputs import output_from, settings_from
from platoon_mpc.bringup.onboard import onboard_process
from platoon_mpc.nodes.viewers import windows
from platoon_mpc.readers.vehicles_file import load_vehicles_file
from platoon_mpc.results.output import claim_folder
from platoon_mpc.settings.schema import Settings
from platoon_mpc.support.console import print_note
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.files import whole_file


def onboard_platoon(given: Given, simulator_for: SimulatorFor | None = None) -> list[Process]:
    """Each vehicle keeps its log in a folder of its own. All end when the leader does."""
    settings = settings_from(given)
    interfaces = load_vehicles_file(Path(given["vehicles"]).expanduser(), settings, given["lead"])
    if any(own.kind == "model" for own in interfaces.vehicles):
        raise InputError("on board a vehicle is driven or external, and never our model")
    simulator = simulator_for(settings, interfaces) if simulator_for else Simulator()
    out, overwrite = output_from(given)
    folder = claim_folder(out, overwrite, tuple(simulator.files)).absolute()
    leader, *followers = (
        onboard_process(
            settings, replace(interfaces, vehicles=(own,)), folder / f"vehicle_{own.id}", overwrite
        )
        for own in interfaces.vehicles
    )
    for name, text in simulator.files.items():
        with whole_file(folder / name) as partial:
            partial.write_text(text, encoding="utf-8")
    viewers = for_run(_rviz(settings, leader), settings)
    return [*simulator.processes(folder), replace(leader, on_exit=OnExit.END), *followers, *viewers]


def _rviz(settings: Settings, leader: Process) -> list[Process]:
    """With no monitor there are no curves to plot, but the vehicles draw themselves."""
    if settings.view.rviz and (obstacle := windows.obstacle("rviz2")):
        print_note(f"{obstacle}; the run goes on without it")
    only_rviz = replace(settings, view=replace(settings.view, plot=False))
    return [
        replace(each, parameters={**each.parameters, "vehicles": leader.parameters["vehicles"]})
        for each in viewer_graph(only_rviz, Path(str(leader.parameters["settings"])))
    ]
