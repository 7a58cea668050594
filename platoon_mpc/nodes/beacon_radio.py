"""A vehicle's broadcast radio: one topic per sender, with the run's faults applied on receipt."""

import array
import math
import operator
from collections import deque
from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np

from platoon_mpc import msg
from platoon_mpc.control.radio.beacon import HEADER, HEADER_SIZE, Beacon, Presence, stages_in
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode
from platoon_mpc.sim.channel import BeaconsInFlight
from platoon_mpc.sim.faults import falsified

_presence_of = operator.attrgetter(*Presence._fields)
_PARTS = ("plan", "centre", "gradient", "hessian")
# A flood of beacons must not fill the memory.
_MOST_IN_A_STEP, _STEPS_REMEMBERED = 256, 16


def beacon_message(beacon: Beacon) -> Any:
    """The beacon as it goes on the wire."""
    numbers = array.array("f", beacon.data.tobytes())
    rest, stages = numbers[HEADER_SIZE:], stages_in(len(numbers))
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
        self._early: deque[tuple[Any, float]] = deque(maxlen=_MOST_IN_A_STEP)
        self.begin_run()

    def subscribe(self, senders: Iterable[int]) -> None:
        """Be ready to hear these vehicles."""
        for sender in senders:
            if sender not in self._subscriptions:
                self._subscriptions[sender] = self._node.create_subscription(
                    msg.Beacon, topics.of_vehicle(sender, "beacon"), self._on_beacon, self._quality
                )

    def begin_run(self) -> None:
        """Forget any earlier run."""
        self._in_flight: BeaconsInFlight[Beacon] = BeaconsInFlight(self._node.settings)
        self._in_range: dict[int, Collection[int]] = {}
        self._last_heard: dict[int, int] = {}
        self._step, self._taken_in = -1, 0

    def send(self, beacons: Iterable[Beacon]) -> None:
        """Broadcast."""
        faults, period = self._node.settings.faults, self._node.period
        for beacon in beacons:
            self.publisher.publish(beacon_message(falsified(faults, beacon, beacon.step * period)))

    def hear(self, step: int, senders: Collection[int], was_away: bool) -> None:
        """Only these vehicles are in radio range in this step.

        So they were in any steps that it skipped, unless the vehicle ``was_away`` then.
        """
        self.subscribe(senders)
        missed = 0 if was_away else min(step - self._step - 1, _STEPS_REMEMBERED)
        self._in_range.update(dict.fromkeys(range(step - missed, step + 1), senders))
        self._step = step
        while len(self._in_range) > _STEPS_REMEMBERED:
            del self._in_range[next(iter(self._in_range))]
        for _ in range(len(self._early)):
            self._sort(*self._early.popleft())

    def pass_over(self, senders: Iterable[int], steps: int) -> None:
        """Lose these vehicles' next beacons as if they had been heard in the run's first steps."""
        crashed, period = self._node.settings.faults.crashed, self._node.period
        for sender in senders:
            for step in range(steps):
                if not crashed(sender, step * period):
                    self._in_flight.pass_over(step, sender, self._own_id)

    def has_heard_all(self) -> bool:
        """Whether the last step's beacons have all come, be it only to be lost or late."""
        crashed, time = self._node.settings.faults.crashed, self._step * self._node.period
        return all(
            self._last_heard.get(sender, -1) >= self._step or crashed(sender, time)
            for sender in self._in_range.get(self._step, ())
        )

    def arrivals(self, step: int) -> list[Beacon]:
        """Take the beacons that have arrived by the start of this step."""
        overdue, self._taken_in = self._in_flight.overdue(step), 0
        # Lockstep skips a step only while the vehicle is away or its controller is down.
        arrived = [*(() if self._lockstep else overdue), *self._in_flight.arrivals(step)]
        return [beacon for _, beacon in arrived]

    def _on_beacon(self, got: Any) -> None:
        self._sort(got, self._node.elapsed())
        self._on_heard()

    def _sort(self, got: Any, received: float) -> None:
        node = self._node
        if node.run is None or (node.is_current(got) and got.step > self._step):
            self._early.append((got, received))
        elif node.is_current(got) and got.sender in self._in_range.get(got.step, ()):
            self._last_heard[got.sender] = got.step
            self._taken_in += 1
            if self._taken_in <= _MOST_IN_A_STEP:
                age = max(min(received, node.elapsed()) - got.step * node.period, 0.0)
                taken = 0.0 if self._lockstep else age
                self._in_flight.send(got.step, got.sender, self._own_id, beacon_from(got), taken)
