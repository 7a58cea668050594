"""Plays a stack: its vehicle drives beside the x axis. Prints what it is sent, as JSON.

Run it as `stack_probe.py OUTPUT ODOMETRY COMMAND METRES_TO_THE_LEFT`.
"""

import json
import sys

import rclpy
from nav_msgs.msg import Odometry
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from platoon_mpc.nodes.adapters.outputs import message_type, steering_of

SPEED = 2.0


def fields_of(value):
    if hasattr(value, "get_fields_and_field_types"):
        return {name: getattr(value, name) for name in value.get_fields_and_field_types()}
    return list(value)


def main(output, odometry_topic, command_topic, offset):
    rclpy.init()
    node, heard = rclpy.create_node("stack"), {}
    publisher = node.create_publisher(Odometry, odometry_topic, 10)
    start = node.get_clock().now()

    def report():
        now, odometry = node.get_clock().now(), Odometry()
        odometry.header.stamp, odometry.twist.twist.linear.x = now.to_msg(), SPEED
        place = odometry.pose.pose.position
        place.x, place.y = SPEED * (now - start).nanoseconds / 1e9, float(offset)
        publisher.publish(odometry)

    def keep(name, is_wanted):
        return lambda got: is_wanted(got) and heard.setdefault(name, got)

    node.create_timer(0.02, report)
    for name, kind, topic, is_wanted in (
        ("command", message_type(output), command_topic, lambda got: steering_of(output, got)[0]),
        ("tf", TFMessage, "/tf", bool),
        ("markers", MarkerArray, "/platoon/map_markers", lambda got: len(got.markers) > 3),
    ):
        node.create_subscription(kind, topic, keep(name, is_wanted), 10)
    while len(heard) < 3:
        rclpy.spin_once(node)
    print(json.dumps(heard, default=fields_of))


if __name__ == "__main__":
    main(*sys.argv[1:])
