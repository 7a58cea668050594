"""What the adapters of the leader and of a follower share: ticks, watchdogs and the last stop."""

import math
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rclpy.clock import Clock, ClockType

from platoon_mpc import msg
from platoon_mpc.control.command_watchdog import CommandWatchdog, silent_command
from platoon_mpc.control.setpoints import Setpoint
from platoon_mpc.control.timing import CLOCK_TOLERANCE
from platoon_mpc.control.tracking.odometry import Motion, Track
from platoon_mpc.control.tracking.ranging import RangeTrack
from platoon_mpc.model.centreline import Centreline
from platoon_mpc.model.vehicle import LEADER_ID, Vehicle
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.adapters.actuator import Actuator
from platoon_mpc.nodes.adapters.odometer import Odometer
from platoon_mpc.nodes.adapters.ranger import Ranger
from platoon_mpc.nodes.adapters.speed_commands import SpeedCommands
from platoon_mpc.nodes.base import Alarm, PlatoonNode
from platoon_mpc.readers.vehicles_file import load_vehicles_file
from platoon_mpc.settings.schema import platoon_scale
from platoon_mpc.settings.vehicles_file import check_timing
from platoon_mpc.support.errors import InputError

# The leader's state at step 0, with its position measured from the start of the road.
START_TOPIC = "vehicle_0/start"

_LONGEST_SETPOINT, _CHECK_INTERVAL = 0.05, 0.1
_FIRST_REPORT, _REPORT_INTERVAL = 5.0, 15.0
# Launchers kill a process 5 s after telling it to end, and the last command must be out by then.
_SECONDS_TO_EXIT, _SECONDS_OF_PAUSE = 3.5, 1.0


