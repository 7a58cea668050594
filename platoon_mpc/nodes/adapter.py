"""The adapter node: it takes a plant's place, and drives a follower in another stack."""

import math
from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.config import command_latency
from platoon_mpc.model.errors import InputError
from platoon_mpc.model.settings import assumed_brake, vehicle_ids
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.attached import START_TOPIC, AttachedNode
from platoon_mpc.sim.track import Track


class AdapterNode(AttachedNode):
    """The odometry of the vehicle ahead stands in for a radar."""

    def __init__(self, name: str, vehicle_id: int | None = None) -> None:
        super().__init__(name, in_group=vehicle_id is not None)
        place = self.place_of(vehicle_id)
        vehicle = self.settings.platoon.followers[place - 1]
        if self.hookups.of(vehicle.id).kind != "driven":
            raise InputError(f"vehicle {vehicle.id} is a model; start a plant for it instead")
        self.attach(vehicle, self.watch(vehicle.id))
        self._ahead_id = vehicle_ids(self.settings)[place - 1]
        self._ahead: Track | None = None
        if self.hookups.of(self._ahead_id).kind == "model":
            state_topic = topics.of_vehicle(self._ahead_id, "state")
            self.create_subscription(msg.VehicleState, state_topic, self._on_model, topics.RECENT)
        else:
            self._ahead = self.watch(self._ahead_id)
        self._latency = command_latency(self.settings.control)
        self._hardest_brake = assumed_brake(self.settings)
        self._leader_start: Any = None
        self._origin: float | None = None
        self._command, self._command_step, self._announced = 0.0, -1, False
        self._states = self.create_publisher(
            msg.VehicleState, topics.of_vehicle(vehicle.id, "state"), topics.RECORDED
        )
        self._measurements = self.create_publisher(
            msg.Measurement, topics.of_vehicle(vehicle.id, "measurement"), topics.LATEST
        )
        self.create_subscription(
            msg.Command, topics.of_vehicle(vehicle.id, "command"), self._on_command, topics.RECENT
        )
        self.create_subscription(msg.VehicleState, START_TOPIC, self._on_start, topics.LATEST)

    def obstacle(self) -> str:
        """Also refuse vehicles that are not lined up."""
        obstacle, now = super().obstacle(), self.now()
        if obstacle or self._ahead is None:
            return obstacle
        spacing = self.road.lead(self._ahead.at(now).distance, self.track.at(now).distance)
        if spacing >= self.vehicle.length:
            return ""
        return (
            f"vehicle {self.vehicle.id} is {spacing:.1f} m behind vehicle {self._ahead_id}, which "
            f"is less than its length of {self.vehicle.length:g} m; check their order, and give "
            "each an `origin` if their odometry starts at zero"
        )

    def on_clear(self) -> None:
        """Answer the leader's roll call."""
        if not self._announced:
            self._announced = True
            self.announce_ready("plant", self.vehicle.id, [self._measurements])

    def begin_run(self) -> None:
        """Forget any earlier run."""
        super().begin_run()
        self._origin, self._command, self._command_step = None, 0.0, -1
        self.expiry = self._latency

    def on_tick(self, tick: int) -> bool:
        """Publish the state and, when a step begins, the measurement."""
        time, origin = self.clock_time(tick * self.tick_length), self._find_origin()
        if origin is None:
            return False
        motion = self.track.at(time, self.vehicle.max_brake)
        self._states.publish(self.state(tick, motion, origin, self._command))
        if self._ahead is not None and tick % self.ticks_per_step == 0:
            if self._ahead.is_fresh(time):
                ahead = self._ahead.at(time, self._hardest_brake)
                self._measure(tick, ahead.distance, ahead.speed)
            else:
                self._measure(tick, math.nan, math.nan)
        return True

    def _find_origin(self) -> float | None:
        """The leader's starting point, counted in the same lap as this vehicle's distances."""
        start, time = self._leader_start, self.clock_time(0.0)
        known = start is not None and self.is_current(start) and self.track.is_fresh(time)
        if self._origin is None and known:
            own, lap = self.track.at(time).distance, self.road.lap
            self._origin = own + (start.position - own) % lap if lap else start.position
        return self._origin

    def _measure(self, tick: int, ahead_distance: float, ahead_speed: float) -> None:
        """Not-a-number tells the controller at once that it has nothing to go by."""
        elapsed = tick * self.tick_length
        own = self.track.at(self.clock_time(elapsed))
        measurement = msg.Measurement(
            run=self.run.id,
            step=tick // self.ticks_per_step,
            speed=own.speed,
            spacing=math.nan if self.trouble() else self.road.lead(ahead_distance, own.distance),
            ahead_speed=ahead_speed,
        )
        measurement.header.stamp = self.stamp(elapsed)
        self._measurements.publish(measurement)

    def _on_start(self, state: Any) -> None:
        self._leader_start = state

    def _on_model(self, state: Any) -> None:
        self.now()
        if self.running and self.is_current(state) and state.tick % self.ticks_per_step == 0:
            origin = self._find_origin()
            if origin is not None:
                self._measure(state.tick, origin + state.position, state.speed)

    def _on_command(self, command: Any) -> None:
        if (
            self.is_current(command)
            and command.step > self._command_step
            and math.isfinite(command.net_acceleration)
        ):
            self._command, self._command_step = command.command, command.step
            self.acceleration = min(
                max(command.net_acceleration, -self._hardest_brake), self.vehicle.max_accel
            )
            self.expiry = (command.step + 1) * self.period + self._latency
            self.advance()


NODE = AdapterNode
