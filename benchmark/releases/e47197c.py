"""The campaign's module `product` for the release e47197c, which had no campaign.

It does with late measurements what that release's controller node does, and reports odometry as
its adapter does.
"""

from collections import namedtuple

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.controller import Controller
from platoon_mpc.control.guard import worst_case_after
from platoon_mpc.control.messages import Measurement, silent_decision
from platoon_mpc.model.loading import load_settings
from platoon_mpc.model.settings import deadline
from platoon_mpc.model.vehicle import resistance
from platoon_mpc.sim.network import Network
from platoon_mpc.sim.road import Pose, Road
from platoon_mpc.sim.track import Track
from platoon_mpc.sim.vehicles_file import Hookup, Hookups

OLDEST_MEASUREMENT = 0.3
LACKING = ("actuators", "cars", "traffic", "placement")

Inputs = namedtuple("Inputs", "delivery down")


class ControllerUnderTest(Controller):
    down, net_acceleration = False, 0.0

    def begin(self, step, delivery):
        if self.down:
            super().__init__(self.config)
            return [], silent_decision(-self.config.vehicle.max_brake)
        if delivery is None or delivery[1] > OLDEST_MEASUREMENT:
            return super().begin(step, None)
        old, age = Measurement(*delivery[0]), delivery[1]
        return super().begin(step, worst_case_after(self.config, old, self.net_acceleration, age))


class Platoon:
    outcomes = ()

    def __init__(self, values, by_the_clock):
        del values["platoon"]["leader_length"], values["events"]
        del values["control"]["comfort"], values["safety"]["lag_tolerance"]
        for follower in values["platoon"]["followers"]:
            del follower["lag"], follower["dead_time"]
        settings = load_settings(values)
        self.controllers = [
            ControllerUnderTest(each) for each in controller_configs(settings, by_the_clock)
        ]
        first = self.controllers[0].config
        self.assumed_brake, self.latency = first.assumed_brake, first.latency
        self.patience = deadline(settings.control) / 2
        self.network = Network(settings)
        self.network.controllers = dict(enumerate(self.controllers, 1))

    def decide(self, step, inputs, leader):
        deliveries, down = zip(*inputs.values(), strict=True)
        for controller, is_down in zip(self.controllers, down, strict=True):
            controller.down = is_down
        decisions = self.network.decide(step, deliveries, leader[1])
        for controller, delivery, decision in zip(
            self.controllers, deliveries, decisions, strict=True
        ):
            loss = resistance(controller.config.vehicle, max(delivery[0][0], 0) if delivery else 0)
            controller.net_acceleration = 0.0 if controller.down else decision.command - loss
        return [(decision.command, decision.status.name.lower()) for decision in decisions]

    def overridden(self, own, step):
        """That release's controller is never told."""


class Adapter:
    def __init__(self, timeout, assumed_brake):
        self.assumed_brake = assumed_brake
        self.own, self.ahead = (Track(Hookups(timeout=timeout), Hookup(0), Road()) for _ in "12")

    def add(self, whose, time, position, speed):
        getattr(self, whose).add(time, Pose(position, 0.0, 0.0), speed)

    def measure(self, time):
        if not (self.own.is_fresh(time) and self.ahead.is_fresh(time)):
            return None
        own, ahead = self.own.at(time), self.ahead.at(time, self.assumed_brake)
        return (own.speed, ahead.distance - own.distance, ahead.speed), 0.0
