"""Takes the place of ros_gz_bridge's parameter_bridge, and reads the same settings.

Run it as `relay.py LINK --ros-args -p config_file:=FILE`, where LINK is link.cc compiled. It also
plays the events of plan.json, and on SIGTERM writes what Gazebo reported to truth.json.
"""

import json
import math
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import rclpy
import yaml
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from pacing import Pacer
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from platoon_mpc import msg
from platoon_mpc.nodes import topics
from platoon_mpc.support.interrupts import StopRequest

QUEUE = 10
TYPES = {"Clock": Clock, "Odometry": Odometry, "LaserScan": LaserScan, "Twist": Twist}


class Relay:
    """Its log has a list of rows for each topic, which begins afresh when a run is announced.

    Vehicles on board announce none, and their log begins at once.
    """

    def __init__(self, node, link, plan):
        self.events, self.lock = plan["events"], threading.Lock()
        self.time, self.run_id, self.start = 0.0, None, None
        self.log = {"runs": [], "pauses": []}
        self.rows, self.publishers, arguments = {}, {}, []
        source = node.declare_parameter("config_file", "").value
        for entry in yaml.safe_load(Path(source).read_text()):
            topic, kind = entry["topic_name"], entry["gz_type_name"].rpartition(".")[2]
            arguments += [kind, topic]
            if entry["direction"] == "GZ_TO_ROS":
                self.publishers[topic] = node.create_publisher(TYPES[kind], topic, QUEUE)
            else:
                node.create_subscription(TYPES[kind], topic, partial(self.on_twist, topic), QUEUE)
        node.create_subscription(msg.Run, "/platoon/run", self.on_run, topics.LATEST)
        self.pacer = None
        if plan["arguments"].get("world") == "circuit":
            self.log["runs"].append({"start": None, "topics": self.rows})
        if plan["paced"]:
            vehicles = range(arguments.count("Odometry"))
            self.pacer = Pacer(node, self.tell, vehicles, list(self.publishers.values()))
        self.link = subprocess.Popen(
            [link, *arguments], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1
        )
        self.reader = threading.Thread(target=self.read)
        self.reader.start()

    def close(self):
        self.link.terminate()
        self.reader.join()
        self.link.wait()

    def tell(self, line):
        with self.lock:
            self.link.stdin.write(line + "\n")

    def on_twist(self, topic, twist):
        self.tell(f"{topic} {twist.linear.x} {twist.angular.z}")
        self.rows.setdefault(topic, []).append((self.time, twist.linear.x))

    def on_run(self, run):
        if run.id != self.run_id:
            self.run_id, self.rows = run.id, {}
            self.start = run.start.sec + 1e-9 * run.start.nanosec
            self.log["runs"].append({"start": self.start, "topics": self.rows})

    def read(self):
        for line in self.link.stdout:
            if line.endswith("\n"):
                topic, seconds, nanoseconds, *rest = line.split()
                stamp = Time(sec=int(seconds), nanosec=int(nanoseconds))
                if topic == "clock":
                    self.on_clock(stamp)
                    continue
                is_scan = self.publishers[topic].msg_type is LaserScan
                (self.on_scan if is_scan else self.on_odometry)(topic, stamp, *rest)
                if self.pacer:
                    self.pacer.heard(topic, stamp)

    def on_clock(self, stamp):
        if self.pacer and not self.pacer.on_clock(stamp):
            return
        self.publishers["/clock"].publish(Clock(clock=stamp))
        self.time = stamp.sec + 1e-9 * stamp.nanosec
        if self.events and self.start is not None and self.time - self.start >= self.events[0][0]:
            _, action, *details = self.events.pop(0)
            getattr(self, action)(*details)

    def on_odometry(self, topic, stamp, frame, child, *numbers):
        odometry = Odometry(child_frame_id=child)
        odometry.header.stamp, odometry.header.frame_id = stamp, frame
        point, turn = odometry.pose.pose.position, odometry.pose.pose.orientation
        point.x, point.y, turn.x, turn.y, turn.z, turn.w, speed = map(float, numbers)
        odometry.twist.twist.linear.x = speed
        self.publishers[topic].publish(odometry)
        time, yaw = stamp.sec + 1e-9 * stamp.nanosec, 2 * math.atan2(turn.z, turn.w)
        self.rows.setdefault(topic, []).append((time, point.x, point.y, speed, yaw))

    def on_scan(self, topic, stamp, *words):
        scan, numbers = LaserScan(), list(map(float, words))
        scan.header.stamp, scan.ranges = stamp, numbers[4:]
        scan.angle_min, scan.angle_increment, scan.range_min, scan.range_max = numbers[:4]
        self.publishers[topic].publish(scan)

    def pause(self, seconds):
        """Notes the clock halfway through the pause and at its end."""
        readings = []

        def play():
            self.log["pauses"].append([*readings, self.time])
            self.tell("play")

        self.tell("pause")
        threading.Timer(seconds / 2, lambda: readings.append(self.time)).start()
        threading.Timer(seconds, play).start()

    def reset(self):
        self.start, self.rows = None, {}
        self.tell("reset")


def main():
    stop = StopRequest()
    sys.setswitchinterval(0.001)
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("relay")
    relay = Relay(node, sys.argv[1], json.loads(Path("plan.json").read_text()))
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not stop:
            executor.spin_once(timeout_sec=0.005 if relay.pacer else 0.1)
            if relay.pacer:
                relay.pacer.tend()
    finally:
        relay.close()
    Path("truth.json").write_text(json.dumps(relay.log))
    rclpy.shutdown()


if __name__ == "__main__":
    main()
