"""The radio channel: seeded loss and delay, the same in one process and over ROS."""

import heapq
import itertools
import math
import random
from collections import defaultdict, deque
from collections.abc import Iterable
from typing import Generic, TypeVar

from platoon_mpc.control.radio.messages import Message
from platoon_mpc.settings.schema import Settings, vehicle_ids

Item = TypeVar("Item")
LOST = -1.0

# A flood of messages must not fill the memory.
_MOST_HELD = 4096


class _Link:
    """One direction of a link: its random numbers, and whether it lost its last message."""

    def __init__(self, seed: int, ends: tuple[int, int]) -> None:
        self.draw, self.losing = random.Random(f"{seed} radio {ends}").random, False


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
        [delay] = self.delays([(sender, receiver)], time)
        return None if delay == LOST else delay

    def delays(self, links: Iterable[tuple[int, int]], time: float) -> list[float]:
        """The same for a message from each sender to its receiver, with :data:`LOST` for None."""
        faults, known, delays = self._faults, self._links, []
        cuts = [ends for ends, cut in self._cuts if cut.covers(time)] if self._cuts else ()
        is_disturbed = faults.start <= time < self._end
        for ends in links:
            if cuts and any(cut.issubset(ends) for cut in cuts):
                delays.append(LOST)
            elif is_disturbed:
                link = known.get(ends) or known.setdefault(ends, _Link(faults.seed, ends))
                draw = link.draw
                link.losing = draw() < (self._keep_losing if link.losing else self._start_losing)
                delays.append(LOST if link.losing else faults.delay + faults.jitter * draw())
            else:
                delays.append(0.0)
        return delays


def steps_in_flight(delay: float, period: float) -> int:
    """From a beacon's step until the first that can use it. It is 0 for one that is lost."""
    return 0 if delay == LOST else max(math.ceil(delay / period - 1e-9), 1)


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
        [delay] = channel.delays([(sender, receiver)], step * period) if channel else [0.0]
        if delay != LOST:
            steps = steps_in_flight(delay + taken, period) if delay else 1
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


class Inbox(Generic[Item]):
    """Holds what one vehicle has received until the channel lets it through, on its own clock."""

    def __init__(self, settings: Settings, own_id: int) -> None:
        self._channel = Channel(settings) if settings.faults.disturb_messages else None
        self._own_id = own_id
        self._held: deque[tuple[float, float, Item]] = deque(maxlen=_MOST_HELD)

    def put(self, sender: int, item: Item, now: float, time_of_run: float) -> None:
        """Take what has come ``now``, under the faults that hold at ``time_of_run``."""
        delay = self._channel.delay(sender, self._own_id, time_of_run) if self._channel else 0.0
        if delay is not None:
            self._held.append((now + delay, delay, item))

    def take(self, now: float) -> list[tuple[float, Item]]:
        """Hand over all that is not held back any longer, with the times of arrival."""
        due = [(time, item) for time, delay, item in self._held if time <= now or not delay]
        self._held = deque((each for each in self._held if each[0] > now and each[1]), _MOST_HELD)
        return sorted(due, key=lambda each: each[0])
