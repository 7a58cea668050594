"""One leader to a namespace, and one node of each kind to a vehicle. A second is refused."""

import contextlib
import errno
import hashlib
import os
import secrets
import socket
import sys
import time

from rclpy.node import Node
from std_msgs.msg import Empty

from platoon_mpc.nodes.discovery import DiscoveryEnd
from platoon_mpc.nodes.discovery_range import is_on_host
from platoon_mpc.support.errors import InputError

# Fast DDS may first hear of a node by its next announcement, and those are 3 s apart.
_SHORTEST_SEARCH, _SEARCH_INTERVAL = 4.5, 0.05


class TakenError(InputError):
    """Another node was there first."""

    def __init__(self, node: Node, part: str) -> None:
        super().__init__(
            f"{node.get_namespace()} has a {part} already, whose run goes on; "
            "give this platoon another --namespace or ROS_DOMAIN_ID"
        )


def lock_part(node: Node, part: str, topic: str, ask_network: bool) -> contextlib.ExitStack:
    """Raise unless ``node`` alone plays this part. Keep the result for as long as it does.

    The part's holder is the node that publishes on ``topic``. To ``ask_network`` for one on
    another computer takes a while.
    """
    with contextlib.ExitStack() as held:
        can_lock = sys.platform == "linux"
        if can_lock and not _lock_on_host(node, topic, held):
            raise TakenError(node, part)
        is_settled = can_lock and is_on_host(os.environ)
        if ask_network and not is_settled and _is_taken_elsewhere(node, topic):
            raise TakenError(node, part)
        return held.pop_all()


def _lock_on_host(node: Node, topic: str, held: contextlib.ExitStack) -> bool:
    """An abstract socket's name is taken at once, however busy the host, and ends with us."""
    place = f"{node.context.get_domain_id()} {node.get_namespace()} {topic}"
    lock = held.enter_context(socket.socket(socket.AF_UNIX))
    try:
        lock.bind(f"\0platoon_mpc_{hashlib.sha256(place.encode()).hexdigest()}")
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            return False
        raise
    return True


def _is_taken_elsewhere(node: Node, topic: str) -> bool:
    """Whether another node publishes on ``topic``, or began this same search before ours did."""
    topic = node.resolve_topic_name(topic)
    own = sum(publisher.topic_name == topic for publisher in node.publishers)
    # A hidden topic with no messages: its name is the ticket.
    prefix = f"{topic}/_claim_"
    ticket = f"{prefix}{time.time_ns():020d}_{secrets.token_hex(4)}"
    node.create_publisher(Empty, ticket, 1)
    discovery, earliest_end = DiscoveryEnd(), time.monotonic() + _SHORTEST_SEARCH
    while time.monotonic() < earliest_end or not discovery.has_come():
        time.sleep(_SEARCH_INTERVAL)
        names = (name for name, _ in node.get_topic_names_and_types())
        is_behind = any(name.startswith(prefix) and name < ticket for name in names)
        if is_behind or node.count_publishers(topic) > own:
            return True
    return False
