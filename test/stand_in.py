"""A test simulator with the topics and traps of Gazebo's or CARLA's ROS bridge.

Run it as `stand_in.py PLAN.json`; on SIGTERM it writes PLAN.log.json. It owns /clock and moves it
on only when the platoon has answered, so a slow machine changes nothing but the wait.
"""

import json
import math
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Range

from platoon_mpc import msg
from platoon_mpc.nodes import topics
from platoon_mpc.support.interrupts import StopRequest

TICK, TICK_NS = 0.05, 50_000_000
# Seconds to wait for an answer that is sure to come, and for one that a fault may prevent.
SURE, DOUBTFUL = 20.0, 0.02
# What the speed loop of CARLA's Ackermann controller comes to at its default gains, in 1/s.
SPEED_GAIN = 0.1


@dataclass
class Plan:
    """``starts`` maps ids to distances. Event times count from the start of the first run."""

    output: str
    starts: dict
    lag: float = 0.0
    min_accel: float = 1.0
    radius: float = 0.0
    wheel_odometry: bool = False
    start_speed: float = 0.0
    leader_speeds: list | None = None
    followers: list | None = None
    period: float = 0.1
    mute: dict = field(default_factory=dict)
    crash: tuple = (math.inf, math.inf)
    stall_at: float = math.inf
    pause_at: float = math.inf
    reset_at: float = math.inf
    hold_at: float = math.inf
    # A steady car ahead of the last one: when it comes and goes, its first gap, and its speed.
    stranger: list | None = None


class Car:
    """Whatever it was last told holds for ever."""

    def __init__(self, node, plan, vehicle, driven):
        self.plan, self.vehicle, self.driven = plan, vehicle, driven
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
        self.steering = node.create_publisher(self.kind, f"{root}/steering", 1)
        node.create_subscription(self.kind, f"{root}/{name}", self.obey, 10)

    def reset(self):
        plan = self.plan
        self.distance, self.speed = plan.starts[str(self.vehicle)], plan.start_speed
        self.x, self.y, self.yaw = self.origin = on_road(self.distance, plan.radius)
        self.target, self.wanted, self.turn, self.acceleration = self.speed, 0.0, 0.0, 0.0

    def obey(self, command):
        self.heard += 1
        if self.plan.output == "ackermann":
            self.target, self.wanted = command.speed, command.acceleration
            return
        if self.kind is TwistStamped:
            self.last_stamp = Time.from_msg(command.header.stamp).nanoseconds * 1e-9
            command = command.twist
        self.target, self.turn = command.linear.x, command.angular.z

    def move(self):
        share = 1 - math.exp(-TICK / self.plan.lag) if self.plan.lag else 1.0
        before = self.speed
        if self.plan.output == "ackermann" and self.driven:
            wanted = min(max(self.wanted, -8.0), 3.0) if abs(self.target) >= 1e-5 else -8.0
            if abs(wanted) < self.plan.min_accel:
                limit = abs(wanted) or 3.0
                wanted = min(max(SPEED_GAIN * (self.target - before), -limit), limit)
            self.acceleration += share * (wanted - self.acceleration)
            self.speed = max(before + TICK * self.acceleration, 0.0)
            if self.speed == 0.0:
                self.acceleration = 0.0
        else:
            self.speed += share * (self.target - before)
        step = TICK * ((before + self.speed) / 2 if self.plan.lag else self.speed)
        turn = TICK * (self.turn if self.driven else self.yaw_rate())
        self.x += step * math.cos(self.yaw + turn / 2)
        self.y += step * math.sin(self.yaw + turn / 2)
        self.yaw += turn
        radius = self.plan.radius
        if radius:
            angle = math.atan2(self.x, radius - self.y) - self.distance / radius
            self.distance += radius * math.remainder(angle, math.tau)
        else:
            self.distance = self.x

    def yaw_rate(self):
        """The user's steering: aim at the road a few metres on."""
        if not self.plan.radius:
            return 0.0
        x, y, _ = on_road(self.distance + 8.0, self.plan.radius)
        bearing = math.atan2(y - self.y, x - self.x) - self.yaw
        return 2 * self.speed * math.sin(bearing) / math.hypot(x - self.x, y - self.y)

    def report(self, stamp):
        x, y, yaw = self.x, self.y, self.yaw
        if self.plan.wheel_odometry:
            x0, y0, yaw0 = self.origin
            local = complex(x - x0, y - y0) * complex(math.cos(yaw0), -math.sin(yaw0))
            x, y, yaw = local.real, local.imag, yaw - yaw0
        odometry = Odometry()
        odometry.header.stamp = stamp
        pose = odometry.pose.pose
        pose.position.x, pose.position.y = float(x), float(y)
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        odometry.twist.twist.linear.x = float(self.speed)
        self.odometry.publish(odometry)

    def steer(self):
        if self.plan.radius:
            command = self.kind()
            getattr(command, "twist", command).angular.z = self.yaw_rate()
            self.steering.publish(command)


def on_road(distance, radius):
    """The pose at this distance along the x axis, or along a circle that turns left off it."""
    if not radius:
        return distance, 0.0, 0.0
    angle = distance / radius
    return radius * math.sin(angle), radius * (1 - math.cos(angle)), angle


