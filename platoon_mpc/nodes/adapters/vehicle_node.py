"""What all nodes share that stand for a vehicle of another stack: its inputs and its last stop."""

import math
import re
import time
from collections.abc import Callable
from pathlib import Path

from rclpy.clock import Clock, ClockType

from platoon_mpc.control.command_watchdog import silent_command
from platoon_mpc.control.setpoints import Setpoint
from platoon_mpc.control.steering.steering import Steering
from platoon_mpc.control.timing import CLOCK_TOLERANCE
from platoon_mpc.control.tracking.odometry import Track
from platoon_mpc.control.tracking.ranging import RangeTrack
from platoon_mpc.model.vehicle import LEADER_ID, Vehicle
from platoon_mpc.nodes.adapters.actuator import Actuator
from platoon_mpc.nodes.adapters.odometer import Odometer
from platoon_mpc.nodes.adapters.ranger import Ranger
from platoon_mpc.nodes.adapters.speed_commands import SpeedCommands
from platoon_mpc.nodes.adapters.stamps import OwnClock
from platoon_mpc.nodes.base import SettingsNode
from platoon_mpc.nodes.viewers.map_view import MapView
from platoon_mpc.settings.vehicles_file import VehiclesFile, check_timing
from platoon_mpc.support.errors import InputError

_LONGEST_SETPOINT, _CHECK_INTERVAL = 0.05, 0.1
_FIRST_REPORT, _REPORT_INTERVAL = 5.0, 15.0
# Launchers kill a process 5 s after telling it to end, and the last command must be out by then.
_SECONDS_TO_EXIT, _SECONDS_OF_PAUSE = 3.5, 1.0


def setpoint_interval(tick: float) -> float:
    """The longest part of ``tick`` seconds for which one command may stand."""
    return tick / math.ceil(tick / _LONGEST_SETPOINT - 1e-9)


