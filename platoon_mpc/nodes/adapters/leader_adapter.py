"""The leader of a platoon that has vehicles in another stack."""

import math
import time
from collections.abc import Iterator

import numpy as np

from platoon_mpc import msg
from platoon_mpc.control.tracking.odometry import Motion
from platoon_mpc.leader.motion import replayed_motion
from platoon_mpc.leader.speed_control import (
    SpeedControl,
    driven_leader,
    external_last_step,
    following_limit,
    limit_behind,
    road_limit,
)
from platoon_mpc.model.dynamics import travel
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.adapters.attached import AttachedNode
from platoon_mpc.nodes.adapters.clock_check import ClockCheck
from platoon_mpc.nodes.adapters.tail import Tail
from platoon_mpc.nodes.coordinator import LEAD_TIME, RunCoordinator
from platoon_mpc.readers.roads.vehicle_map import vehicle_map
from platoon_mpc.settings.schema import (
    assumed_brake,
    desired_spacing,
    platoon_scale,
    vehicle_lengths,
)
from platoon_mpc.sim.placement import starting_line

# After a jump back, every node must have seen the new time before a run is announced in it.
_SETTLING_TIME = 0.5
_ALMOST_STANDING = 0.5
# A limit that takes off fewer m/s² than this is not worth a warning.
_NOTICEABLE = 0.1
# The speed limit is looked up at so many places along the platoon.
_PLACES_BEHIND = 5


