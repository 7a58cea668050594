"""What happened in a run, step by step."""

import operator
from collections.abc import Sequence

import numpy as np

from platoon_mpc.control.messages import Decision
from platoon_mpc.model.gap import gap
from platoon_mpc.model.vehicle import LEADER_ID, Vehicle
from platoon_mpc.results.lane import OUT, Lane, Manoeuvre, Occupant, Role, fixed_lane, usual_role
from platoon_mpc.results.spacing import least_spacing
from platoon_mpc.settings.schema import (
    MAX_ROWS,
    Settings,
    all_vehicles,
    has_traffic,
    vehicle_lengths,
)
from platoon_mpc.support.errors import InputError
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
_PRESENCE = np.dtype(
    [("place", np.int32), ("role", np.int8), ("cooperating", np.bool_), ("desired", np.float64)]
)
_ABSENT = np.array((OUT, Role.MEMBER, False, np.nan), _PRESENCE)
_NO_EFFORT = np.zeros((), EFFORT).item()
_effort_of = operator.attrgetter(*(EFFORT.names or ()))


class Recording:
    """``position``, ``speed`` and ``command`` are indexed [step, vehicle], the leader first.

    ``effort`` has an :data:`EFFORT` record per [step, follower]. ``latency`` holds, over ROS, the
    seconds from each step's start to its last command.

    In open traffic there is a column for each vehicle that was ever in the lane, in the order of
    their coming, and it holds NaN while that vehicle is out of it.
    """

    def __init__(self, settings: Settings, last_step: int) -> None:
        self.settings, self.last_step = settings, last_step
        _check_size(settings, last_step)
        self.followers = list(settings.platoon.followers)
        followers = len(self.followers)
        self._motion = np.zeros((3, last_step + 1, followers + 1))
        self._effort = np.zeros((last_step + 1, followers), EFFORT)
        self._presence: np.ndarray | None = None
        self._columns: dict[int, int] = {}
        self.rows = 0
        self.manoeuvres: list[Manoeuvre] = []
        self.skipped_events: list[str] = []
        self.latency: list[float] = []
        self.reported_collisions: set[int] = set()
        self.finer_least_spacing: Array | None = None

    def append(
        self,
        position: Sequence[float],
        speed: Sequence[float],
        leader_acceleration: float,
        decisions: Sequence[Decision],
        lane: Sequence[Occupant] | None = None,
    ) -> None:
        """Add the next step. Each sequence lists those in the lane, front to back.

        ``lane`` says who is behind the leader, if that is not just the settings' followers.
        """
        commands = [leader_acceleration] + [decision.command for decision in decisions]
        if lane is None and self._presence is None:
            self._motion[:, self.rows] = position, speed, commands
            self._effort[self.rows] = list(map(_effort_of, decisions))
        else:
            lane = self._listed() if lane is None else lane
            line = self._note_lane(lane, speed, decisions)
            self._motion[:, self.rows] = np.nan
            self._motion[:, self.rows, line] = position, speed, commands
            self._effort[self.rows, line[1:] - 1] = [
                _effort_of(decision) if own.role.has_radio else _NO_EFFORT
                for own, decision in zip(lane, decisions, strict=True)
            ]
        self.rows += 1

    def _listed(self) -> list[Occupant]:
        return [Occupant(car, usual_role(car)) for car in self.settings.platoon.followers]

    def _note_lane(
        self, lane: Sequence[Occupant], speed: Sequence[float], decisions: Sequence[Decision]
    ) -> np.ndarray:
        """Returns the columns of the leader and of ``lane``."""
        if self._presence is None:
            self._presence = self._presence_so_far()
            self._columns = {own: column for column, own in enumerate(self.ids)}
        for own in lane:
            if own.vehicle.id not in self._columns:
                self._admit(own.vehicle)
        line = np.array([0, *(self._columns[own.vehicle.id] for own in lane)])
        platoon = self.settings.platoon
        self._presence[self.rows, line] = [(0, Role.HEAD, False, np.nan)] + [
            (place, own.role, own.cooperates(decision), own.desired(platoon, speed[place]))
            for place, (own, decision) in enumerate(zip(lane, decisions, strict=True), 1)
        ]
        return line

    def _presence_so_far(self) -> np.ndarray:
        presence = np.full(self._motion.shape[1:], _ABSENT)
        for name, values in self.lane._asdict().items():
            presence[name][: self.rows] = values
        presence["desired"][: self.rows, 1:] = self.spacing - self.spacing_error
        return presence

    def _admit(self, vehicle: Vehicle) -> None:
        assert self._presence is not None
        used = len(self._columns)
        if used == self._motion.shape[2]:
            # Copying for each newcomer alone would take quadratic time in dense traffic.
            more = len(all_vehicles(self.settings)) + 1 - used
            more = more if more > 0 else 1 + used // 4
            self._motion = _widened(self._motion, more, np.array(np.nan))
            self._effort = _widened(self._effort, more, np.zeros((), EFFORT))
            self._presence = _widened(self._presence, more, _ABSENT)
        self._columns[vehicle.id] = used
        self.followers.append(vehicle)

    @property
    def has_traffic(self) -> bool:
        """Whether the run has events, human drivers or other vehicles than the settings list."""
        return self._presence is not None or has_traffic(self.settings)

    @property
    def ids(self) -> list[int]:
        """The id of each column, the leader's first."""
        return [LEADER_ID, *(car.id for car in self.followers)]

    @property
    def lengths(self) -> Array:
        """The length of each column's vehicle, the leader's first."""
        leader = vehicle_lengths(self.settings.platoon)[0]
        return np.array([leader, *(car.length for car in self.followers)])

    @property
    def lane(self) -> Lane:
        """Who is where, and in what role."""
        if self._presence is not None:
            return Lane(*(self._used(self._presence[name]) for name in Lane._fields))
        roles = [Role.HEAD, *map(usual_role, self.followers)]
        return fixed_lane(roles, ~self.effort["alone"])

    def _used(self, values: np.ndarray) -> np.ndarray:
        return values[: self.rows, : len(self.followers) + 1]

    def line(self, step: int) -> np.ndarray:
        """The columns of those in the lane at a step, front to back."""
        return (
            np.arange(len(self.followers) + 1) if self._presence is None else self.lane.line(step)
        )

    def occupants(self, step: int) -> list[Occupant] | None:
        """A step's ``lane``, as :meth:`append` takes it."""
        if self._presence is None:
            return self._listed() if self.has_traffic else None
        columns = self.line(step)[1:]
        return [
            Occupant(self.followers[column - 1], Role(role), desired, cooperating)
            for column, (_, role, cooperating, desired) in zip(
                columns.tolist(), self._presence[step, columns].tolist(), strict=True
            )
        ]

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
        return self._used(self._motion[0])

    @property
    def speed(self) -> Array:
        """Metres per second."""
        return self._used(self._motion[1])

    @property
    def command(self) -> Array:
        """m/s², applied from each step on. The leader's is its acceleration."""
        return self._used(self._motion[2])

    @property
    def effort(self) -> np.ndarray:
        """How each command came about."""
        return self._effort[: self.rows, : len(self.followers)]

    @property
    def spacing(self) -> Array:
        """Metres, front to front, indexed [step, follower]."""
        return self._of_ahead(self.position) - self.position[:, 1:]

    @property
    def gap(self) -> Array:
        """Metres, bumper to bumper, indexed [step, follower]."""
        return gap(self.spacing, self._of_ahead(self.lengths))

    def _of_ahead(self, values: Array) -> Array:
        return values[..., :-1] if self._presence is None else self.lane.of_ahead(values)

    @property
    def spacing_error(self) -> Array:
        """Spacing less the desired one, indexed [step, follower]; NaN where none is desired."""
        if self._presence is not None:
            return self.spacing - self._used(self._presence["desired"])[:, 1:]
        platoon = self.settings.platoon
        return self.spacing - platoon.spacing - platoon.headway * self.speed[:, 1:]

    def least_spacing(self) -> Array:
        """Each follower's least spacing at any instant."""
        return self.least_room()[0]

    def least_gap(self) -> Array:
        """Each follower's least gap at any instant. Below zero, it has collided."""
        return self.least_room()[1]

    def least_room(self) -> tuple[Array, Array]:
        """:meth:`least_spacing` and :meth:`least_gap`."""
        period = self.settings.control.period
        if self._presence is not None:
            return self.lane.least_room(self.position, self.speed, self.lengths, period)
        if self.finer_least_spacing is not None:
            least = np.minimum(self.finer_least_spacing, self.spacing.min(axis=0))
        else:
            least = least_spacing(self.position, self.speed, period)
        return least, gap(least, self.lengths[:-1])


def _check_size(settings: Settings, last_step: int) -> None:
    vehicles = len(all_vehicles(settings)) + 1
    if last_step > MAX_ROWS // vehicles:
        raise InputError(
            f"{last_step:,} steps are over the limit of {MAX_ROWS // vehicles:,} for the "
            f"{vehicles:,} vehicles of this platoon and its events; lower --duration"
        )


def _widened(values: np.ndarray, more: int, filling: np.ndarray) -> np.ndarray:
    return np.concatenate((values, np.full((*values.shape[:-1], more), filling)), axis=-1)
