"""The processes of a run whose vehicles are in another simulator or stack."""

from dataclasses import replace
from pathlib import Path

from platoon_mpc.bringup.graph import (
    Process,
    for_run,
    grouped,
    leader_graph,
    nodes_per_process,
    role_process,
    viewer_graph,
)
from platoon_mpc.settings.schema import Settings
from platoon_mpc.settings.vehicles_file import VehiclesFile


def adapter_graph(
    settings: Settings,
    settings_file: Path,
    interfaces: VehiclesFile,
    vehicles_file: Path,
    other_processes: int = 0,
) -> list[Process]:
    """In place of the road: an adapter for the leader, and an adapter or a plant per follower."""

    def given(process: Process, **parameters: str | bool) -> Process:
        return replace(process, parameters={**process.parameters, **parameters})

    monitor, leader = leader_graph(settings, settings_file)
    leader = replace(given(leader, vehicles=str(vehicles_file)), executable="leader_adapter")
    viewers = viewer_graph(settings, settings_file)
    graph = [monitor, leader, *(given(each, vehicles=str(vehicles_file)) for each in viewers)]
    followers = interfaces.vehicles[1:]
    sharing = nodes_per_process(settings, other_processes, roles=2)
    for role, ids in (
        ("adapter", [entry.id for entry in followers if entry.kind == "driven"]),
        ("plant", [entry.id for entry in followers if entry.kind != "driven"]),
        ("controller", [entry.id for entry in followers]),
    ):
        reads_file = role == "adapter" or (role == "controller" and interfaces.steers)
        own = {"vehicles": str(vehicles_file)} if reads_file else {}
        graph += [
            given(role_process(role, group, settings_file), **own)
            for group in grouped(ids, sharing)
        ]
    if interfaces.has_ranges:
        graph = [given(each, strangers=True) for each in graph]
    return for_run([given(each, use_sim_time=interfaces.use_sim_time) for each in graph], settings)
