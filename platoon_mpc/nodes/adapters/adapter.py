"""The adapter node: it takes a plant's place, and drives a follower in another stack."""

import math
from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.manoeuvres.messages import Surroundings
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.timing import command_latency
from platoon_mpc.control.tracking.fusion import RangeFusion
from platoon_mpc.control.tracking.odometry import Motion, Track, sight
from platoon_mpc.model.gap import gap
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.adapters.attached import AttachedNode
from platoon_mpc.nodes.follower_port import FollowerPort
from platoon_mpc.settings.schema import assumed_brake, vehicle_ids, vehicle_lengths
from platoon_mpc.support.errors import InputError

# Tells the controller at once that it has nothing to go by.
_BLIND = Measurement(math.nan, math.nan, math.nan)


class AdapterNode(AttachedNode):
    """Its range sensor gives the gap. With none, the odometry of the vehicle ahead stands in."""

    def __init__(self, name: str, vehicle_id: int | None = None) -> None:
        super().__init__(name, in_group=vehicle_id is not None)
        place = self.place_of(vehicle_id)
        vehicle = self.settings.platoon.followers[place - 1]
        if self.interfaces.of(vehicle.id).kind != "driven":
            raise InputError(f"vehicle {vehicle.id} is a model; start a plant for it instead")
        self.enter(vehicle, self.odometer_of(vehicle.id), command_latency(self.settings.control))
        self._ahead_id = vehicle_ids(self.settings)[place - 1]
        self._behind_model = self.interfaces.of(self._ahead_id).kind == "model"
        self._odometer_ahead = None if self._behind_model else self.odometer_of(self._ahead_id)
        if self._odometer_ahead is None:
            self._ahead = Track(self.interfaces, self.interfaces.of(self._ahead_id), self.road)
            state_topic = topics.of_vehicle(self._ahead_id, "state")
            self.create_subscription(msg.VehicleState, state_topic, self._on_model, topics.RECENT)
        else:
            self._ahead = self._odometer_ahead.track
        self._length_ahead = vehicle_lengths(self.settings.platoon)[place - 1]
        if self.interface.sensor:
            self.use_sensor(self._length_ahead, self._gap_by_odometry)
        self._fusion: RangeFusion | None = None
        self._hardest_brake = assumed_brake(self.settings)
        self._leader_start: Any = None
        self._origin: float | None = None
        self._own_tick = self._model_tick = -1
        self._command, self._announced = 0.0, False
        self._states = self.create_publisher(
            msg.VehicleState, topics.of_vehicle(vehicle.id, "state"), topics.RECORDED
        )
        self._port = FollowerPort(self, vehicle.id, self._on_command, self.interfaces.steers)
        self.create_subscription(msg.VehicleState, topics.START, self._on_start, topics.LATEST)

    def trouble(self) -> str:
        """It can do without the odometry from ahead while its own sensor has a target."""
        has_target = self.running and self.ranger and self.ranger.track.target
        ahead = None if has_target else self._odometer_ahead
        return super().trouble() or (ahead.trouble() if ahead else "")

    def obstacle(self) -> str:
        """Also refuse vehicles that are not lined up."""
        obstacle, now = super().obstacle(), self.now()
        if obstacle or self._behind_model:
            return obstacle
        spacing = self.road.lead(self._ahead.at(now).distance, self.track.at(now).distance)
        if gap(spacing, self._length_ahead) >= 0.0:
            return ""
        return (
            f"vehicle {self.vehicle.id} is {spacing:.1f} m behind vehicle {self._ahead_id}, which "
            f"is less than that one's length of {self._length_ahead:g} m; check their order, and "
            "give each an `origin` if their odometry starts at zero"
        )

    def on_clear(self) -> None:
        """Tell the leader that this vehicle is ready."""
        if not self._announced:
            self._announced = True
            ahead = [topics.of_vehicle(self._ahead_id, "state")] if self._behind_model else []
            self.announce_ready("plant", self.vehicle.id, [self._port.measurements], ahead)

    def begin_run(self) -> None:
        """Forget any earlier run."""
        super().begin_run()
        if self._behind_model:
            self._ahead.clear()
        else:
            self._ahead.count_laps_as(self.track)
        self._fusion = RangeFusion(self.ranger.track, self._ahead) if self.ranger else None
        self._origin, self._command = None, 0.0
        self._own_tick = self._model_tick = -1

    def on_tick(self, tick: int) -> bool:
        """Publish the state and, when a step begins, the measurement."""
        time, origin = self.clock_time(tick * self.tick_length), self._find_origin()
        if origin is None:
            return False
        motion = self.track.at(time, self.vehicle.max_brake)
        self._states.publish(self.state(tick, motion, origin, self._command))
        self._own_tick = tick
        if not self._behind_model or self._model_tick >= tick:
            self._measure(tick)
        return True

    def advance(self) -> None:
        """Also tell the controller if the vehicle is not following its commands."""
        super().advance()
        elapsed = self.elapsed()
        if not (self.running and self.commands) or elapsed < 0.0:
            return
        if elapsed >= self.watchdog.expiry or self.commands.is_overridden or self.trouble():
            self._port.report_braking(elapsed)

    def _gap_by_odometry(self, time: float) -> float:
        if not (self.track.is_fresh(time) and self._ahead.is_fresh(time)):
            return math.inf
        ahead, own = self._ahead.at(time).distance, self.track.at(time).distance
        spacing = ahead - own if self.running else self.road.lead(ahead, own)
        return gap(spacing, self._length_ahead)

    def _find_origin(self) -> float | None:
        """The leader's starting point, counted in the same lap as this vehicle's distances."""
        start, time = self._leader_start, self.clock_time(0.0)
        known = start is not None and self.is_current(start) and self.track.is_fresh(time)
        if self._origin is None and known:
            own, lap = self.track.at(time).distance, self.road.lap
            self._origin = own + (start.position - own) % lap if lap else start.position
        return self._origin

    def _measure(self, tick: int) -> None:
        if tick % self.ticks_per_step:
            return
        time, sensed, age = self.clock_time(tick * self.tick_length), _BLIND, 0.0
        position = math.nan
        if not self.trouble() and self._origin is not None:
            seen = self._fusion and self._fusion.sight(time)
            sensed, age = seen or sight(self.track, self._ahead, time)
            self._extend_trail()
            position = self.track.at(time).distance - self._origin
        stamp = self.stamp(tick * self.tick_length - age)
        self._port.prepare(tick // self.ticks_per_step, sensed, stamp, Surroundings(position))
        self._port.send()

    def _extend_trail(self) -> None:
        if self._odometer_ahead and self.interface.steer == "trail":
            self.steering.follow(*self._ahead.pose)

    def _on_start(self, state: Any) -> None:
        self._leader_start = state

    def _on_model(self, state: Any) -> None:
        self.now()
        origin = self._find_origin() if self.running and self.is_current(state) else None
        if origin is None:
            return
        time = self.clock_time(state.tick * self.tick_length)
        self._ahead.add_motion(
            Motion(time, origin + state.position, state.speed, state.acceleration)
        )
        self._model_tick = state.tick
        # A model's state can come before its time.
        if self._own_tick >= state.tick:
            self._measure(state.tick)

    def _on_command(self, command: Any) -> None:
        if self.watchdog.accepts(command.step, net := command.net_acceleration):
            self._command = command.command
            net = min(max(net, -self._hardest_brake), self.vehicle.max_accel)
            self.watchdog.feed(command.step, net)
            self.advance()


NODE = AdapterNode
