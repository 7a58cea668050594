"""The topics that exist for viewers. Their messages are made only while someone wants them."""

from collections.abc import Callable
from typing import Any

MARKERS = "markers"
MAP_MARKERS = "map_markers"
OVERVIEW = "overview"
DIAGNOSTICS = "/diagnostics"

RecordMessage = Callable[[str, Any], None]


class LazyPublisher:
    """A publisher that also feeds the recording, if there is one."""

    def __init__(self, node: Any, kind: type, topic: str, record: RecordMessage | None) -> None:
        self._publisher, self._record = node.create_publisher(kind, topic, 10), record

    def offer(self, make: Callable[[], Any]) -> None:
        """Publish what ``make`` returns, unless nobody would get it."""
        heard = self._publisher.get_subscription_count() > 0
        message = make() if heard or self._record else None
        if heard:
            self._publisher.publish(message)
        if self._record:
            self._record(self._publisher.topic_name, message)