class VehicleNode(SettingsNode):
    """A subclass reads the vehicles file, calls :meth:`attach`, and then :meth:`drive`.

    It is ``running`` while it gives commands, and ``halted`` once it has had to stop the vehicle.
    """

    def __init__(self, name: str, in_group: bool = False) -> None:
        super().__init__(name, in_group)
        check_timing(self.settings)
        self.clock = OwnClock(self)
        self.running = self.halted = False
        self._odometers: list[Odometer] = []
        self.ranger: Ranger | None = None
        self._actuator: Actuator | None = None
        self.commands: SpeedCommands | None = None
        self._map_view: MapView | None = None
        self._exit_by: float | None = None
        self._latest, self._driven_at = 0.0, -math.inf
        self._reported, self._complain_at = "", time.monotonic() + _FIRST_REPORT
        self._warned_at: dict[str, float] = {}
        # On the steady clock, so that it runs while the simulation's stands still or is missing.
        self.create_timer(
            _CHECK_INTERVAL, self.check, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def read_vehicles(self, load: Callable[[Path | None], VehiclesFile]) -> None:
        """Load the file that the parameter `vehicles` names."""
        source = self.parameter("vehicles", "", "A vehicles file; the default topics if empty")
        self.interfaces = load(Path(source) if source else None)
        if self.interfaces.use_sim_time and not self.get_parameter("use_sim_time").value:
            raise InputError(f"{source} sets use_sim_time, so every node needs that parameter too")

    def watch(self, vehicle: int, track: Track) -> Odometer:
        """Feed ``track`` with a vehicle's odometry."""
        self._odometers.append(Odometer(self, self.interfaces.of(vehicle).odometry, track))
        return self._odometers[-1]

    def attach(self, vehicle: Vehicle, odometer: Odometer, steering: Steering) -> None:
        """Name this node's vehicle, and take charge of it if it is to be driven."""
        self.vehicle, self.interface = vehicle, self.interfaces.of(vehicle.id)
        self.odometer, self.track, self.steering = odometer, odometer.track, steering
        if self.interface.kind == "driven":
            self._actuator = Actuator(self)
        self._map_view = MapView(self, self.interfaces, self.interface, vehicle.length)

    def watch_range(self, ranges: RangeTrack, known_gap: Callable[[float], float]) -> None:
        """Feed ``ranges`` from the sensor. ``known_gap`` gives the gap by odometry at a time."""
        self.ranger = Ranger(self, ranges, known_gap)

    def now(self) -> float:
        """Seconds on the node's clock. If that has jumped far back, the vehicle is halted."""
        now = self.clock.now()
        back, self._latest = self._latest - now, now
        if back > CLOCK_TOLERANCE:
            for odometer in self._odometers:
                odometer.clear()
            if self.ranger:
                self.ranger.track.clear()
            self.on_clock_jump(back)
        return now

    def on_clock_jump(self, back: float) -> None:
        """The clock has gone back by so many seconds, as in a simulator's reset."""
        raise NotImplementedError

    def trouble(self) -> str:
        """Why the vehicle must not move now, or nothing if it may."""
        if self._exit_by is not None:
            return "the adapter is about to exit"
        # A leader may have a `range` only because all vehicles share the file's defaults.
        lacks_sensor = self.vehicle.id == LEADER_ID and self.ranger and self.ranger.newest is None
        parts = (self.odometer, None if lacks_sensor else self.ranger, self._actuator)
        return next(filter(None, (part.trouble() for part in parts if part)), "")

    def take_charge(self, interval: float) -> None:
        """Begin to give commands, one every ``interval`` seconds, from the present speed."""
        self.running, self.halted = True, False
        if self._actuator:
            self.commands = SpeedCommands(
                self.settings, self.vehicle, self._actuator, interval, self.warn
            )

    def drive(self, now: float, acceleration: float, trouble: str) -> None:
        """Ask for this net acceleration, or brake fully if there is ``trouble``."""
        self._driven_at = time.monotonic()
        if self._exit_by is None:
            self._report_change(trouble)
        if self.commands:
            self.commands.send(
                now,
                silent_command(self.vehicle) if trouble else acceleration,
                self.track.at(now).speed if self.track.is_fresh(now) else None,
            )

    def warn(self, text: str) -> None:
        """Log a warning, unless it was given just now with other numbers."""
        now, kind = time.monotonic(), re.sub(r"[-+.\d]", "", text)
        if now > self._warned_at.get(kind, -math.inf) + _REPORT_INTERVAL:
            self._warned_at[kind] = now
            self.get_logger().warning(text)

    def report_waiting(self, reason: str) -> None:
        """Say what is missing, once there has been time for it to come."""
        if time.monotonic() > self._complain_at:
            self.warn(f"waiting: {reason}")

    def is_braking_to_exit(self) -> bool:
        """A steered vehicle is braked to rest first, since speed 0 leaves it no yaw rate."""
        now, actuator = time.monotonic(), self._actuator
        is_steered = actuator is not None and actuator.steers
        if self._exit_by is None:
            self._exit_by = now + _SECONDS_TO_EXIT
            if self.running and not is_steered:
                self.halt()
        if not (actuator and is_steered and (self.running or self.halted)):
            return False
        is_paused = self.running and now > self._driven_at + _SECONDS_OF_PAUSE
        return actuator.is_moving and now < self._exit_by and not is_paused

    @property
    def has_last_word(self) -> bool:
        """Whether the vehicle is ours to stop when the process ends."""
        return True

    def destroy_node(self) -> None:
        """Stop the vehicle, however the process ends: other stacks hold a command for ever."""
        if self._actuator and self.has_last_word:
            self._actuator.send_last(self._stop())
        super().destroy_node()

    def halt(self) -> None:
        """Send speed 0 from now on."""
        self.running, self.halted = False, True
        self._complain_at = time.monotonic() + _FIRST_REPORT
        if self._actuator:
            self._actuator.send(self._stop(), is_stopping=True)

    def check(self) -> None:
        """Called ten times a second, whatever the node's clock does."""
        self.now()
        # A clock that has stalled under a moving vehicle brings no tick that could brake it.
        stalled = self.running and any(each.stamps.are_ahead for each in self._odometers)
        if stalled:
            self._report_change(self.trouble())
        if self._actuator and (self.halted or stalled):
            self._actuator.send(self._stop(), is_stopping=True)
        if self._map_view:
            self._map_view.show(self.steering, self.odometer.speed, self.running, self._reported)

    def _stop(self) -> Setpoint:
        return Setpoint(0.0, -self.vehicle.max_brake)

    def _report_change(self, trouble: str) -> None:
        if trouble and not self._reported:
            self.get_logger().warning(f"braking: {trouble}" if self._actuator else trouble)
        elif self._reported and not trouble:
            self.get_logger().info("the inputs are back")
        self._reported = trouble
