"""A vehicle's broadcast radio: one topic per sender, with the run's faults applied on receipt."""

import array
import math
import operator
from collections import deque
from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np

from platoon_mpc import msg
from platoon_mpc.control.radio.beacon import HEADER, HEADER_SIZE, Beacon, Presence
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode
from platoon_mpc.sim.channel import Channel, first_step_after

_presence_of = operator.attrgetter(*Presence._fields)
_PARTS = ("plan", "centre", "gradient", "hessian")
# The longest delay that the settings allow, at the shortest period, from a few senders.
_MOST_ON_THEIR_WAY = 50_000
_MOST_EARLY, _STEPS_REMEMBERED = 256, 16


def beacon_message(beacon: Beacon) -> Any:
    """The beacon as it goes on the wire."""
    numbers = array.array("f", beacon.data.tobytes())
    rest = numbers[HEADER_SIZE:]
    # Three vectors and a triangle hold s (s + 7) / 2 numbers, for s stages.
    stages = (math.isqrt(49 + 8 * len(rest)) - 7) // 2
    says = beacon.presence or Presence(math.nan)
    return msg.Beacon(
        run=beacon.run,
        sender=beacon.sender,
        step=beacon.step,
        ahead=beacon.ahead,
        plan=rest[:stages],
        centre=rest[stages : 2 * stages],
        gradient=rest[2 * stages : 3 * stages],
        hessian=rest[3 * stages :],
        payload=array.array("f", beacon.payload),
        **says._replace(task=int(says.task), heads=bool(says.heads))._asdict(),
        **dict(zip(HEADER, numbers, strict=False)),
    )


def beacon_from(got: Any) -> Beacon:
    """The inverse of :func:`beacon_message`. The controller checks the numbers."""
    numbers = array.array("f", [getattr(got, name) for name in HEADER])
    for name in _PARTS:
        numbers.extend(getattr(got, name))
    data = np.frombuffer(numbers, np.float32)
    says = None if math.isnan(got.tail) else Presence(*_presence_of(got))
    return Beacon(got.run, got.sender, got.step, got.ahead, data, tuple(got.payload), says)


class BeaconRadio:
    """Keeps each beacon until the first step that can use it. ``on_heard`` is told of each.

    For every step, the node takes its :meth:`arrivals` and then says whom it can :meth:`hear`.
    """

    def __init__(
        self, node: PlatoonNode, own_id: int, on_heard: Callable[[], None] = lambda: None
    ) -> None:
        self._node, self._own_id, self._on_heard = node, own_id, on_heard
        self._lockstep = node.settings.run.lockstep
        # Lockstep loses only what the faults say, so that it can be repeated.
        self._quality = topics.RECENT if self._lockstep else topics.RADIO
        self.publisher = node.create_publisher(
            msg.Beacon, topics.of_vehicle(own_id, "beacon"), self._quality
        )
        self._subscriptions: dict[int, Any] = {}
        self._earshot: dict[int, Collection[int]] = {}
        self._step = -1
        self._early: deque[tuple[Any, float]] = deque(maxlen=_MOST_EARLY)
        self._on_their_way: deque[tuple[int, Beacon]] = deque(maxlen=_MOST_ON_THEIR_WAY)
        self._last_heard: dict[int, int] = {}
        self._faults: Channel | None = None

    def subscribe(self, senders: Iterable[int]) -> None:
        """Be ready to hear these vehicles."""
        for sender in senders:
            if sender not in self._subscriptions:
                self._subscriptions[sender] = self._node.create_subscription(
                    msg.Beacon, topics.of_vehicle(sender, "beacon"), self._on_beacon, self._quality
                )

    def begin_run(self) -> None:
        """Forget any earlier run."""
        settings = self._node.settings
        self._faults = Channel(settings) if settings.faults.disturb_messages else None
        self._step, self._earshot, self._last_heard = -1, {}, {}
        self._on_their_way.clear()

    def send(self, beacons: Iterable[Beacon]) -> None:
        """Broadcast."""
        for beacon in beacons:
            self.publisher.publish(beacon_message(beacon))

    def hear(self, step: int, senders: Collection[int]) -> None:
        """Only these vehicles are within earshot in this step, and in any that was skipped."""
        self.subscribe(senders)
        missed = 0 if self._node.on_road else min(step - self._step - 1, _STEPS_REMEMBERED)
        self._earshot.update(dict.fromkeys(range(step - missed, step + 1), senders))
        self._step = step
        while len(self._earshot) > _STEPS_REMEMBERED:
            del self._earshot[next(iter(self._earshot))]
        for _ in range(len(self._early)):
            self._sort(*self._early.popleft())

    def has_heard_all(self) -> bool:
        """Whether the last step's beacons have all come, be it only to be lost or late."""
        crashed, time = self._node.settings.faults.crashed, self._step * self._node.period
        return all(
            self._last_heard.get(sender, -1) >= self._step or crashed(sender, time)
            for sender in self._earshot.get(self._step, ())
        )

    def arrivals(self, step: int) -> list[Beacon]:
        """Take the beacons that have arrived by the start of this step."""
        waiting = list(self._on_their_way)
        self._on_their_way.clear()
        self._on_their_way.extend(each for each in waiting if each[0] > step)
        # Lockstep skips a step only while the vehicle is away or its controller is down.
        first = step if self._lockstep else 0
        return [beacon for due, beacon in waiting if first <= due <= step]

    def _on_beacon(self, got: Any) -> None:
        self._sort(got, self._node.elapsed())
        self._on_heard()

    def _sort(self, got: Any, received: float) -> None:
        node = self._node
        if node.run is None or (node.is_current(got) and got.step > self._step):
            self._early.append((got, received))
        elif node.is_current(got) and got.sender in self._earshot.get(got.step, ()):
            self._last_heard[got.sender] = got.step
            sent = got.step * node.period
            delay = self._faults.delay(got.sender, self._own_id, sent) if self._faults else 0.0
            if delay is not None:
                # By the clock, the delay adds to the time that the beacon has really taken.
                taken = 0.0 if self._lockstep or not delay else min(received, node.elapsed()) - sent
                taken = max(taken, 0.0)
                due = first_step_after(got.step, taken + delay, node.period)
                self._on_their_way.append((due, beacon_from(got)))
