"""The platoon at one instant, which is what every live view shows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from platoon_mpc.control.messages import Decision, Status, silent_decision
from platoon_mpc.control.radio.messages import NO_DATA
from platoon_mpc.model.gap import gap
from platoon_mpc.model.vehicle import LEADER_ID, Vehicle
from platoon_mpc.results.lane import Occupant, Role, standing
from platoon_mpc.results.recording import Recording
from platoon_mpc.settings.schema import Settings, vehicle_lengths
from platoon_mpc.support.types import Array

# Ticks kept while a vehicle's state is missing. A dead plant must not fill the memory.
_MOST_PENDING = 1000
_DECISION = [name for name in Decision._fields if name != "plan"]


@dataclass(frozen=True)
class Answer:
    """A controller's word on one step. Only ROS nodes tell the last two values."""

    step: int
    decision: Decision
    safe_spacing: float = math.nan
    latency: float = math.nan


@dataclass(frozen=True)
class Snapshot:
    """``position``, ``speed`` and ``command`` begin with the leader; all else with follower 1.

    ``lane`` says who is behind the leader, if that is not just the settings' followers.
    """

    settings: Settings
    time: float
    position: Array
    speed: Array
    command: Array
    answers: list[Answer]
    lane: Sequence[Occupant] | None = None

    @property
    def followers(self) -> Sequence[Vehicle]:
        """Whoever is in the lane behind the leader."""
        if self.lane is None:
            return self.settings.platoon.followers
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
        if self.lane is None:
            return [Role.MEMBER] * len(self.answers)
        return [own.role for own in self.lane]

    @property
    def cooperating(self) -> list[bool]:
        """Whether each follower drives by the messages of the vehicle ahead."""
        if self.lane is None:
            return [not answer.decision.alone for answer in self.answers]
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
        platoon = self.settings.platoon
        if self.lane is None:
            return self.spacing - platoon.spacing - platoon.headway * self.speed[1:]
        pairs = zip(self.lane, self.speed[1:].tolist(), strict=True)
        return self.spacing - np.array([own.desired(platoon, speed) for own, speed in pairs])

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
    own, position = rows[1:], rows["position"]
    answers = [
        Answer(step, Decision(command, Status(status), NO_DATA, *effort))
        for command, status, *effort in own[_DECISION].tolist()
    ]
    desired = (-np.diff(position) - own["spacing_error"]).tolist()
    lane = [
        Occupant(run.followers[vehicle - 1], Role(role), spacing, cooperating)
        for (vehicle, role, cooperating), spacing in zip(
            own[["vehicle", "role", "cooperating"]].tolist(), desired, strict=True
        )
    ]
    motion = position, rows["speed"], rows["command"]
    return Snapshot(run.settings, time, *motion, answers, lane if run.has_traffic else None)


class Watch:
    """Keeps the newest instant at which every vehicle's state is known.

    Mixing instants would not do: 50 ms between two states is over a metre of spacing.
    """

    def __init__(self, settings: Settings, ticks_per_step: int) -> None:
        self._settings, self._ticks_per_step = settings, ticks_per_step
        self._vehicles = len(settings.platoon.followers) + 1
        self._pending: dict[int, dict[int, tuple[float, float, float]]] = {}
        self._newest: dict[int, tuple[float, float, float]] = {}
        self._answers: dict[int, Answer] = {}
        self._whole: Snapshot | None = None
        self.tick = -1

    def add_state(
        self, place: int, tick: int, position: float, speed: float, command: float
    ) -> None:
        """Take one vehicle's state. One that is not finite is left out."""
        if tick <= self.tick or not math.isfinite(position + speed + command):
            return
        states = self._pending.setdefault(tick, {})
        states[place] = position, speed, command
        if len(states) == self._vehicles:
            self.tick, self._newest = tick, states
            self._pending = {later: own for later, own in self._pending.items() if later > tick}
        elif len(self._pending) > _MOST_PENDING:
            del self._pending[next(iter(self._pending))]

    def add_answer(self, place: int, answer: Answer) -> None:
        """Take one follower's answer."""
        self._answers[place] = answer

    def add_snapshot(self, now: Snapshot) -> None:
        """Take a whole instant, from a source that knows who is in the lane."""
        self._whole = now
        self.tick = round(now.time * self._ticks_per_step / self._settings.control.period)

    def snapshot(self) -> Snapshot | None:
        """None until every vehicle has been heard of, or is overdue."""
        if self._whole or self.tick < 0:
            return self._whole
        step, answers = self.tick // self._ticks_per_step, []
        position, speed, command = np.array([self._newest[i] for i in range(self._vehicles)]).T
        for place in range(1, self._vehicles):
            answer = self._answers.get(place)
            # This step's answer may still be on its way; the one before is owed by now.
            if (answer.step if answer else -1) < step - 1:
                answer = Answer(step, silent_decision(command.item(place)))
            if answer is None:
                return None
            answers.append(answer)
        time = round(self.tick * self._settings.control.period / self._ticks_per_step, 9)
        return Snapshot(self._settings, time, position, speed, command, answers)
