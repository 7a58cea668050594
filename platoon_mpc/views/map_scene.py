"""The real road and one vehicle on it, as plain shapes in the road's frame."""

import itertools
import math

import numpy as np

from platoon_mpc.model.centreline import Centreline, Pose
from platoon_mpc.model.scale import scale_of
from platoon_mpc.support.types import Array
from platoon_mpc.views.scene import GREY, LANE, MODE_COLOURS, SKY, Shape, body_size

_PIECE, _MOST_PIECES = 2.0, 1000


def road_shapes(road: Centreline, length: float) -> list[Shape]:
    """The edges of a lane along the waypoints, to suit a vehicle of this length."""
    size = scale_of(length).distance
    count = min(math.ceil(road.length / (_PIECE * size)), _MOST_PIECES)
    poses = [road.pose_at(at, road.length / count) for at in np.linspace(0, road.length, count + 1)]
    edges = Shape("road", 0, "lines", (0.2 * size,) * 3)
    for side in (-LANE * size / 2, LANE * size / 2):
        points = [(*Pose(0.0, side, 0.0).seen_from(pose)[:2], 0.0) for pose in poses]
        edges.add(GREY, *itertools.chain(*itertools.pairwise(points)))
    return [edges]


def vehicle_shapes(
    vehicle: int, nose: Pose, length: float, mode: str, speed: float, way: Array
) -> list[Shape]:
    """Its body in the colour of its ``mode``, a label, and the ``way`` as seen from its nose."""
    scale, colour = scale_of(length), MODE_COLOURS[mode]
    width, height = body_size(length, scale.distance)
    x, y, yaw = Pose(-length / 2, 0.0, 0.0).seen_from(nose)
    body = Shape("vehicles", vehicle, "box", (length, width, height), yaw=yaw)
    body.add(colour, (x, y, height / 2))
    text = f"{vehicle}: {speed:.{scale.decimals}f} m/s"
    label = Shape("labels", vehicle, "text", (1.5 * scale.distance,) * 3, text=text)
    label.add(colour, (x, y, height + 2.0 * scale.distance))
    plan = Shape("plans", vehicle, "lines", (0.15 * scale.distance,) * 3)
    points = [(*Pose(ahead, left, 0.0).seen_from(nose)[:2], 0.0) for ahead, left in way.tolist()]
    plan.add(SKY, *itertools.chain(*itertools.pairwise(points)))
    return [body, label, plan]
