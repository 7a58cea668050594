"""How far DDS looks for other nodes: on this host, or on the whole LAN. This needs no ROS."""

from collections.abc import Mapping

Environment = Mapping[str, str]

# The ports of a domain have room for this many processes on a host.
MOST_PROCESSES = 120

_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
# Humble knows only this name, and later releases warn about it.
_HUMBLE_SWITCH = "ROS_LOCALHOST_ONLY"
NAMED_PEERS = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")


def host_variables(environment: Environment) -> dict[str, str]:
    """What to set so that discovery stays on this host."""
    return {_RANGE: "LOCALHOST", **({_HUMBLE_SWITCH: "1"} if _is_humble(environment) else {})}


def lan_variables(environment: Environment) -> dict[str, str]:
    """What to set so that discovery covers the LAN."""
    has_switch = _is_humble(environment) or _HUMBLE_SWITCH in environment
    return {_RANGE: "SUBNET", **({_HUMBLE_SWITCH: "0"} if has_switch else {})}


def has_own_range(environment: Environment) -> bool:
    """Whether the user chose a range. ROS 2's setup.bash sets SUBNET, so that is no choice."""
    chosen = environment.get(_RANGE, "")
    if _is_humble(environment) or chosen in ("", "LOCALHOST"):
        return False
    return chosen != "SUBNET" or not environment.get("ROS_DISTRO")


def polls_local_ports(environment: Environment) -> bool:
    """Whether discovery goes to a list of this host's ports, and not by multicast."""
    return environment.get(_RANGE) == "LOCALHOST" and not _is_humble(environment)


def is_on_host(environment: Environment) -> bool:
    """Whether nodes with this environment find none on another computer."""
    if any(map(environment.get, NAMED_PEERS)):
        return False
    if _is_humble(environment):
        return environment.get(_HUMBLE_SWITCH) == "1"
    return polls_local_ports(environment)


def _is_humble(environment: Environment) -> bool:
    return environment.get("ROS_DISTRO") == "humble"
