"""What the adapters of the leader and of a follower share: ticks, watchdogs and the last stop."""

import math
import time
from pathlib import Path
from typing import Any

from rclpy.clock import Clock, ClockType

from platoon_mpc import msg
from platoon_mpc.control.setpoints import Setpoint, SpeedPreview, SpeedRamp
from platoon_mpc.control.tracking.odometry import Motion, Track
from platoon_mpc.model.centreline import Centreline
from platoon_mpc.model.vehicle import Vehicle
from platoon_mpc.nodes.adapters.actuator import Actuator
from platoon_mpc.nodes.adapters.odometer import Odometer
from platoon_mpc.nodes.adapters.ranger import Ranger
from platoon_mpc.nodes.base import Alarm, PlatoonNode
from platoon_mpc.readers.vehicles_file import load_vehicles_file
from platoon_mpc.settings.schema import lag_of
from platoon_mpc.settings.vehicles_file import check_timing
from platoon_mpc.support.errors import InputError

# The leader's state at step 0, with its position measured from the start of the road.
START_TOPIC = "vehicle_0/start"

_LONGEST_SETPOINT, _CHECK_INTERVAL = 0.05, 0.1
_FIRST_REPORT, _REPORT_INTERVAL = 5.0, 15.0
_SMALLEST_JUMP = 0.01


