"""The scene as markers for rviz2."""

import functools
import math
from typing import Any

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from platoon_mpc.views.scene import Colour, Shape

# It moves with the leader. rviz2 needs no tf for markers that are in its fixed frame.
FRAME = "platoon"

_TYPES = {
    "box": Marker.CUBE,
    "text": Marker.TEXT_VIEW_FACING,
    "lines": Marker.LINE_LIST,
    "dots": Marker.SPHERE_LIST,
}


class Markers:
    """Reuses its messages, since making a Marker costs more than filling it.

    A scene that ``is_whole`` replaces all that was drawn before.
    """

    def __init__(self, frame: str = FRAME, is_whole: bool = True) -> None:
        self._header = Header(frame_id=frame)
        # Without it, rviz2 would keep the vehicles of an earlier, longer platoon.
        self._clear = [Marker(header=self._header, action=Marker.DELETEALL)] if is_whole else []
        self._markers: dict[tuple[str, int, str], Any] = {}

    def of(self, shapes: list[Shape], stamp: Any) -> Any:
        """A MarkerArray, valid until the next call."""
        self._header.stamp = stamp
        return MarkerArray(markers=[*self._clear, *map(self._filled, shapes)])

    def _filled(self, shape: Shape) -> Any:
        # A number passes to another kind of shape when vehicles come or go.
        key = shape.group, shape.number, shape.kind
        if key not in self._markers:
            self._markers[key] = Marker(
                header=self._header, ns=shape.group, id=shape.number, type=_TYPES[shape.kind]
            )
        marker = self._markers[key]
        marker.scale.x, marker.scale.y, marker.scale.z = shape.size
        marker.color = _opaque(shape.colours[0] if shape.colours else (1.0, 1.0, 1.0))
        if shape.kind in ("lines", "dots"):
            marker.points = [Point(x=x, y=y, z=z) for x, y, z in shape.points]
            mixed = len(set(shape.colours)) > 1
            marker.colors = [_opaque(colour) for colour in shape.colours] if mixed else []
        else:
            at = marker.pose.position
            at.x, at.y, at.z = shape.points[0]
            turn = marker.pose.orientation
            turn.z, turn.w = math.sin(shape.yaw / 2), math.cos(shape.yaw / 2)
        if shape.kind == "text":
            # Of a text, scale.x is the width of a space.
            marker.text, marker.scale.x = shape.text, 0.5 * shape.size[2]
        return marker


@functools.cache
def _opaque(colour: Colour) -> Any:
    return ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
