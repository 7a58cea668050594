"""A vehicle's broadcast radio: one topic per sender, with the run's faults applied on receipt."""

import array
import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from platoon_mpc import msg
from platoon_mpc.control.radio.beacon import HEADER, HEADER_SIZE, Beacon
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode
from platoon_mpc.sim.broadcast import first_step_after
from platoon_mpc.sim.radio import Radio

_PARTS = ("plan", "centre", "gradient", "hessian")
# The longest delay that the settings allow, at the shortest period, from a few senders.
_MOST_ON_THEIR_WAY = 50_000


def beacon_message(beacon: Beacon) -> Any:
    """The beacon as it goes on the wire."""
    numbers = array.array("f", beacon.data.tobytes())
    rest = numbers[HEADER_SIZE:]
    # Three vectors and a triangle hold s (s + 7) / 2 numbers, for s stages.
    stages = (math.isqrt(49 + 8 * len(rest)) - 7) // 2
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
        **dict(zip(HEADER, numbers, strict=False)),
    )


def beacon_from(got: Any) -> Beacon:
    """The inverse of :func:`beacon_message`. The controller checks the numbers."""
    numbers = array.array("f", [getattr(got, name) for name in HEADER])
    for name in _PARTS:
        numbers.extend(getattr(got, name))
    data = np.frombuffer(numbers, np.float32)
    return Beacon(got.run, got.sender, got.step, got.ahead, data, tuple(got.payload))


class BeaconRadio:
    """Keeps each beacon until the first step that can use it. ``on_heard`` is told of each."""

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
        self._before_run: deque[Any] = deque(maxlen=64)
        self._on_their_way: deque[tuple[int, Beacon]] = deque(maxlen=_MOST_ON_THEIR_WAY)
        self._last_heard: dict[int, int] = {}
        self._faults: Radio | None = None

    def listen_to(self, senders: Iterable[int]) -> None:
        """Hear these vehicles too."""
        for sender in set(senders).difference(self._subscriptions):
            self._subscriptions[sender] = self._node.create_subscription(
                msg.Beacon, topics.of_vehicle(sender, "beacon"), self._on_beacon, self._quality
            )

    def begin_run(self) -> None:
        """Forget any earlier run."""
        settings = self._node.settings
        self._faults = Radio(settings) if settings.faults.disturb_messages else None
        self._on_their_way.clear()
        self._last_heard.clear()
        while self._before_run:
            self._on_beacon(self._before_run.popleft())

    def send(self, beacons: Iterable[Beacon]) -> None:
        """Broadcast."""
        for beacon in beacons:
            self.publisher.publish(beacon_message(beacon))

    def has_all_of(self, step: int) -> bool:
        """Whether every sender's beacon of this step has come, be it only to be lost or late."""
        crashed, time = self._node.settings.faults.crashed, step * self._node.period
        return all(
            self._last_heard.get(sender, -1) >= step or crashed(sender, time)
            for sender in self._subscriptions
        )

    def arrivals(self, step: int) -> list[Beacon]:
        """Take the beacons that have arrived by the start of this step."""
        waiting = list(self._on_their_way)
        self._on_their_way.clear()
        self._on_their_way.extend(each for each in waiting if each[0] > step)
        return [beacon for due, beacon in waiting if due <= step]

    def _on_beacon(self, got: Any) -> None:
        node = self._node
        if node.run is None:
            self._before_run.append(got)
            return
        sent, due = got.step * node.period, 0
        if node.is_current(got):
            self._last_heard[got.sender] = got.step
            delay = self._faults.fate(got.sender, self._own_id, sent) if self._faults else 0.0
            due = -1 if delay is None else self._first_step(got.step, delay)
        if due >= 0:
            self._on_their_way.append((due, beacon_from(got)))
        self._on_heard()

    def _first_step(self, step: int, delay: float) -> int:
        node = self._node
        if self._lockstep:
            return first_step_after(step, delay, node.period)
        # By the clock, the delay adds to the time that the beacon has really taken.
        return max(math.ceil((node.elapsed() + delay) / node.period - 1e-9), 0) if delay else 0
