"""What the adapters of the leader and of a follower share: a run's ticks, and its watchdog."""

import math
from collections.abc import Callable
from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.command_watchdog import CommandWatchdog, silent_command
from platoon_mpc.control.steering.steering import Steering
from platoon_mpc.control.tracking.odometry import Motion, Track
from platoon_mpc.control.tracking.ranging import RangeTrack
from platoon_mpc.model.centreline import Centreline
from platoon_mpc.model.vehicle import Vehicle
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.adapters.odometer import Odometer
from platoon_mpc.nodes.adapters.vehicle_node import VehicleNode, setpoint_interval
from platoon_mpc.nodes.base import Alarm, PlatoonNode
from platoon_mpc.readers.vehicles_file import load_vehicles_file
from platoon_mpc.support.errors import InputError


class AttachedNode(VehicleNode, PlatoonNode):
    """A vehicle of another simulator or stack, in a run that a leader coordinates.

    A subclass calls :meth:`enter`, and feeds net accelerations to the ``watchdog``. Times
    given to a track are seconds on the node's clock; all others count from the run's start.
    """

    def __init__(self, name: str, in_group: bool = False) -> None:
        super().__init__(name, in_group)
        self.read_vehicles(lambda path: load_vehicles_file(path, self.settings))
        if self.interfaces.has_ranges and not self.among_strangers:
            source = self.get_parameter("vehicles").value
            raise InputError(f"{source} has a range, so every node needs the parameter strangers")
        self.road = Centreline(self.interfaces.road.waypoints)
        self._interval = setpoint_interval(self.tick_length)
        self._clearances: Any = None
        self._least_gap = math.inf
        self._start, self._next_tick = 0.0, 0
        self._alarm = Alarm(self, self.advance)

    def odometer_of(self, vehicle: int) -> Odometer:
        """Follow a vehicle's odometry along the road."""
        return self.watch(vehicle, Track(self.interfaces, self.interfaces.of(vehicle), self.road))

    def enter(self, vehicle: Vehicle, odometer: Odometer, command_latency: float) -> None:
        """Name the vehicle with which this node takes part."""
        steering = Steering(self.interfaces, self.interfaces.of(vehicle.id), vehicle.length)
        self.attach(vehicle, odometer, steering)
        if self.interface.steer != "none" or self.interface.scan:
            self.track.on_pose = steering.observe
        self._latency = command_latency
        self.watchdog = CommandWatchdog(vehicle, self.period, command_latency, 0.0)

    def use_sensor(self, length_ahead: float, known_gap: Callable[[float], float]) -> None:
        """Follow the vehicle's range sensor. ``known_gap`` gives the gap by odometry at a time."""
        ranges = RangeTrack(self.track, self.settings, length_ahead, self.interfaces.timeout)
        self.watch_range(ranges, known_gap)
        self.offer_clearance()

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

    def on_clock_jump(self, back: float) -> None:
        """The run is dropped."""
        if self.running:
            self.get_logger().warning(
                f"the clock jumped back by {back:.3g} s; stopping until a new run starts"
            )
            self.halt()

    def clock_time(self, elapsed: float) -> float:
        """The clock's reading at this time of the run."""
        return self._start + elapsed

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
        self._start, self._next_tick = self.run.start.sec + 1e-9 * self.run.start.nanosec, 0
        self.take_charge(self._interval)
        self._least_gap = math.inf
        if self.ranger:
            self.ranger.track.least_gap = math.inf
        self.watchdog = CommandWatchdog(self.vehicle, self.period, self._latency, 0.0)
        self._alarm.set(0.0)

    def advance(self) -> None:
        """Do the ticks that are due, and give the vehicle a fresh setpoint."""
        now, elapsed = self.now(), self.elapsed()
        if not self.running or elapsed < 0.0:
            return
        if self.ranger:
            self.note_gap(self.ranger.track.least_gap)
        tick = int(elapsed / self.tick_length + 1e-6)
        last_tick = (self.run.last_step + 1) * self.ticks_per_step
        while self._next_tick <= min(tick, last_tick) and self.on_tick(self._next_tick):
            self._next_tick += 1
        is_over = self.run.state == msg.Run.FINISHED
        wanted = silent_command(self.vehicle) if is_over else self.watchdog.command_at(elapsed)
        self.drive(now, wanted, self.trouble())
        due = (int(elapsed / self._interval + 1e-6) + 1) * self._interval
        expiry = self.watchdog.expiry
        self._alarm.set(min(due, expiry) if expiry > elapsed else due)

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

    def halt(self) -> None:
        """Also end the ticks."""
        self._alarm.cancel()
        super().halt()

    def check(self) -> None:
        """Also see whether a run can begin."""
        super().check()
        if self.running or self._exit_by is not None:
            return
        if obstacle := self.obstacle():
            self.report_waiting(obstacle)
        else:
            self.on_clear()
