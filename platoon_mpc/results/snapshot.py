"""The platoon at one instant, which is what every live view shows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from platoon_mpc.control.messages import Decision, Status
from platoon_mpc.control.radio.messages import NO_DATA
from platoon_mpc.model.gap import gap
from platoon_mpc.model.vehicle import LEADER_ID, Vehicle
from platoon_mpc.results.lane import Occupant, Role, standing
from platoon_mpc.results.recording import Recording
from platoon_mpc.settings.schema import Settings, vehicle_lengths
from platoon_mpc.support.types import Array

_DECISION = [name for name in Decision._fields if name not in ("plan", "distrusts")]


@dataclass(frozen=True)
class StepReport:
    """A controller's word on one step. Only ROS nodes tell the last three values."""

    step: int
    decision: Decision
    safe_spacing: float = math.nan
    latency: float = math.nan
    desired_spacing: float = math.nan


@dataclass(frozen=True)
class Snapshot:
    """``position``, ``speed`` and ``command`` begin with the leader; all else with follower 1."""

    settings: Settings
    time: float
    position: Array
    speed: Array
    command: Array
    answers: list[StepReport]
    lane: Sequence[Occupant]
    logged_error: Array | None = None

    @property
    def followers(self) -> Sequence[Vehicle]:
        """Whoever is in the lane behind the leader."""
        return [own.vehicle for own in self.lane]

    @property
    def ids(self) -> list[int]:
        """Ids by place in line, the leader's first."""
        return [LEADER_ID, *(car.id for car in self.followers)]

    @property
    def lengths(self) -> list[float]:
        """Lengths by place in line, the leader's first."""
        return [vehicle_lengths(self.settings.platoon)[0], *(car.length for car in self.followers)]

    @property
    def roles(self) -> list[Role]:
        """Each follower's role."""
        return [own.role for own in self.lane]

    @property
    def cooperating(self) -> list[bool]:
        """Whether each follower drives by the messages of the vehicle ahead."""
        pairs = zip(self.lane, self.answers, strict=True)
        return [own.cooperates(answer.decision) for own, answer in pairs]

    def standings(self) -> list[str]:
        """Each follower's role or, for a member, whether it is `cooperating` or `alone`."""
        return list(map(standing, self.roles, self.cooperating))

    @property
    def spacing(self) -> Array:
        """Metres, front to front."""
        return self.position[:-1] - self.position[1:]

    @property
    def gap(self) -> Array:
        """Metres from each follower's nose to the tail ahead."""
        return gap(self.spacing, np.array(self.lengths[:-1]))

    @property
    def spacing_error(self) -> Array:
        """Spacing less the desired one; NaN where none is desired."""
        if self.logged_error is not None:
            return self.logged_error
        platoon = self.settings.platoon
        places = zip(self.lane, self.lengths[:-1], self.speed[1:].tolist(), strict=True)
        return self.spacing - np.array([own.desired(platoon, *at) for own, *at in places])

    @property
    def collided(self) -> np.ndarray:
        """Whether each follower overlaps the vehicle ahead."""
        return self.gap < 0.0

    def modes(self) -> list[str]:
        """Each follower's status as in trajectory.csv, its role if it has none, or `collision`."""
        return [
            "collision"
            if hit
            else (answer.decision.status if role.has_radio else role).name.lower()
            for answer, role, hit in zip(self.answers, self.roles, self.collided, strict=True)
        ]

    def overview(self) -> dict[str, Any]:
        """The fields of an Overview message, apart from ``run``."""
        return {
            "time": self.time,
            "vehicle": self.ids,
            "position": self.position.tolist(),
            "speed": self.speed.tolist(),
            "command": self.command.tolist(),
            "spacing": [0.0, *self.spacing.tolist()],
            "spacing_error": [0.0, *np.nan_to_num(self.spacing_error).tolist()],
            "status": [0, *(int(answer.decision.status) for answer in self.answers)],
        }

    def lane_fields(self) -> dict[str, Any]:
        """The fields of a Lane message, apart from ``run``."""
        return {
            "time": self.time,
            "vehicle": self.ids,
            "length": self.lengths,
            "role": [int(role) for role in (Role.HEAD, *self.roles)],
            "cooperating": [False, *map(bool, self.cooperating)],
        }


def snapshot_of(run: Recording, step: int) -> Snapshot:
    """One step of a recording."""
    rows, time = run.rows_at(step), round(step * run.settings.control.period, 9)
    own = rows[1:]
    answers = [
        StepReport(step, Decision(command, Status(status), NO_DATA, *effort))
        for command, status, *effort in own[_DECISION].tolist()
    ]
    lane = [
        Occupant(run.followers[vehicle - 1], Role(role), cooperating=cooperating)
        for vehicle, role, cooperating in own[["vehicle", "role", "cooperating"]].tolist()
    ]
    motion = rows["position"], rows["speed"], rows["command"]
    return Snapshot(run.settings, time, *motion, answers, lane, own["spacing_error"])
