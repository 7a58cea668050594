"""The processes of a run whose vehicles are in another simulator or stack."""

import dataclasses
from pathlib import Path

from platoon_mpc.model.settings import Settings
from platoon_mpc.nodes.graph import Process, follower_graph, leader_graph, viewer_graph
from platoon_mpc.sim.vehicles_file import Hookups


def adapter_graph(
    settings: Settings, settings_file: Path, hookups: Hookups, vehicles_file: Path
) -> list[Process]:
    """The usual graph, with adapters in place of the leader and of the real followers' plants."""

    def adapted(process: Process, name: str, executable: str) -> Process:
        parameters = {**process.parameters, "vehicles": str(vehicles_file)}
        return Process(name, executable, parameters, on_exit=process.on_exit)

    graph = [
        adapted(process, "leader", "leader_adapter") if process.executable == "leader" else process
        for process in [*leader_graph(settings_file), *viewer_graph(settings, settings_file)]
    ]
    for entry in hookups.vehicles[1:]:
        for process in follower_graph([entry.id], settings_file):
            replaced = process.executable == "plant" and entry.kind == "driven"
            graph.append(
                adapted(process, f"adapter_{entry.id}", "adapter") if replaced else process
            )
    clock = {"use_sim_time": hookups.use_sim_time}
    return [
        dataclasses.replace(process, parameters={**process.parameters, **clock})
        for process in graph
    ]
