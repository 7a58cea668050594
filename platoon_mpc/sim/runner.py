"""The closed loop within one process."""

from collections.abc import Generator, Sequence
from typing import Protocol

from platoon_mpc.control.messages import Decision, Measurement
from platoon_mpc.leader.motion import LeaderMotion
from platoon_mpc.results.recording import Recording
from platoon_mpc.sim.fleet import Fleet, OpenFleet


class Solver(Protocol):
    """Whatever turns a step's measurements into commands."""

    def decide(
        self, step: int, measurements: Sequence[Measurement], announced: float
    ) -> list[Decision]:
        """Every follower's decision, front to back, given the leader's announced acceleration."""


def closed_loop(
    motion: LeaderMotion, solver: Solver, fleet: Fleet, recording: Recording
) -> Generator[int, None, None]:
    """Fill ``recording``, yielding each step's number once it is recorded."""
    open_fleet = fleet if isinstance(fleet, OpenFleet) else None
    try:
        for step in range(motion.last_step + 1):
            decisions = solver.decide(step, fleet.measure(), motion.announced.item(step))
            if open_fleet is None:
                recording.append(*fleet.states(), motion.acceleration.item(step), decisions)
            else:
                open_fleet.record(recording, decisions)
            if step < motion.last_step:
                fleet.advance([decision.command for decision in decisions])
            yield step
    finally:
        recording.reported_collisions = fleet.close()
