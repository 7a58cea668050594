"""What rviz2 rejects, warns of or draws invisibly, after its marker display's source."""

import math

CUBE, LINE_LIST, SPHERE_LIST, TEXT = 1, 5, 7, 9
DELETEALL = 3
_LARGEST_FLOAT32 = 3.4e38


def assert_drawable(array, fixed_frame):
    keys = [(marker.ns, marker.id) for marker in array.markers]
    assert len(set(keys)) == len(keys)
    first, *drawn = array.markers
    # With a namespace, it would clear only that one.
    assert (first.action, first.ns) == (DELETEALL, "")
    for marker in drawn:
        # Any other frame needs tf, and a lifetime would run out while a simulator is paused.
        assert marker.header.frame_id == fixed_frame
        assert (marker.action, marker.lifetime.sec, marker.lifetime.nanosec) == (0, 0, 0)
        assert marker.type in (CUBE, LINE_LIST, SPHERE_LIST, TEXT)
        for point in (marker.pose.position, marker.scale, *marker.points):
            assert all(abs(own) < _LARGEST_FLOAT32 for own in (point.x, point.y, point.z))
        turn = marker.pose.orientation
        assert math.hypot(turn.x, turn.y, turn.z, turn.w) == 1.0
        assert min(marker.scale.x, marker.scale.y, marker.scale.z) > 0.0
        assert len(marker.colors) in (0, len(marker.points))
        for colour in (marker.color, *marker.colors):
            assert all(0.0 <= part <= 1.0 for part in (colour.r, colour.g, colour.b))
            assert colour.a == 1.0
        if marker.type == LINE_LIST:
            assert len(marker.points) % 2 == 0
        if marker.type == TEXT:
            assert marker.text.strip()
            assert marker.text.isascii()
