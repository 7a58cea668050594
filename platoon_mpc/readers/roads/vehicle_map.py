"""The map of a vehicle that drives along a vehicles file's waypoints."""

import numpy as np

from platoon_mpc.control.steering.bends import road_along
from platoon_mpc.model.centreline import Centreline
from platoon_mpc.model.road import CURVATURE, DISTANCE, GRADE, SPEED_LIMIT, Road, make_road
from platoon_mpc.readers.roads.reading import road_of
from platoon_mpc.settings.schema import Settings, vehicle_lengths
from platoon_mpc.settings.vehicles_file import VehiclesFile


def vehicle_map(settings: Settings, interfaces: VehiclesFile) -> Road | None:
    """The waypoints' bends, with the grades and limits of `--road`, by the waypoints' distances."""
    profile = road_of(settings) if settings.road.source else None
    if not interfaces.road.waypoints:
        return profile
    line, length = Centreline(interfaces.road.waypoints), max(vehicle_lengths(settings.platoon))
    bends = road_along(line, length, settings.road.lateral_acceleration)
    if profile is None:
        return bends
    places = np.union1d(bends.table[:, DISTANCE], profile.table[:, DISTANCE])
    places = places[places <= (bends.lap or np.inf)]
    return make_road(
        places,
        profile.along(GRADE, places),
        np.minimum(profile.along(SPEED_LIMIT, places), bends.along(SPEED_LIMIT, places)),
        bends.along(CURVATURE, places),
        closed=bool(bends.lap),
    )
