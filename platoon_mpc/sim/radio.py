"""Seeded loss and delay of vehicle-to-vehicle messages, the same in process and over ROS."""

import itertools
import math
import random

import numpy as np

from platoon_mpc.control.radio.messages import ANNOUNCEMENT, Message
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.settings.schema import Settings, vehicle_ids


def announcement(run: int, follower: int, step: int, acceleration: float) -> Message:
    """The leader's one message of a step."""
    return Message(
        run, LEADER_ID, follower, step, 0, 0, False, ANNOUNCEMENT, np.array([acceleration])
    )


def asks_again(message: Message, latest: Message) -> bool:
    """Whether follower 1 is telling the leader that it lacks the ``latest`` announcement."""
    return (message.run, message.step, message.received) == (latest.run, latest.step, 0)


class _Link:
    """One direction of a link: its random numbers, and whether it lost its last message."""

    def __init__(self, seed: str) -> None:
        self.draw, self.losing = random.Random(seed).random, False


class Radio:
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

    def delay(self, message: Message, time: float) -> float | None:
        """Seconds until a message sent at ``time`` arrives, or None if it never does."""
        return self.fate(message.sender, message.receiver, time)

    def fate(self, sender: int, receiver: int, time: float) -> float | None:
        """:meth:`delay` for whatever this receiver is sent."""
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
