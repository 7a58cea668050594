"""Where a simulator's vehicles stand at the start."""

from platoon_mpc.model.centreline import Centreline, Pose
from platoon_mpc.settings.schema import Settings, vehicle_lengths
from platoon_mpc.settings.vehicles_file import VehiclesFile
from platoon_mpc.sim.placement import starting_line
from platoon_mpc.support.errors import InputError


def steered_road(interfaces: VehiclesFile) -> Centreline | None:
    """The road's waypoints, if we steer any vehicle. Other platoons get the shipped straight."""
    steers = any(entry.steer != "none" for entry in interfaces.vehicles)
    return Centreline(interfaces.road.waypoints) if steers and interfaces.road.waypoints else None


def line_up(settings: Settings, road: Centreline | None) -> list[Pose]:
    """Each vehicle's pose, the leader's first.

    An open road's platoon begins at the first waypoint. Any other ends there, or at the origin.
    """
    places = [0.0, *(position for position, _ in starting_line(settings, 0.0))]
    lengths = vehicle_lengths(settings.platoon)
    if road is None:
        return [Pose(place, 0.0, 0.0) for place in places]
    extent = lengths[-1] - places[-1]
    if extent >= road.length:
        raise InputError(
            f"the platoon is {extent:.0f} m long at rest, and its road only {road.length:.0f} m"
        )
    first = 0.0 if road.lap else extent
    return [
        road.pose_at(first + place, length) for place, length in zip(places, lengths, strict=True)
    ]
