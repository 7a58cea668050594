"""Configure DDS for a node's process. A configuration of the user's own always wins."""

import atexit
import os
import tempfile
from pathlib import Path

from platoon_mpc.nodes.discovery_range import MOST_PROCESSES, polls_local_ports

_SHIPPED = Path(__file__).with_name("fastdds.xml")
# By the name of its package: Fast DDS 2 in Humble and Jazzy, and 3, which warns about the first.
_VARIABLES = {
    "fastrtps": "FASTRTPS_DEFAULT_PROFILES_FILE",
    "fastdds": "FASTDDS_DEFAULT_PROFILES_FILE",
}
_POLLED_BY_ROS = 32


def choose_dds_profile() -> None:
    """Call before rclpy starts. It lets two platoons' processes fit in a domain on one host."""
    # Cyclone DDS caps the processes on a host whatever the discovery range.
    limit = f"<MaxAutoParticipantIndex>{MOST_PROCESSES - 1}</MaxAutoParticipantIndex>"
    os.environ.setdefault("CYCLONEDDS_URI", f"<Discovery>{limit}</Discovery>")
    if any(name in os.environ for name in _VARIABLES.values()):
        return
    domain, profile = os.environ.get("ROS_DOMAIN_ID") or "0", _SHIPPED
    if polls_local_ports(os.environ) and domain.isdecimal():
        descriptor, name = tempfile.mkstemp(prefix="platoon_mpc_", suffix=".xml")
        profile = Path(name)
        atexit.register(profile.unlink, missing_ok=True)
        with open(descriptor, "w", encoding="utf-8") as file:
            file.write(_polling_every_port(int(domain)))
    os.environ.update(dict.fromkeys(_variables_read(), str(profile)))


def _variables_read() -> list[str]:
    """That of the installed Fast DDS, or both if it is not among ROS 2's packages."""
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    installed = [
        variable
        for package, variable in _VARIABLES.items()
        if any(Path(prefix, "share", package, "cmake").is_dir() for prefix in prefixes)
    ]
    return installed or list(_VARIABLES.values())


def discovery_port(domain: int, process: int) -> int:
    """Where a host's process of this number listens for others, by the RTPS standard."""
    return 7410 + 250 * domain + 2 * process


def _polling_every_port(domain: int) -> str:
    ports = (discovery_port(domain, each) for each in range(_POLLED_BY_ROS, MOST_PROCESSES))
    peers = "".join(
        f"<locator><udpv4><address>127.0.0.1</address><port>{port}</port></udpv4></locator>"
        for port in ports
        if port < 2**16
    )
    builtin = f"<builtin><initialPeersList>{peers}</initialPeersList></builtin>"
    return _SHIPPED.read_text(encoding="utf-8").replace("<rtps>", f"<rtps>{builtin}")