class World:
    def __init__(self, plan, held_file):
        self.plan, self.held_file, self.stop = plan, held_file, StopRequest()
        node = rclpy.create_node("stand_in")
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(node)
        self.cars = [
            Car(node, plan, int(own), own != "0" or not plan.leader_speeds) for own in plan.starts
        ]
        self.clock = node.create_publisher(Clock, "/clock", 1)
        self.ranges = node.create_publisher(Range, "/perception/range", qos_profile_sensor_data)
        self.stranger_start = None
        self.ticks, self.run, self.runs, self.steps = 20, None, [], {}
        self.log = {"rows": [], "ranges": []}
        node.create_subscription(msg.Run, "/platoon/run", self.on_run, topics.LATEST)
        self.followers = plan.followers or [car.vehicle for car in self.cars if car.vehicle]
        for own in self.followers:
            topic = f"/platoon/vehicle_{own}/command"
            node.create_subscription(msg.Command, topic, self.on_command, topics.RECENT)

    def on_run(self, run):
        if run.id not in self.runs:
            self.runs.append(run.id)
            self.run = run

    def on_command(self, command):
        self.steps[command.run, command.vehicle] = command.step

    def wait(self, patience, condition=lambda: False):
        """The clock is repeated, as a paused simulator does, since its messages can be lost."""
        began = told = time.monotonic()
        while not (self.stop or condition()) and time.monotonic() < began + patience:
            self.executor.spin_once(timeout_sec=0.01)
            if time.monotonic() > told + 0.2:
                told = time.monotonic()
                self.clock.publish(Clock(clock=self.stamp()))

    def stamp(self):
        return Time(nanoseconds=self.ticks * TICK_NS).to_msg()

    def tick(self):
        plan, run = self.plan, self.run
        self.ticks += 1
        start = round(Time.from_msg(run.start).nanoseconds / TICK_NS) if run else math.inf
        elapsed = (self.ticks - start) * TICK
        heard = {car: car.heard for car in self.cars if car.driven}
        for car in self.cars:
            if not car.driven:
                car.target = [speed for at, speed in plan.leader_speeds if at <= max(elapsed, 0)][
                    -1
                ]
            car.move()
            car.steer()
            begins, ends = plan.mute.get(str(car.vehicle), (math.inf, math.inf))
            if not begins <= elapsed < ends:
                car.report(self.stamp())
        if plan.stranger:
            self.report_range(elapsed)
        self.clock.publish(Clock(clock=self.stamp()))
        if elapsed < 0 or elapsed > run.last_step * plan.period + 1e-6:
            self.wait(TICK)
            return
        self.wait(SURE, lambda: all(car.heard > before for car, before in heard.items()))
        step, rest = divmod(self.ticks - start, round(plan.period / TICK))
        if rest == 0:
            self.wait_for_commands(step, elapsed, heard)
        self.log["rows"].append(
            [len(self.runs), elapsed, *([car.distance, car.speed, car.target] for car in self.cars)]
        )
        if len(self.runs) == 1:
            self.play_events(elapsed)

    def report_range(self, elapsed):
        comes, goes, first_gap, speed = self.plan.stranger
        gap, own = math.inf, self.cars[-1]
        if comes <= elapsed < goes:
            self.stranger_start = self.stranger_start or own.distance + first_gap - speed * elapsed
            gap = self.stranger_start + speed * elapsed - own.distance
            self.log["ranges"].append(gap)
        report = Range(range=gap, max_range=150.0)
        report.header.stamp = self.stamp()
        self.ranges.publish(report)

    def wait_for_commands(self, step, elapsed, heard):
        # A blind controller is silent, and its neighbours then need the clock to reach a deadline.
        faults = [*self.plan.mute.values(), self.plan.crash]
        faulty = any(begins <= elapsed < ends + 1 for begins, ends in faults)
        self.wait(
            DOUBTFUL if faulty else SURE,
            lambda: all(self.steps.get((self.run.id, own), -1) >= step for own in self.followers),
        )
        self.wait(
            DOUBTFUL if faulty or self.plan.followers else SURE,
            lambda: all(car.heard > before + 1 for car, before in heard.items() if car.vehicle),
        )

    def play_events(self, elapsed):
        plan = self.plan
        if math.isclose(elapsed, plan.pause_at):
            before = sum(car.heard for car in self.cars)
            self.wait(1.0)
            self.log["heard_in_pause"] = sum(car.heard for car in self.cars) - before
        if math.isclose(elapsed, plan.stall_at):
            for car in self.cars:
                car.report(Time(nanoseconds=(self.ticks + 40) * TICK_NS).to_msg())
            self.log["targets_in_stall"] = self.targets_once_stopped()
        if math.isclose(elapsed, plan.reset_at):
            for car in self.cars:
                held = car.target
                car.reset()
                car.target = held
            self.ticks, self.run = 0, None
            self.log["targets_after_reset"] = self.targets_once_stopped()
        if math.isclose(elapsed, plan.hold_at):
            self.held_file.touch()
            self.wait(math.inf)

    def targets_once_stopped(self):
        """Every target speed before and after the wait for a stop."""
        before = [car.target for car in self.cars]
        self.wait(SURE, lambda: not any(car.target for car in self.cars))
        return before, [car.target for car in self.cars]

    def summary(self):
        for _ in range(100):
            self.executor.spin_once(timeout_sec=0.0)
        return {
            **self.log,
            "last_targets": [car.target for car in self.cars],
            "heard": [car.heard for car in self.cars],
            "stamp_ages": [self.ticks * TICK - car.last_stamp for car in self.cars],
        }


def main(path):
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    world = World(Plan(**json.loads(path.read_text())), path.with_suffix(".held"))
    while not world.stop:
        world.tick()
    path.with_suffix(".log.json").write_text(json.dumps(world.summary()))
    rclpy.shutdown()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