class AttachedNode(PlatoonNode):
    """A node that stands for a vehicle in another simulator or stack.

    A subclass calls :meth:`attach`, and keeps ``acceleration`` and ``expiry`` up to date. Times
    given to a track are seconds on the node's clock; all others count from the run's start.
    """

    def __init__(self, name: str, in_group: bool = False) -> None:
        super().__init__(name, in_group)
        check_timing(self.settings)
        source = self.parameter("vehicles", "", "A vehicles file; the default topics if empty")
        self.interfaces = load_vehicles_file(Path(source) if source else None, self.settings)
        if self.interfaces.use_sim_time and not self.get_parameter("use_sim_time").value:
            raise InputError(f"{source} sets use_sim_time, so every node needs that parameter too")
        if self.interfaces.has_ranges and not self.among_strangers:
            raise InputError(f"{source} has a range, so every node needs the parameter strangers")
        self.road = Centreline(self.interfaces.road.waypoints)
        self.tick_length = self.period / self.ticks_per_step
        self._interval = self.tick_length / math.ceil(self.tick_length / _LONGEST_SETPOINT - 1e-9)
        self.acceleration, self.expiry = 0.0, 0.0
        self.running = False
        self._odometers: list[Odometer] = []
        self.ranger: Ranger | None = None
        self._actuator: Actuator | None = None
        self.halted = False
        self._latest, self._start, self._next_tick = 0.0, 0.0, 0
        self._reported, self._complain_at = "", time.monotonic() + _FIRST_REPORT
        self._alarm = Alarm(self, self.advance)
        # On the steady clock, so that it runs while the simulation's stands still or is missing.
        self.create_timer(
            _CHECK_INTERVAL, self._check, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def watch(self, vehicle: int) -> Track:
        """Follow a vehicle's odometry. Without it, this node's own vehicle brakes."""
        interface = self.interfaces.of(vehicle)
        track = Track(self.interfaces, interface, self.road)
        self._odometers.append(Odometer(self, interface.odometry, track, self.now))
        return track

    def attach(self, vehicle: Vehicle, track: Track) -> None:
        """Name this node's vehicle, and take charge of it if it is to be driven."""
        self.vehicle, self.track, self.interface = vehicle, track, self.interfaces.of(vehicle.id)
        if self.interface.kind == "driven":
            self._actuator = Actuator(self, self.interface, self.interfaces.timeout, self.now)

    def now(self) -> float:
        """Seconds on the clock. If it has gone back since the last look, the run is dropped."""
        now = float(self.get_clock().now().nanoseconds) * 1e-9
        jumped, self._latest = now < self._latest - _SMALLEST_JUMP, now
        if jumped:
            for odometer in self._odometers:
                odometer.clear()
            if self.ranger:
                self.ranger.track.clear()
            if self.running:
                self.get_logger().warning("the clock jumped back; stopping until a new run starts")
                self._halt()
        return now

    def clock_time(self, elapsed: float) -> float:
        """The clock's reading at this time of the run."""
        return self._start + elapsed

    def trouble(self) -> str:
        """Why the vehicle must not move now, or nothing if it may."""
        parts = (*self._odometers, self.ranger, self._actuator)
        return next(filter(None, (part.trouble() for part in parts if part)), "")

    def obstacle(self) -> str:
        """Why a run cannot begin now, or nothing if it can."""
        return self.trouble() if self.now() else "the clock has not started; is /clock published?"

    def on_clear(self) -> None:
        """Called repeatedly while there is no run and no obstacle to one."""

    def on_tick(self, tick: int) -> bool:
        """Publish what is due at this tick. False if that must wait for missing data."""
        raise NotImplementedError

    def begin_run(self) -> None:
        """Keep the present speed until the first command is due."""
        self.now()
        self._start = self.run.start.sec + 1e-9 * self.run.start.nanosec
        self.running, self.halted, self._next_tick = True, False, 0
        shaper = SpeedPreview if self.interface.output == "ackermann" else SpeedRamp
        # The vehicle's speed trails its target by its true lag and its dead time.
        lag = self.settings.faults.lag_factor * lag_of(self.settings.platoon, self.vehicle)
        self._shaper = shaper(self.vehicle, lag + self.vehicle.dead_time, self._interval)
        self.acceleration, self.expiry = 0.0, self.period
        self._alarm.set(0.0)

    def advance(self) -> None:
        """Do the ticks that are due, and give the vehicle a fresh setpoint."""
        now = self.now()
        elapsed = self.elapsed()
        if not self.running or elapsed < 0.0:
            return
        tick = int(elapsed / self.tick_length + 1e-6)
        last_tick = (self.run.last_step + 1) * self.ticks_per_step
        while self._next_tick <= min(tick, last_tick) and self.on_tick(self._next_tick):
            self._next_tick += 1
        trouble = self.trouble()
        self._report_change(trouble)
        if self._actuator:
            brakes = trouble or elapsed >= self.expiry or self.run.state == msg.Run.FINISHED
            self._actuator.send(
                self._shaper.setpoint(
                    now,
                    -self.vehicle.max_brake if brakes else self.acceleration,
                    self.track.at(now).speed if self.track.is_fresh(now) else None,
                )
            )
        due = (int(elapsed / self._interval + 1e-6) + 1) * self._interval
        self._alarm.set(min(due, self.expiry) if self.expiry > elapsed else due)

    def state(self, tick: int, motion: Motion, origin: float, command: float) -> Any:
        """The vehicle's state, with its position measured from the distance ``origin``."""
        state = msg.VehicleState(
            run=self.run.id,
            vehicle=self.vehicle.id,
            tick=tick,
            position=motion.distance - origin,
            speed=motion.speed,
            acceleration=motion.acceleration,
            command=command,
        )
        state.header.stamp = self.stamp(tick * self.tick_length)
        return state

    def destroy_node(self) -> None:
        """Stop the vehicle, however the process ends: other stacks hold a command for ever."""
        if self._actuator:
            self._actuator.send_last(self._stop())
        super().destroy_node()

    def _stop(self) -> Setpoint:
        return Setpoint(0.0, -self.vehicle.max_brake)

    def _halt(self) -> None:
        self.running, self.halted = False, True
        self._complain_at = time.monotonic() + _FIRST_REPORT
        self._alarm.cancel()
        if self._actuator:
            self._actuator.send(self._stop())

    def _check(self) -> None:
        self.now()
        # A clock that has stalled under a moving vehicle brings no tick that could brake it.
        stalled = self.running and any(odometer.outruns_clock for odometer in self._odometers)
        if stalled:
            self._report_change(self.trouble())
        if self._actuator and (self.halted or stalled):
            self._actuator.send(self._stop())
        if self.running:
            return
        if not (obstacle := self.obstacle()):
            self.on_clear()
        elif time.monotonic() > self._complain_at:
            self._complain_at = time.monotonic() + _REPORT_INTERVAL
            self.get_logger().warning(f"waiting: {obstacle}")

    def _report_change(self, trouble: str) -> None:
        if trouble and not self._reported:
            self.get_logger().warning(f"braking: {trouble}" if self._actuator else trouble)
        elif self._reported and not trouble:
            self.get_logger().info("the inputs are back")
        self._reported = trouble
