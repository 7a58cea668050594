"""The vehicles of stand_in.py: kinematic bicycles on a straight road or an oval."""

import cmath
import math

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from sensor_msgs.msg import Range
from stand_in_road import Oval

TICK = 0.05
# What the speed loop of CARLA's Ackermann controller comes to at its default gains, in 1/s.
SPEED_GAIN = 0.1
FULL_LOCK = 0.6


class Car:
    """Whatever it was last told holds for ever. ``distance`` and ``offset`` are its true place."""

    def __init__(self, node, plan, vehicle, driven):
        self.plan, self.vehicle, self.driven = plan, vehicle, driven
        self.road, self.wheelbase = Oval(plan.radius, plan.straight), 0.6 * plan.length
        self.heard, self.last_stamp = 0, 0.0
        self.reset()
        if plan.output == "ackermann":
            from ackermann_msgs.msg import AckermannDrive

            self.kind, root, name = AckermannDrive, "/carla", "ackermann_cmd"
        else:
            self.kind = TwistStamped if plan.output == "twist_stamped" else Twist
            root, name = "/model", "cmd_vel"
        root = f"{root}/vehicle_{vehicle}"
        self.odometry = node.create_publisher(Odometry, f"{root}/odometry", qos_profile_sensor_data)
        self.ranges = node.create_publisher(Range, f"{root}/range", qos_profile_sensor_data)
        self.steering = node.create_publisher(self.kind, f"{root}/steering", 1)
        node.create_subscription(self.kind, f"{root}/{name}", self.obey, 10)

    def reset(self):
        plan = self.plan
        self.start = self.distance = plan.starts[str(self.vehicle)]
        self.speed, self.offset = plan.start_speed, 0.0
        self.point, self.yaw = self.origin = self.road.pose_at(self.distance)
        self.target, self.wanted, self.turn, self.acceleration = self.speed, 0.0, 0.0, 0.0

    def obey(self, command):
        self.heard += 1
        if self.plan.output == "ackermann":
            self.target, self.wanted = command.speed, command.acceleration
            self.turn = command.steering_angle
            return
        if self.kind is TwistStamped:
            self.last_stamp = Time.from_msg(command.header.stamp).nanoseconds * 1e-9
            command = command.twist
        self.target, self.turn = command.linear.x, command.angular.z

    def move(self, is_held):
        """A car that ``is_held`` stops, whatever it is told."""
        plan, before = self.plan, self.speed
        share = 1 - math.exp(-TICK / plan.lag) if plan.lag else 1.0
        if is_held:
            self.speed, self.acceleration = max(before - TICK * plan.brake, 0.0), 0.0
        elif plan.output == "ackermann" and self.driven:
            wanted = min(max(self.wanted, -8.0), 3.0) if abs(self.target) >= 1e-5 else -8.0
            if abs(wanted) < plan.min_accel:
                limit = abs(wanted) or 3.0
                wanted = min(max(SPEED_GAIN * (self.target - before), -limit), limit)
            self.acceleration += share * (max(wanted, -plan.brake) - self.acceleration)
            self.speed = max(before + TICK * self.acceleration, 0.0)
            if self.speed == 0.0:
                self.acceleration = 0.0
        else:
            self.speed += max(share * (self.target - before), -TICK * plan.brake)
        step = TICK * ((before + self.speed) / 2 if plan.lag else self.speed)
        turn = step * self.curvature(before)
        self.point += cmath.rect(step, self.yaw + turn / 2)
        self.yaw += turn
        self.distance, self.offset = self.road.locate(self.point, self.distance + step)

    def curvature(self, speed):
        if not self.driven:
            return self.wanted_curvature()
        angle = self.turn
        if self.plan.output != "ackermann":
            angle = math.atan2(self.turn * self.wheelbase, speed)
        return math.tan(min(max(angle, -FULL_LOCK), FULL_LOCK)) / self.wheelbase

    def wanted_curvature(self):
        """The user's steering: aim at the road a little way on."""
        aim = self.road.pose_at(self.distance + 1.6 * self.plan.length)[0] - self.point
        return 2 * math.sin(cmath.phase(aim) - self.yaw) / abs(aim)

    def steer(self):
        if self.plan.radius:
            command, curvature = self.kind(), self.wanted_curvature()
            if self.plan.output == "ackermann":
                command.steering_angle = math.atan(curvature * self.wheelbase)
            else:
                getattr(command, "twist", command).angular.z = curvature * self.speed
            self.steering.publish(command)

    def report(self, stamp):
        point, yaw, scale = self.point, self.yaw, self.plan.scale.get(str(self.vehicle), 1.0)
        if scale != 1.0:
            point, yaw = self.road.pose_at(self.start + scale * (self.distance - self.start))
        if self.plan.wheel_odometry:
            point = (point - self.origin[0]) * cmath.rect(1.0, -self.origin[1])
            yaw -= self.origin[1]
        odometry = Odometry()
        odometry.header.stamp = stamp
        pose = odometry.pose.pose
        pose.position.x, pose.position.y = point.real, point.imag
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        odometry.twist.twist.linear.x = float(scale * self.speed)
        self.odometry.publish(odometry)

    def report_range(self, stamp, gap, glitch):
        """As REP 117 has it, unless there is a ``glitch`` to send instead."""
        nearest, farthest = self.plan.range_limits
        reading = -math.inf if gap < nearest else math.inf if gap > farthest else gap
        report = Range(min_range=float(nearest), max_range=float(farthest))
        report.range, report.header.stamp = float(reading if glitch is None else glitch), stamp
        self.ranges.publish(report)
