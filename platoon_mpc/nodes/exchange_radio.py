"""The radio of methods that converse: a topic per link, with the faults applied on sending."""

import array
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from platoon_mpc.control.radio.messages import Message
from platoon_mpc.msg import Exchange
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import Alarm, PlatoonNode
from platoon_mpc.sim.channel import MessagesInFlight


class ExchangeRadio:
    """Sends and receives :class:`Message` values."""

    def __init__(
        self,
        node: PlatoonNode,
        own_id: int,
        neighbours: Iterable[int],
        receive: Callable[[Message], None],
    ) -> None:
        self._node, self._receive = node, receive
        is_faulty = node.settings.faults.disturb_messages
        self._in_flight = MessagesInFlight(node.settings) if is_faulty else None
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
            if self._in_flight is None:
                self._publish(message)
            else:
                # In lockstep the clock is not the run's, so a step's faults are those of its start.
                start = message.step * self._node.period
                self._in_flight.send(message, self._node.elapsed(), start)
                self._release()

    def _release(self) -> None:
        assert self._in_flight is not None
        while (due := self._in_flight.next_arrival) <= self._node.elapsed():
            self._publish(self._in_flight.pop())
        if due < math.inf:
            self._alarm.set(due)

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
