"""The radio channel: seeded loss and delay, the same in one process and over ROS."""

import heapq
import itertools
import math
import random
from collections import defaultdict
from typing import Generic, TypeVar

from platoon_mpc.control.radio.messages import Message
from platoon_mpc.settings.schema import Settings, vehicle_ids

Item = TypeVar("Item")


class _Link:
    """One direction of a link: its random numbers, and whether it lost its last message."""

    def __init__(self, seed: str) -> None:
        self.draw, self.losing = random.Random(seed).random, False


class Channel:
    """Decides the fate of each message. Every link and direction has its own random stream."""

    def __init__(self, settings: Settings) -> None:
        self._faults = faults = settings.faults
        ids = vehicle_ids(settings)
        ahead = {own: {other} for other, own in itertools.pairwise(ids)}
        # A vehicle that joins has no listed predecessor, so a cut takes all of its links.
        self._cuts = [({cut.vehicle, *ahead.get(cut.vehicle, ())}, cut) for cut in faults.cuts]
        self._links: dict[tuple[int, int], _Link] = {}
        self._end = faults.end or math.inf
        # A two-state chain with the given mean run of losses and the given share of losses.
        self._keep_losing = max(faults.loss, 1.0 - 1.0 / faults.burst)
        self._start_losing = (
            faults.loss * (1.0 - self._keep_losing) / (1.0 - faults.loss)
            if faults.loss < 1.0
            else 1.0
        )

    def delay(self, sender: int, receiver: int, time: float) -> float | None:
        """Seconds until a message sent at ``time`` arrives, or None if it never does."""
        faults, ends = self._faults, (sender, receiver)
        for cut_ends, cut in self._cuts:
            if cut.covers(time) and cut_ends.issubset(ends):
                return None
        if not faults.start <= time < self._end:
            return 0.0
        link = self._links.get(ends)
        if link is None:
            link = self._links[ends] = _Link(f"{faults.seed} radio {ends}")
        link.losing = link.draw() < (self._keep_losing if link.losing else self._start_losing)
        return None if link.losing else faults.delay + faults.jitter * link.draw()


class BeaconsInFlight(Generic[Item]):
    """Holds each beacon that the channel lets through until the first step that can use it."""

    def __init__(self, settings: Settings) -> None:
        self._channel = Channel(settings) if settings.faults.disturb_messages else None
        self._period = settings.control.period
        self._due: dict[int, list[tuple[int, Item]]] = defaultdict(list)

    def send(self, step: int, sender: int, receiver: int, beacon: Item, taken: float = 0.0) -> None:
        """Take a beacon that left at the start of this step.

        A delay adds to the seconds that it has ``taken`` on a real network.
        """
        channel, period = self._channel, self._period
        delay = channel.delay(sender, receiver, step * period) if channel else 0.0
        if delay is not None:
            periods = (delay + taken) / period - 1e-9 if delay else 0.0
            steps = math.ceil(periods) if periods > 1.0 else 1
            self._due[step + steps].append((receiver, beacon))

    def pass_over(self, step: int, sender: int, receiver: int) -> None:
        """Use up the random numbers of a beacon that nobody listened for."""
        if self._channel:
            self._channel.delay(sender, receiver, step * self._period)

    def arrivals(self, step: int) -> list[tuple[int, Item]]:
        """Hand over each receiver and beacon that is due at this step."""
        return self._due.pop(step, [])

    def overdue(self, step: int) -> list[tuple[int, Item]]:
        """Hand over those that were due at earlier steps, and were not asked for then."""
        return [each for due in sorted(self._due) if due < step for each in self._due.pop(due)]


class MessagesInFlight:
    """Holds each message of a conversation that the channel lets through until it arrives."""

    def __init__(self, settings: Settings) -> None:
        self._channel = Channel(settings)
        self._queue: list[tuple[float, int, Message]] = []
        self._order = itertools.count()

    @property
    def next_arrival(self) -> float:
        """When :meth:`pop` is next due, or infinity."""
        return self._queue[0][0] if self._queue else math.inf

    def send(self, message: Message, now: float, time_of_run: float) -> None:
        """Take a message that leaves ``now``, under the faults that hold at ``time_of_run``."""
        delay = self._channel.delay(message.sender, message.receiver, time_of_run)
        if delay is not None:
            heapq.heappush(self._queue, (now + delay, next(self._order), message))

    def pop(self) -> Message:
        """Hand over the message that arrives next."""
        return heapq.heappop(self._queue)[2]
