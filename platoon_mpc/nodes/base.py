"""What all nodes share: parameters, the run's clock and the opening handshake."""

import contextlib
import dataclasses
import functools
import inspect
import math
import time
import zlib
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from builtin_interfaces.msg import Time as Stamp
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.exceptions import InvalidParameterTypeException
from rclpy.node import Node
from rclpy.time import Time

from platoon_mpc.msg import ClockReading, Ready, Run
from platoon_mpc.nodes import reports, topics
from platoon_mpc.nodes.discovery import DiscoveryEnd
from platoon_mpc.nodes.instance_lock import lock_part
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.schema import Settings, has_traffic, vehicle_ids
from platoon_mpc.support.errors import InputError

Value = TypeVar("Value", str, int, float, bool)

_LONGEST_TICK = 0.1
_LINGER, _LONGEST_LINGER = 1.0, 30.0
_CLOCK_READING_INTERVAL = 0.5
_LONGEST_LEAD, _LEAD_SHARE = 0.02, 0.2


def _ticks_per_step(settings: Settings) -> int:
    """How many states a vehicle publishes in a period."""
    if settings.run.lockstep:
        return 1
    # Beacons serve long platoons at short periods, where a state in between costs too much.
    fewest = 1 if METHODS[settings.control.method].broadcasts else 2
    return max(fewest, math.ceil(settings.control.period / _LONGEST_TICK - 1e-9))


def shared_checksum(settings: Settings) -> int:
    """Stands for the settings without which vehicles on separate computers would not agree."""
    # Each computer may keep a user's controller in another place.
    control = dataclasses.replace(settings.control, controller=None)
    shared = settings.platoon, control, settings.safety, settings.run.lockstep
    return zlib.crc32(repr((*shared, settings.preset, settings.weights)).encode())


class Alarm:
    """A timer that fires once, at a time on the run's clock, so that lateness never adds up."""

    def __init__(self, node: "PlatoonNode", callback: Callable[[], None]) -> None:
        self._node, self._callback = node, callback
        self._due: float | None = None
        fire: Any = functools.partial(self._fire)
        # rclpy inspects a timer's callback at every firing, which is slow without this.
        fire.__signature__ = inspect.Signature()
        self._timer = node.create_timer(3600.0, fire)

    def set(self, due: float) -> None:
        """Fire at ``due`` instead of any earlier setting."""
        self._due = due
        self._timer.timer_period_ns = max(int((due - self._node.elapsed()) * 1e9), 1000)
        self._timer.reset()

    def cancel(self) -> None:
        """Do not fire."""
        self._due = None
        self._timer.cancel()

    def _fire(self) -> None:
        # An executor may deliver an event that was queued before the alarm was changed.
        if self._due is not None and self._node.elapsed() < self._due:
            self.set(self._due)
            return
        was_set, self._due = self._due is not None, None
        if was_set:
            self._callback()
        if self._due is None:
            self._timer.cancel()


class SettingsNode(Node):
    """A node that reads the settings. Its process ends once it is ``done``."""

    def __init__(self, name: str, in_group: bool = False) -> None:
        # Parameter services are most of a node's discovery traffic, which a long platoon feels.
        super().__init__(name, start_parameter_services=not in_group, enable_rosout=not in_group)
        source = self.parameter("settings", "", "A settings file; the default settings if empty")
        # Only whoever starts a node can make it run code; its settings file cannot.
        own = self.parameter("controller", "", "A user's controller, as file.py:Class")
        self.settings = load_settings(source or None, controller=own or None)
        self.period = self.settings.control.period
        self.done = False
        self._locks = contextlib.ExitStack()

    def parameter(self, name: str, default: Value, description: str) -> Value:
        """Declare a parameter that is read once, and return its value."""
        descriptor = ParameterDescriptor(description=description, read_only=True)
        try:
            value: Value = self.declare_parameter(name, default, descriptor).value
        except InvalidParameterTypeException:
            raise InputError(
                f"the parameter {name} must be of type {type(default).__name__}"
            ) from None
        return value

    @property
    def has_seen_the_end(self) -> bool:
        """Whether it may be stopped now with no failure."""
        return True

    def lock_part(self, part: str, topic: str, ask_network: bool) -> None:
        """Raise if another node plays this part, and so publishes on ``topic``."""
        # After a restart, the network still remembers the publisher of the process that died.
        ask_network = ask_network and not reports.has_reported(reports.SEARCHED)
        self._locks.enter_context(lock_part(self, part, topic, ask_network))
        reports.report(reports.LOCKED)
        if ask_network:
            reports.report(reports.SEARCHED)

    def finish(self) -> int:
        """Do what must be done before the process ends, and return its exit code."""
        return 0

    def is_braking_to_exit(self) -> bool:
        """Asked again and again once the process is to end. It waits for a moving vehicle."""
        return False

    def destroy_node(self) -> None:
        """Leave this node's part to another."""
        super().destroy_node()
        self._locks.close()


