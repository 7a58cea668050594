"""What the two kinds of radio share: an outbox, and counts of the traffic."""

from collections import Counter
from typing import Any


class Port:
    """A vehicle's end of the radio, in one run. ``dropped`` counts bad messages by reason."""

    def __init__(self, run: int) -> None:
        self.run, self.step = run, -1
        self.outbox: list[Any] = []
        self.dropped: Counter[str] = Counter()
        self._messages = self._numbers = self._drops = 0

    def begin(self, step: int) -> None:
        """A period opens."""
        raise NotImplementedError

    def accept(self, message: Any) -> bool:
        """Check a message. True if the present step can go on with it."""
        raise NotImplementedError

    def idle_retries(self) -> int:
        """How many of the coming retries would do nothing, as things stand."""
        return 0

    def post(self, message: Any) -> None:
        """Queue a message."""
        self.outbox.append(message)
        self._messages += 1
        self._numbers += len(message.data)

    def take_outbox(self) -> list[Any]:
        """The messages queued since the last call."""
        messages, self.outbox = self.outbox, []
        return messages

    def take_counts(self) -> tuple[int, int, int]:
        """Messages sent, the numbers in them, and messages dropped, since the last call."""
        counts = self._messages, self._numbers, self._drops
        self._messages = self._numbers = self._drops = 0
        return counts

    def _drop(self, reason: str) -> bool:
        self.dropped[reason] += 1
        self._drops += 1
        return False
