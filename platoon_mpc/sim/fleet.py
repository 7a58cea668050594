"""What moves the followers in a run within one process."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from platoon_mpc.control.messages import Decision, Measurement
from platoon_mpc.leader.motion import LeaderMotion
from platoon_mpc.results.recording import Recording
from platoon_mpc.settings.schema import Settings
from platoon_mpc.sim.placement import starting_line
from platoon_mpc.sim.plant import Plant


class Fleet(Protocol):
    """All vehicles of a run. Lists of states begin with the leader; the others with follower 1."""

    def states(self) -> tuple[list[float], list[float]]:
        """Positions and speeds."""

    def measure(self) -> list[Measurement]:
        """What each follower senses."""

    def advance(self, commands: Sequence[float]) -> None:
        """Move on by one period."""

    def close(self) -> set[int]:
        """End the run. Returns the ids of followers that the simulator itself saw collide."""


@runtime_checkable
class OpenFleet(Fleet, Protocol):
    """A fleet that vehicles enter and leave. Its lists hold those that are in the lane."""

    def record(self, recording: Recording, decisions: Sequence[Decision]) -> None:
        """Append this step, with who is in the lane."""


class ModelFleet:
    """Our own plants, taking the paper's exact step."""

    def __init__(self, settings: Settings, motion: LeaderMotion) -> None:
        self._motion, self._period, self._step = motion, settings.control.period, 0
        line = starting_line(settings, float(motion.speed[0]))
        self.plants = [
            Plant(vehicle, settings, *start)
            for vehicle, start in zip(settings.platoon.followers, line, strict=True)
        ]
        self._states = self._gather()

    def states(self) -> tuple[list[float], list[float]]:
        """Positions and speeds."""
        return self._states

    def measure(self) -> list[Measurement]:
        """What each follower senses."""
        return list(map(Plant.measure, self.plants, *self.states()))

    def advance(self, commands: Sequence[float]) -> None:
        """Move on by one period."""
        self._step, period = self._step + 1, self._period
        for plant, command in zip(self.plants, commands, strict=True):
            plant.advance(command, period)
        self._states = self._gather()

    def close(self) -> set[int]:
        """End the run. Collisions of these plants are found from the recording."""
        return set()

    def _gather(self) -> tuple[list[float], list[float]]:
        motion, step = self._motion, self._step
        return (
            [motion.position.item(step)] + [plant.position for plant in self.plants],
            [motion.speed.item(step)] + [plant.speed for plant in self.plants],
        )
