"""Solver health as the message that diagnostic_aggregator and rqt_runtime_monitor read."""

from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_msgs.msg import Header

from platoon_mpc.views.health import Finding


def diagnostic_array(findings: list[Finding], namespace: str, stamp: Any) -> Any:
    """Names begin with the namespace, as all platoons of a domain share the one topic."""
    # The aggregator reads a slash as a level of its tree.
    platoon = namespace.replace("/", " ").strip() or "platoon"
    statuses = []
    for finding in findings:
        part = "overall" if finding.vehicle is None else f"controller_{finding.vehicle}"
        statuses.append(
            DiagnosticStatus(
                level=bytes([finding.level]),
                name=f"{platoon}: {part}",
                message=finding.message,
                hardware_id=platoon if finding.vehicle is None else f"vehicle_{finding.vehicle}",
                values=[KeyValue(key=key, value=value) for key, value in finding.values.items()],
            )
        )
    return DiagnosticArray(header=Header(stamp=stamp), status=statuses)
