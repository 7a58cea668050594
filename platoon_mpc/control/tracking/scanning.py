"""Read a laser scan as a range along the vehicle's way, and as a point of the trail ahead."""

from platoon_mpc.control.steering.scan import Scan, search_scan
from platoon_mpc.control.steering.steering import Steering
from platoon_mpc.control.tracking.odometry import STANDING
from platoon_mpc.control.tracking.ranging import RangeTrack, Reading
from platoon_mpc.model.centreline import Pose

# No scan is searched farther than so many lengths.
_FARTHEST = 60.0


def read_scan(scan: Scan, steering: Steering, ranges: RangeTrack, front: float) -> Reading:
    """What a range sensor would report that could look round bends."""
    length = ranges.length
    reach = scan.range_max if 0.0 < scan.range_max < _FARTHEST * length else _FARTHEST * length
    reading, tail = search_scan(scan, steering.way_ahead(reach), length)
    target = ranges.target
    # What stands may be a wall or a box, which has driven no path.
    is_moving = target is not None and target.speed > STANDING + 2 * ranges.speed_error
    if tail and steering.pose and is_moving and not ranges.is_coasting:
        point = Pose(front + tail[0], tail[1], 0.0).seen_from(steering.pose)
        steering.follow(point.x, point.y)
    return reading._replace(max_range=reach)
