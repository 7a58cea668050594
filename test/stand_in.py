"""A test simulator with the topics and traps of Gazebo's or CARLA's ROS bridge, and its own truth.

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
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from stand_in_car import TICK, Car

from platoon_mpc import msg
from platoon_mpc.nodes import topics
from platoon_mpc.support.interrupts import StopRequest

TICK_NS = round(TICK * 1e9)
# Seconds to wait for an answer that is sure to come, and for one that a fault may prevent.
SURE, DOUBTFUL = 20.0, 0.02


@dataclass
class Plan:
    """``starts`` maps ids to distances. Event times count from the start of the first run."""

    output: str
    starts: dict
    lag: float = 0.0
    min_accel: float = 1.0
    brake: float = math.inf
    length: float = 5.0
    radius: float = 0.0
    straight: float = 0.0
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
    # When to touch PLAN.due, for the test to interrupt the platoon. The clock then waits, or not.
    hold_at: float = math.inf
    interrupt_at: float = math.inf
    # When the clock steps back by a tick.
    step_back_at: float = math.inf
    # Seconds by which /other_clock is ahead, until the test touches PLAN.synchronised.
    other_clock: float = 0.0
    # By id: what its odometry reads for a metre, and from when to when it ignores its commands.
    scale: dict = field(default_factory=dict)
    held: dict = field(default_factory=dict)
    # By id: when its steering controller falls silent.
    steering_ends: dict = field(default_factory=dict)
    range_limits: list | None = None
    # By id: times, each with the reading that replaces the range then.
    glitches: dict = field(default_factory=dict)
    # By the id of the car behind it: when it comes and goes, its first gap, and its steady speed.
    strangers: dict = field(default_factory=dict)


class World:
    def __init__(self, plan, path):
        self.plan, self.path, self.stop = plan, path, StopRequest()
        node = rclpy.create_node("stand_in")
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(node)
        self.cars = [
            Car(node, plan, int(own), own != "0" or not plan.leader_speeds) for own in plan.starts
        ]
        self.clock = node.create_publisher(Clock, "/clock", 1)
        self.other_clock = node.create_publisher(Clock, "/other_clock", 1)
        self.stranger_starts = {}
        self.ticks, self.run, self.runs, self.steps = 20, None, [], {}
        self.log = {"rows": []}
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
                self.tell_time()

    def tell_time(self):
        self.clock.publish(Clock(clock=self.stamp()))
        if self.plan.other_clock:
            lead = 0 if self.path.with_suffix(".synchronised").exists() else self.plan.other_clock
            other = Time(nanoseconds=max(self.ticks * TICK_NS + round(lead * 1e9), 1))
            self.other_clock.publish(Clock(clock=other.to_msg()))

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
            begins, ends = plan.held.get(str(car.vehicle), (math.inf, math.inf))
            car.move(begins <= elapsed < ends)
            if elapsed < plan.steering_ends.get(str(car.vehicle), math.inf):
                car.steer()
            begins, ends = plan.mute.get(str(car.vehicle), (math.inf, math.inf))
            if not begins <= elapsed < ends:
                car.report(self.stamp())
        gaps = [self.gap_ahead_of(car, elapsed) for car in self.cars]
        for car, gap in zip(self.cars, gaps, strict=True) if plan.range_limits else ():
            glitches = plan.glitches.get(str(car.vehicle), ())
            glitch = next((value for at, value in glitches if math.isclose(at, elapsed)), None)
            car.report_range(self.stamp(), gap, glitch)
        self.tell_time()
        if elapsed < 0 or elapsed > run.last_step * plan.period + 1e-6:
            self.wait(TICK)
            return
        # An adapter whose car stands may have exited.
        exits = elapsed > plan.interrupt_at
        self.wait(
            SURE,
            lambda: all(
                car.heard > before or (exits and car.speed < 0.02) for car, before in heard.items()
            ),
        )
        step, rest = divmod(self.ticks - start, round(plan.period / TICK))
        if rest == 0:
            self.wait_for_commands(step, elapsed, heard)
        states = [
            [car.distance, car.speed, car.target, car.offset, gap]
            for car, gap in zip(self.cars, gaps, strict=True)
        ]
        self.log["rows"].append([len(self.runs), elapsed, *states])
        if len(self.runs) == 1:
            self.play_events(elapsed)

    def gap_ahead_of(self, car, elapsed):
        """To the body of the car or the stranger ahead. Negative once they have collided."""
        place = self.cars.index(car)
        gap = self.cars[place - 1].distance - self.plan.length - car.distance
        gap += 0.0 if place else car.road.lap
        comes, goes, first_gap, speed = self.plan.strangers.get(str(car.vehicle), (0, 0, 0, 0))
        if not comes <= elapsed < goes:
            return gap
        start = self.stranger_starts.setdefault(car, car.distance + first_gap - speed * elapsed)
        return min(gap, start + speed * elapsed - car.distance)

    def wait_for_commands(self, step, elapsed, heard):
        # A blind controller is silent, and its neighbours then need the clock to reach a deadline.
        faults = [*self.plan.mute.values(), self.plan.crash, (self.plan.interrupt_at, math.inf)]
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
        if math.isclose(elapsed, plan.step_back_at):
            self.ticks -= 1
            self.tell_time()
            self.wait(0.3)
            for car in self.cars:
                car.move(False)
            self.ticks += 1
            self.tell_time()
        if math.isclose(elapsed, plan.interrupt_at):
            self.path.with_suffix(".due").touch()
        if math.isclose(elapsed, plan.hold_at):
            self.path.with_suffix(".due").touch()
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
    world = World(Plan(**json.loads(path.read_text())), path)
    while not world.stop:
        world.tick()
    path.with_suffix(".log.json").write_text(json.dumps(world.summary()))
    rclpy.shutdown()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