class PlatoonNode(SettingsNode):
    """A node that takes part in runs. ``run`` is None until the leader starts one."""

    def __init__(self, name: str, in_group: bool = False) -> None:
        super().__init__(name, in_group)
        self.ticks_per_step = _ticks_per_step(self.settings)
        self.tick_length = self.period / self.ticks_per_step
        self.broadcasts = METHODS[self.settings.control.method].broadcasts
        # Whether vehicles tell their controllers of their surroundings, and the leader of its tail.
        self.among_strangers = self.parameter(
            "strangers", False, "Some adapter's range may show a stranger"
        )
        # The quality of what the monitor records.
        self.recorded = topics.WHOLE_RUN if self.settings.run.lockstep else topics.RECORDED
        self.run: Any = None
        self._is_simulated = self.get_parameter("use_sim_time").value
        self.is_real_time = not (self.settings.run.lockstep or self._is_simulated)
        self._start_ns = self.get_clock().now().nanoseconds
        self._linger, self._lingering_since = Alarm(self, self._end), math.inf
        self.create_subscription(Run, topics.RUN, self.follow_run, topics.LATEST)

    def own_id(self, vehicle: int | None) -> int:
        """``vehicle``, or else the parameter of that name."""
        first = self.settings.platoon.followers[0].id
        return self.parameter("vehicle", first, "The follower's id") if vehicle is None else vehicle

    def place_of(self, vehicle: int | None) -> int:
        """The place in line of the follower that :meth:`own_id` names."""
        ids, vehicle = vehicle_ids(self.settings), self.own_id(vehicle)
        if vehicle not in ids[1:]:
            raise InputError(f"vehicle is {vehicle}; no follower has that id")
        return ids.index(vehicle)

    def require_fixed_platoon(self) -> None:
        """Raise if the run has events or human drivers."""
        if has_traffic(self.settings):
            raise InputError("with events or human drivers, `road` stands for leader and plants")

    def has_road(self) -> bool:
        """Whether the run's leader is a `road`, which simulates every vehicle."""
        return bool(self.count_publishers(self.resolve_topic_name(topics.TRAFFIC)))

    def elapsed(self) -> float:
        """Seconds since the run's step 0, on this node's clock."""
        # Unless it is simulated, that is the system's, which is far quicker to read without rclpy.
        now = self.get_clock().now().nanoseconds if self._is_simulated else time.time_ns()
        return float(now - self._start_ns) * 1e-9

    def state_lead(self, tick: int) -> float:
        """Seconds by which a simulated vehicle may publish its state of this tick early.

        Simulating takes time that real sensors do not, so it is done before a step begins.
        """
        if not self.is_real_time or tick % self.ticks_per_step:
            return 0.0
        return min(_LEAD_SHARE * self.period, _LONGEST_LEAD)

    def stamp(self, elapsed: float) -> Any:
        """A header stamp for this time of the run. In lockstep it is the clock's present time."""
        if self.settings.run.lockstep:
            return self.get_clock().now().to_msg()
        seconds, nanoseconds = divmod(self._start_ns + round(elapsed * 1e9), 1_000_000_000)
        return Stamp(sec=seconds, nanosec=nanoseconds)

    @property
    def has_seen_the_end(self) -> bool:
        """Whether this node's part in the run is over."""
        return self.done or (self.run is not None and self.run.state == Run.FINISHED)

    def is_current(self, message: Any) -> bool:
        """Whether a message belongs to the run in progress."""
        return self.run is not None and message.run == self.run.id

    def listen(self, kind: type, topic: str, take: Callable[[Any], None], quality: Any) -> None:
        """Subscribe to those of a topic's messages that belong to the run in progress."""

        def take_if_current(message: Any) -> None:
            if self.is_current(message):
                take(message)

        self.create_subscription(kind, topic, take_if_current, quality)

    def lock_vehicle(self, vehicle: int, name: str) -> None:
        """Raise if another node publishes this vehicle's topic ``name``."""
        asks = self.parameter("ask_network", False, "Look for this vehicle on other hosts too")
        self.lock_part(f"vehicle {vehicle}", topics.of_vehicle(vehicle, name), asks)

    def announce_ready(
        self, role: str, vehicle: int, publishers: list[Any], sources: Sequence[str] = ()
    ) -> None:
        """Tell the leader once discovery is over.

        By then each of ``publishers`` has a subscriber, and each topic in ``sources`` a publisher.
        """
        if role == "plant":
            self.lock_vehicle(vehicle, "state")
        ready, discovery = self.create_publisher(Ready, topics.READY, topics.LATEST), DiscoveryEnd()

        def check() -> None:
            matched = all(publisher.get_subscription_count() for publisher in publishers)
            found = all(self.count_publishers(self.resolve_topic_name(name)) for name in sources)
            if matched and found and (self.settings.run.lockstep or discovery.has_come()):
                ready.publish(
                    Ready(role=role, vehicle=vehicle, checksum=shared_checksum(self.settings))
                )
                timer.cancel()

        timer = self.create_timer(0.1, check)
        self._tell_time(role, vehicle)

    def follow_run(self, run: Any) -> None:
        """Take in the leader's word on the run."""
        known = self.run is not None and run.id == self.run.id
        self.run = run
        if run.state == Run.FINISHED:
            self.linger()
        elif not known:
            self._start_ns = Time.from_msg(run.start).nanoseconds
            self._linger.cancel()
            self.begin_run()

    def linger(self) -> None:
        """End in a moment, once the last messages have reached those who wait for them."""
        self._lingering_since = time.monotonic()
        self._linger.set(self.elapsed() + _LINGER)

    def may_leave(self, waited: float) -> bool:
        """DDS repeats what a busy listener has missed only while its publisher lives."""
        is_received = all(each.wait_for_all_acked(Duration()) for each in self.publishers)
        return is_received or waited > _LONGEST_LINGER

    def begin_run(self) -> None:
        """Start afresh, for the run in ``self.run``."""

    def _tell_time(self, role: str, vehicle: int) -> None:
        """Let a leader adapter compare clocks. Other runs are spared the publisher."""
        topic, readings = self.resolve_topic_name(topics.CLOCKS), None

        def tell() -> None:
            nonlocal readings
            if readings is None and self.count_subscribers(topic):
                readings = self.create_publisher(ClockReading, topic, topics.fleeting(1))
            if readings is not None:
                now = self.get_clock().now().to_msg()
                readings.publish(ClockReading(role=role, vehicle=vehicle, time=now))
            elif self.run is not None:
                timer.cancel()

        steady = Clock(clock_type=ClockType.STEADY_TIME)
        timer = self.create_timer(_CLOCK_READING_INTERVAL, tell, clock=steady)

    def _end(self) -> None:
        if self.may_leave(time.monotonic() - self._lingering_since):
            self.done = True
        else:
            self._linger.set(self.elapsed() + _LONGEST_TICK)
