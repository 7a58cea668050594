"""Solver health, summed up between two reports so that no short fault is missed."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field
from enum import IntEnum

from platoon_mpc.control.messages import Status
from platoon_mpc.results.snapshot import Snapshot, StepReport
from platoon_mpc.results.spacing import largest
from platoon_mpc.settings.schema import Settings, deadline


class Level(IntEnum):
    """The levels of diagnostic_msgs/DiagnosticStatus."""

    OK = 0
    WARN = 1
    ERROR = 2
    STALE = 3


VERDICTS = {
    Status.OPTIMAL: (Level.OK, "converged"),
    Status.UNCONVERGED: (Level.WARN, "reached the limit on iterations"),
    Status.DEADLINE: (Level.WARN, "missed the deadline"),
    Status.FALLBACK: (Level.WARN, "predecessor is silent: own sensors only"),
    Status.GUARDED: (Level.WARN, "command limited by the safety check"),
    Status.TOO_CLOSE: (Level.ERROR, "cannot keep the safety distance: braking hard"),
    Status.SOLVER_FAILED: (Level.ERROR, "solver failed"),
    Status.NO_MEASUREMENT: (Level.ERROR, "no measurement: braking hard"),
    Status.SILENT: (Level.STALE, "controller is silent"),
}


def distrust_message(sender: int) -> str:
    """What a follower says while it ignores this sender."""
    return f"distrusts vehicle {sender}, whose beacons are at odds with the radar"


@dataclass(frozen=True)
class Finding:
    """The health of one follower's controller or, with no ``vehicle``, of the platoon."""

    vehicle: int | None
    level: Level
    message: str
    values: dict[str, str] = field(default_factory=dict)


@dataclass
class _Tally:
    worst: Status = Status.OPTIMAL
    slowest: float = math.nan
    steps: int = 0
    late: int = 0
    alone: int = 0
    dropped: int = 0
    distrusts: int | None = None


class Health:
    """Counts run from the start; the worst status and latency from the previous report."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._tallies: dict[int, _Tally] = defaultdict(_Tally)

    def add_answer(self, vehicle: int, answer: StepReport) -> None:
        """Take the answer of the controller with this id."""
        tally, decision = self._tallies[vehicle], answer.decision
        tally.worst = max(tally.worst, decision.status)
        if not tally.slowest > answer.latency:
            tally.slowest = answer.latency
        tally.steps += 1
        tally.late += decision.late
        tally.alone += decision.alone
        tally.dropped += decision.dropped

    def add_distrust(self, vehicle: int, sender: int) -> None:
        """That controller has ignored this sender's beacons in a step."""
        self._tallies[vehicle].distrusts = sender

    def report(self, now: Snapshot | None, stalled: bool = False) -> list[Finding]:
        """The platoon's finding, then each follower's. ``stalled``: ``now`` is no longer news."""
        if now is None:
            return [Finding(None, Level.STALE, "waiting for the run to start")]
        controlled = [index for index, role in enumerate(now.roles) if role.has_radio]
        if stalled:
            everyone = [None, *(now.followers[index].id for index in controlled)]
            return [Finding(own, Level.STALE, "no new vehicle states") for own in everyone]
        ids, collided, standings = now.ids[1:], now.collided, now.standings()
        findings = [
            self._finding(ids[index], now.answers[index], collided[index], standings[index])
            for index in controlled
        ]
        # A vehicle with no controller has no finding, but its collision is the platoon's.
        others = [
            Finding(own, Level.ERROR, "collision")
            for own, role, hit in zip(ids, now.roles, collided, strict=True)
            if hit and not role.has_radio
        ]
        return [self._overall(now, others + findings), *findings]

    def _finding(self, vehicle: int, answer: StepReport, collided: bool, standing: str) -> Finding:
        tally = self._tallies[vehicle]
        worst = max(tally.worst, answer.decision.status)
        level, message = (Level.ERROR, "collision") if collided else VERDICTS[worst]
        distrusts, tally.distrusts = tally.distrusts, None
        if distrusts is not None and level <= Level.WARN:
            level, message = Level.WARN, distrust_message(distrusts)
        latency = answer.latency if math.isnan(tally.slowest) else tally.slowest
        tally.worst, tally.slowest = Status.OPTIMAL, math.nan
        values = {
            "status": worst.name.lower(),
            "step": answer.step,
            "rounds": answer.decision.rounds,
            "messages": answer.decision.messages,
            "latency_s": f"{latency:.4f}",
            "steps": tally.steps,
            "missed_deadlines": tally.late,
            "fallback_steps": tally.alone,
            "dropped_messages": tally.dropped,
            "standing": standing,
            "distrusts": "" if distrusts is None else distrusts,
        }
        return Finding(vehicle, level, message, {key: str(own) for key, own in values.items()})

    def _overall(self, now: Snapshot, findings: list[Finding]) -> Finding:
        control = self._settings.control
        values = {
            "time_s": f"{now.time:.2f}",
            "method": control.method,
            "deadline_s": f"{deadline(control):g}",
            "min_spacing_m": f"{now.spacing.min(initial=math.inf):.2f}",
            "min_gap_m": f"{now.gap.min(initial=math.inf):.2f}",
            "max_spacing_error_m": f"{largest(abs(now.spacing_error)):.3f}",
            "lane": " ".join(map(str, now.ids)),
            "cooperating": " ".join(map(str, itertools.compress(now.ids[1:], now.cooperating))),
        }
        troubled = [finding for finding in findings if finding.level]
        if not troubled:
            return Finding(None, Level.OK, "every controller converged", values)
        # A silent controller is a fact about the platoon, not a lack of news of it.
        worst = max(troubled, key=lambda finding: min(finding.level, Level.ERROR))
        others = f" (and {len(troubled) - 1} more)" if troubled[1:] else ""
        message = f"vehicle {worst.vehicle}: {worst.message}{others}"
        return Finding(None, min(worst.level, Level.ERROR), message, values)