class LeaderAdapterNode(AttachedNode, RunCoordinator):
    """It drives a vehicle along the scenario or trace, watches an external one, or is a model.

    A model starts in its place ahead of the first real follower, at that one's speed.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        entries = self.interfaces.vehicles
        self._anchor = next(place for place, entry in enumerate(entries) if entry.kind != "model")
        odometer = self.odometer_of(entries[self._anchor].id)
        self.enter(driven_leader(self.settings), odometer, command_latency=self.period)
        self._motion = None if self.interface.kind == "external" else replayed_motion(self.settings)
        self._speed_control: SpeedControl | None = None
        self._map = vehicle_map(self.settings, self.interfaces) if self.interfaces.steers else None
        self._hardest_brake = assumed_brake(self.settings)
        self._ready_since = math.inf
        self._clocks = ClockCheck(self, self.node_name)
        self._tail = Tail(self, self.road.lap) if self.road.lap else None
        if self._tail:
            self.offer_clearance()
        if self.interface.sensor and self.interface.kind != "model":
            self.use_sensor(vehicle_lengths(self.settings.platoon)[0], lambda _: math.inf)
        self._clear_since = 0.0
        self._origin, self._model = 0.0, Motion(0.0, 0.0, 0.0, 0.0)
        self._starts = self.create_publisher(msg.VehicleState, topics.START, topics.LATEST)
        # The first call loads compiled code, which would make the run start late.
        self._lead_over_anchor(0.0)

    def on_ready(self) -> None:
        """Start as soon as the leader's own odometry allows."""
        self._ready_since = time.monotonic()

    def node_name(self, role: str, vehicle: int) -> str:
        """An adapter reports ready as a plant."""
        adapted = role == "plant" and self.interfaces.of(vehicle).kind == "driven"
        return super().node_name("adapter" if adapted else role, vehicle)

    def obstacle(self) -> str:
        """A reset may only rewind the clock, as in Gazebo Fortress, and leave the cars braking."""
        if obstacle := self._clocks.trouble() or super().obstacle():
            return obstacle
        braking = self.halted and self.interfaces.vehicles[self._anchor].kind == "driven"
        almost_standing = _ALMOST_STANDING * platoon_scale(self.settings.platoon).speed
        if braking and self.track.at(self.now()).speed > almost_standing:
            return "the vehicles have yet to stop after the clock's jump"
        return ""

    def on_clear(self) -> None:
        """Start the first run, or a new one after the clock has jumped back."""
        now = self.now()
        if not 0.0 < self._clear_since <= now:
            self._clear_since = now
        waited = time.monotonic() - self._ready_since
        is_ready = waited >= 0.0 and self._clocks.allows_start(waited)
        if not is_ready or now < self._clear_since + _SETTLING_TIME:
            return
        if self.ranger and self.ranger.newest is None:
            self.get_logger().warning(f"the leader has no range yet on {self.ranger.topic}")
        self._clear_since, anchor = 0.0, self.track.at(now)
        self._origin = (
            anchor.distance + LEAD_TIME * anchor.speed + self._lead_over_anchor(anchor.speed)
        )
        self._model = Motion(0.0, self._origin, anchor.speed, 0.0)
        if self._motion is not None:
            self._speed_control = SpeedControl(self.settings, self._motion, anchor.speed)
            if run_up := self._speed_control.run_up_steps * self.period:
                first = self._motion.speed.item(0)
                self.get_logger().info(f"a run-up of {run_up:.1f} s to {first:.1f} m/s comes first")
        last_step = (
            self._speed_control.last_step
            if self._speed_control
            else external_last_step(self.settings)
        )
        self.start_run(last_step, anchor.speed)
        self._starts.publish(self.state(0, self._model, 0.0, 0.0))

    def begin_run(self) -> None:
        """Forget any earlier run."""
        super().begin_run()
        self.acceleration = 0.0

    def on_tick(self, tick: int) -> bool:
        """Publish the state and, when a step begins, choose and announce its acceleration."""
        step, tick_of_step = divmod(tick, self.ticks_per_step)
        if step > self.run.last_step:
            self.end_run()
            return True
        motion = self._motion_at(tick)
        if tick_of_step == 0:
            self._decide(step, motion)
        # The leader's recorded command is its acceleration, so holding the brakes counts as none.
        command = self.acceleration if motion.speed > 0.0 else max(self.acceleration, 0.0)
        self.states.publish(self.state(tick, motion, self._origin, command))
        return True

    def _lead_over_anchor(self, speed: float) -> float:
        """Metres by which a model leader starts ahead of the first real vehicle."""
        if self._anchor == 0:
            return 0.0
        return -starting_line(self.settings, speed, True)[self._anchor - 1][0]

    def _motion_at(self, tick: int) -> Motion:
        elapsed = tick * self.tick_length
        if self.interface.kind != "model":
            return self.track.at(self.clock_time(elapsed), self.vehicle.max_brake)
        last = self._model
        distance, speed = travel(last.speed, self.acceleration, elapsed - last.time)
        acceleration = self.acceleration if speed > 0.0 else 0.0
        self._model = Motion(elapsed, last.distance + distance, speed, acceleration)
        return self._model

    def _decide(self, step: int, motion: Motion) -> None:
        if trouble := self._clocks.trouble():
            self.warn(trouble)
        if self._tail:
            self.note_gap(
                self._tail.present_gap(motion.distance - self._origin, step * self.period)
            )
        if self._speed_control is None:
            limit = self._hardest_brake
            self.acceleration = announced = min(max(motion.acceleration, -limit), limit)
        elif self.trouble():
            self.acceleration = announced = -self.vehicle.max_brake
        else:
            lag = self.settings.platoon.lag if self.interface.kind == "driven" else 0.0
            speed = max(motion.speed + lag * motion.acceleration, 0.0)
            self.acceleration, announced = self._speed_control.command(step, speed)
            limit, reason = min(self._limits(step, motion, speed), default=(math.inf, ""))
            if limit < self.acceleration - _NOTICEABLE:
                self.warn(f"the leader is held back by {reason}")
            if limit < self.acceleration:
                self.acceleration = limit
                announced = limit if speed > 0.0 else max(limit, 0.0)
        self.watchdog.feed(step, self.acceleration)
        self.announce(step, motion.distance - self._origin, motion.speed, announced)

    def _limits(self, step: int, motion: Motion, speed: float) -> Iterator[tuple[float, str]]:
        """Each bound on the acceleration, with its cause."""
        settings, car, elapsed = self.settings, self.vehicle, step * self.period
        if self.interface.kind == "driven":
            yield max(settings.platoon.max_speed - speed, 0.0) / self.period, "`max_speed`"
        if self._map:
            behind = len(settings.platoon.followers) * desired_spacing(
                settings.platoon, car.length, speed
            )
            places = np.linspace(motion.distance - behind, motion.distance, _PLACES_BEHIND).tolist()
            yield road_limit(settings, self._map, speed, places), "a bend's speed limit"
        if self._tail:
            gap, tail_speed = self._tail.sight(motion.distance - self._origin, elapsed)
            reason = f"vehicle {self._tail.vehicle}, which it has caught up with on the circuit"
            yield following_limit(settings, car, speed, gap, tail_speed), reason
        if self.ranger and (seen := self.ranger.track.sight(self.clock_time(elapsed))):
            limit = limit_behind(settings, car, speed, motion.speed, seen, self.ranger.track.length)
            yield limit, f"what it sees on {self.ranger.topic}"


NODE = LeaderAdapterNode