class AttachedNode(PlatoonNode):
    """A node that stands for a vehicle in another simulator or stack.

    A subclass calls :meth:`attach`, and feeds net accelerations to the ``watchdog``. Times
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
        self._interval = self.tick_length / math.ceil(self.tick_length / _LONGEST_SETPOINT - 1e-9)
        self.running = False
        self._odometers: list[Odometer] = []
        self.ranger: Ranger | None = None
        self._actuator: Actuator | None = None
        self.commands: SpeedCommands | None = None
        self.halted = False
        self._exit_by: float | None = None
        self._advanced_at = -math.inf
        self._clearances: Any = None
        self._least_gap = math.inf
        self._latest, self._start, self._next_tick = 0.0, 0.0, 0
        self._reported, self._complain_at = "", time.monotonic() + _FIRST_REPORT
        self._warned_at: dict[str, float] = {}
        self._alarm = Alarm(self, self.advance)
        # On the steady clock, so that it runs while the simulation's stands still or is missing.
        self.create_timer(
            _CHECK_INTERVAL, self._check, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def watch(self, vehicle: int) -> Track:
        """Follow a vehicle's odometry. Without it, this node's own vehicle brakes."""
        interface = self.interfaces.of(vehicle)
        track = Track(self.interfaces, interface, self.road)
        scale = platoon_scale(self.settings.platoon)
        self._odometers.append(Odometer(self, interface.odometry, track, self.now, scale))
        return track

    def attach(self, vehicle: Vehicle, track: Track, command_latency: float) -> None:
        """Name this node's vehicle, and take charge of it if it is to be driven."""
        self.vehicle, self.track, self.interface = vehicle, track, self.interfaces.of(vehicle.id)
        self._latency = command_latency
        self.watchdog = CommandWatchdog(vehicle, self.period, command_latency, 0.0)
        if self.interface.kind == "driven":
            own = next(each for each in self._odometers if each.track is track)
            self._actuator = Actuator(self, self.interface, own, self.interfaces.timeout, self.now)

    def watch_range(self, length_ahead: float, known_gap: Callable[[float], float]) -> RangeTrack:
        """Follow the vehicle's range sensor. ``known_gap`` gives the gap by odometry at a time."""
        ranges = RangeTrack(self.track, self.settings, length_ahead, self.interfaces.timeout)
        self.ranger = Ranger(self, self.interface.range, ranges, self.now, known_gap)
        self.offer_clearance()
        return ranges

    def offer_clearance(self) -> None:
        """Get ready for :meth:`note_gap`."""
        if self._clearances is None:
            self._clearances = self.create_publisher(msg.Clearance, topics.CLEARANCE, topics.LATEST)

    def note_gap(self, gap: float) -> None:
        """Tell the monitor of a gap that the recorded positions do not show, if it is the least."""
        if gap < self._least_gap and self.run.state != msg.Run.FINISHED:
            if gap <= 0.0 < self._least_gap:
                self.get_logger().error(f"vehicle {self.vehicle.id} has hit what is ahead of it")
            self._least_gap = gap
            self._clearances.publish(
                msg.Clearance(run=self.run.id, vehicle=self.vehicle.id, least_gap=gap)
            )

    def now(self) -> float:
        """Seconds on the clock. If it has jumped far back, the run is dropped."""
        now = float(self.get_clock().now().nanoseconds) * 1e-9
        back, self._latest = self._latest - now, now
        if back > CLOCK_TOLERANCE:
            for odometer in self._odometers:
                odometer.clear()
            if self.ranger:
                self.ranger.track.clear()
            if self.running:
                self.get_logger().warning(
                    f"the clock jumped back by {back:.3g} s; stopping until a new run starts"
                )
                self._halt()
        return now

    def clock_time(self, elapsed: float) -> float:
        """The clock's reading at this time of the run."""
        return self._start + elapsed

    def trouble(self) -> str:
        """Why the vehicle must not move now, or nothing if it may."""
        if self._exit_by is not None:
            return "the adapter is about to exit"
        # A leader may have a `range` only because all vehicles share the file's defaults.
        lacks_sensor = self.vehicle.id == LEADER_ID and self.ranger and self.ranger.newest is None
        parts = (*self._odometers, None if lacks_sensor else self.ranger, self._actuator)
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
        if self._actuator:
            self.commands = SpeedCommands(
                self.settings, self.vehicle, self._actuator, self._interval, self.warn
            )
        self._least_gap = math.inf
        if self.ranger:
            self.ranger.track.least_gap = math.inf
        self.watchdog = CommandWatchdog(self.vehicle, self.period, self._latency, 0.0)
        self._alarm.set(0.0)

    def advance(self) -> None:
        """Do the ticks that are due, and give the vehicle a fresh setpoint."""
        now, self._advanced_at = self.now(), time.monotonic()
        elapsed = self.elapsed()
        if not self.running or elapsed < 0.0:
            return
        if self.ranger:
            self.note_gap(self.ranger.track.least_gap)
        tick = int(elapsed / self.tick_length + 1e-6)
        last_tick = (self.run.last_step + 1) * self.ticks_per_step
        while self._next_tick <= min(tick, last_tick) and self.on_tick(self._next_tick):
            self._next_tick += 1
        trouble = self.trouble()
        if self._exit_by is None:
            self._report_change(trouble)
        if self.commands:
            brakes = trouble or self.run.state == msg.Run.FINISHED
            self.commands.send(
                now,
                silent_command(self.vehicle) if brakes else self.watchdog.command_at(elapsed),
                self.track.at(now).speed if self.track.is_fresh(now) else None,
            )
        due = (int(elapsed / self._interval + 1e-6) + 1) * self._interval
        expiry = self.watchdog.expiry
        self._alarm.set(min(due, expiry) if expiry > elapsed else due)

    def warn(self, text: str) -> None:
        """Log a warning, unless it was given just now with other numbers."""
        now, kind = time.monotonic(), re.sub(r"[-+.\d]", "", text)
        if now > self._warned_at.get(kind, -math.inf) + _REPORT_INTERVAL:
            self._warned_at[kind] = now
            self.get_logger().warning(text)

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

    def is_braking_to_exit(self) -> bool:
        """A steered vehicle is braked to rest first, since speed 0 leaves it no yaw rate."""
        now = time.monotonic()
        if self._exit_by is None:
            self._exit_by = now + _SECONDS_TO_EXIT
            if self.running and not self.interface.steering:
                self._halt()
        if not (self._actuator and self.interface.steering and (self.running or self.halted)):
            return False
        is_paused = self.running and now > self._advanced_at + _SECONDS_OF_PAUSE
        return self._actuator.is_moving and now < self._exit_by and not is_paused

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
            self._actuator.send(self._stop(), is_stopping=True)

    def _check(self) -> None:
        self.now()
        # A clock that has stalled under a moving vehicle brings no tick that could brake it.
        stalled = self.running and any(each.stamps.are_ahead for each in self._odometers)
        if stalled:
            self._report_change(self.trouble())
        if self._actuator and (self.halted or stalled):
            self._actuator.send(self._stop(), is_stopping=True)
        if self.running or self._exit_by is not None:
            return
        if not (obstacle := self.obstacle()):
            self.on_clear()
        elif time.monotonic() > self._complain_at:
            self.warn(f"waiting: {obstacle}")

    def _report_change(self, trouble: str) -> None:
        if trouble and not self._reported:
            self.get_logger().warning(f"braking: {trouble}" if self._actuator else trouble)
        elif self._reported and not trouble:
            self.get_logger().info("the inputs are back")
        self._reported = trouble
