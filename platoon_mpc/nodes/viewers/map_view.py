"""Show where a vehicle really is: as markers for rviz2, and on /tf if tf2_msgs is installed."""

import importlib
import importlib.util
import math
import time
from typing import Any

from geometry_msgs.msg import TransformStamped
from visualization_msgs.msg import MarkerArray

from platoon_mpc.control.steering.steering import Steering
from platoon_mpc.model.centreline import Centreline, Pose
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.nodes.viewers.lazy_publisher import MAP_MARKERS, LazyPublisher
from platoon_mpc.nodes.viewers.markers import Markers
from platoon_mpc.nodes.viewers.windows import MAP_FRAME, vehicle_frame
from platoon_mpc.settings.vehicles_file import VehicleInterface, VehiclesFile
from platoon_mpc.views.map_scene import road_shapes, vehicle_shapes

_SECONDS_BETWEEN_ROADS = 3.0
_LENGTHS_OF_WAY = 3.0


class MapView:
    """Each vehicle draws itself and the road, so the picture needs no monitor."""

    def __init__(
        self, node: Any, interfaces: VehiclesFile, interface: VehicleInterface, length: float
    ) -> None:
        self._node, self._interface, self._length = node, interface, length
        self._waypoints = interfaces.road.waypoints
        self._markers, self._road_drawn_at = Markers(MAP_FRAME, is_whole=False), -math.inf
        self._road_markers: list[Any] = []
        self._scene = LazyPublisher(node, MarkerArray, MAP_MARKERS, None)
        self._tf_type: Any = None
        if importlib.util.find_spec("tf2_msgs"):
            self._tf_type = importlib.import_module("tf2_msgs.msg").TFMessage
            self._tf = LazyPublisher(node, self._tf_type, "/tf", None)
        self._stamp: Any = None

    def show(self, steering: Steering, speed: float | None, is_driven: bool, trouble: str) -> None:
        """Publish the vehicle's newest pose. The rest gives its label and its colour."""
        if (pose := steering.pose) is None:
            return
        mode = "optimal" if is_driven else "silent"
        mode = (
            "no_measurement" if trouble else "leader" if self._interface.id == LEADER_ID else mode
        )
        stamp = self._node.get_clock().now().to_msg()
        self._scene.offer(lambda: self._drawn(steering, pose, speed or 0.0, mode, stamp))
        # tf warns of a stamp that comes twice, as it would while a simulator is paused.
        if self._tf_type and stamp != self._stamp:
            self._tf.offer(lambda: self._tf_type(transforms=[self._transform(pose, stamp)]))
        self._stamp = stamp

    def _drawn(self, steering: Steering, pose: Pose, speed: float, mode: str, stamp: Any) -> Any:
        nose = Pose(self._interface.front, 0.0, 0.0).seen_from(pose)
        way = steering.way_ahead(_LENGTHS_OF_WAY * self._length)[::3]
        shapes = vehicle_shapes(self._interface.id, nose, self._length, mode, speed, way)
        drawn = self._markers.of(shapes, stamp)
        if self._waypoints and time.monotonic() > self._road_drawn_at + _SECONDS_BETWEEN_ROADS:
            self._road_drawn_at = time.monotonic()
            self._road_markers = self._road_markers or list(
                self._markers.of(
                    road_shapes(Centreline(self._waypoints), self._length), stamp
                ).markers
            )
            drawn.markers = [*drawn.markers, *self._road_markers]
        return drawn

    def _transform(self, pose: Pose, stamp: Any) -> Any:
        child = vehicle_frame(self._node.get_namespace(), self._interface.id)
        made = TransformStamped(child_frame_id=child)
        made.header.stamp, made.header.frame_id = stamp, MAP_FRAME
        place, turn = made.transform.translation, made.transform.rotation
        place.x, place.y = float(pose.x), float(pose.y)
        turn.z, turn.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
        return made
