"""What happened in a run, step by step."""

import operator
from collections.abc import Sequence

import numpy as np

from platoon_mpc.control.messages import Decision
from platoon_mpc.results.spacing import least_spacing
from platoon_mpc.settings.schema import Settings
from platoon_mpc.support.types import Array

EFFORT = np.dtype(
    [
        ("status", np.int8),
        ("alone", np.bool_),
        ("late", np.bool_),
        ("rounds", np.int32),
        ("messages", np.int32),
        ("numbers", np.int32),
        ("dropped", np.int32),
    ]
)
_effort_of = operator.attrgetter(*(EFFORT.names or ()))


class Recording:
    """``position``, ``speed`` and ``command`` are indexed [step, vehicle], the leader first.

    ``effort`` has an :data:`EFFORT` record per [step, follower]. ``latency`` holds, over ROS, the
    seconds from each step's start to its last command.
    """

    def __init__(self, settings: Settings, last_step: int) -> None:
        self.settings, self.last_step = settings, last_step
        followers = len(settings.platoon.followers)
        self._motion = np.zeros((3, last_step + 1, followers + 1))
        self._effort = np.zeros((last_step + 1, followers), EFFORT)
        self.rows = 0
        self.latency: list[float] = []
        self.reported_collisions: set[int] = set()
        self.finer_least_spacing: Array | None = None

    def append(
        self,
        position: Sequence[float],
        speed: Sequence[float],
        leader_acceleration: float,
        decisions: Sequence[Decision],
    ) -> None:
        """Add the next step."""
        commands = [leader_acceleration] + [decision.command for decision in decisions]
        self._motion[:, self.rows] = position, speed, commands
        self._effort[self.rows] = list(map(_effort_of, decisions))
        self.rows += 1

    @property
    def complete(self) -> bool:
        """Whether the run reached its last step."""
        return self.rows > self.last_step

    @property
    def time(self) -> Array:
        """Seconds at each step."""
        return np.round(self.settings.control.period * np.arange(self.rows, dtype=np.float64), 9)

    @property
    def position(self) -> Array:
        """Metres from the leader's starting point."""
        return self._motion[0, : self.rows]

    @property
    def speed(self) -> Array:
        """Metres per second."""
        return self._motion[1, : self.rows]

    @property
    def command(self) -> Array:
        """m/s², applied from each step on. The leader's is its acceleration."""
        return self._motion[2, : self.rows]

    @property
    def effort(self) -> np.ndarray:
        """How each command came about."""
        return self._effort[: self.rows]

    @property
    def spacing(self) -> Array:
        """Metres, front to front, indexed [step, follower]."""
        return self.position[:, :-1] - self.position[:, 1:]

    @property
    def spacing_error(self) -> Array:
        """Spacing less Δ + headway × speed, indexed [step, follower]."""
        platoon = self.settings.platoon
        return self.spacing - platoon.spacing - platoon.headway * self.speed[:, 1:]

    def least_spacing(self) -> Array:
        """Each follower's least spacing at any instant."""
        if self.finer_least_spacing is not None:
            return np.minimum(self.finer_least_spacing, self.spacing.min(axis=0))
        return least_spacing(self.position, self.speed, self.settings.control.period)
