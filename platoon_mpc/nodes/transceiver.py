"""A vehicle's radio: one topic per neighbour and direction, with the run's faults applied."""

import array
import heapq
import itertools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from platoon_mpc.control.radio.messages import Message
from platoon_mpc.msg import Exchange
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import Alarm, PlatoonNode
from platoon_mpc.sim.channel import Channel


class Transceiver:
    """Sends and receives :class:`Message` values."""

    def __init__(
        self,
        node: PlatoonNode,
        own_id: int,
        neighbours: Iterable[int],
        receive: Callable[[Message], None],
    ) -> None:
        self._node, self._receive = node, receive
        self._channel = Channel(node.settings) if node.settings.faults.disturb_messages else None
        self._delayed: list[tuple[float, int, Message]] = []
        self._order = itertools.count()
        self._alarm = Alarm(node, self._release)
        self.publishers = {}
        for other in neighbours:
            self.publishers[other] = node.create_publisher(
                Exchange, topics.link(own_id, other), topics.RADIO
            )
            node.create_subscription(
                Exchange, topics.link(other, own_id), self._decode, topics.RADIO
            )

    def send(self, messages: Iterable[Message]) -> None:
        """Publish each message now, later or never, as the faults have it."""
        for message in messages:
            delay = (
                self._channel.delay(
                    message.sender, message.receiver, message.step * self._node.period
                )
                if self._channel
                else 0.0
            )
            if delay:
                heapq.heappush(
                    self._delayed, (self._node.elapsed() + delay, next(self._order), message)
                )
                self._alarm.set(self._delayed[0][0])
            elif delay is not None:
                self._publish(message)

    def _release(self) -> None:
        while self._delayed and self._delayed[0][0] <= self._node.elapsed():
            self._publish(heapq.heappop(self._delayed)[2])
        if self._delayed:
            self._alarm.set(self._delayed[0][0])

    def _publish(self, message: Message) -> None:
        fields = {**message._asdict(), "data": array.array("d", message.data.tobytes())}
        self.publishers[message.receiver].publish(Exchange(**fields))

    def _decode(self, got: Any) -> None:
        self._receive(
            Message(
                got.run,
                got.sender,
                got.receiver,
                got.step,
                got.round,
                got.received,
                got.retry,
                got.kind,
                np.array(got.data, dtype=np.float64),
                got.repeat,
            )
        )
