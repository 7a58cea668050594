"""Write a run's log step by step, in memory that follows the vehicles that are present."""

import math
import struct
from array import array
from collections.abc import Sequence

import numpy as np

from platoon_mpc.control.messages import Decision, Status
from platoon_mpc.control.radio.messages import NO_DATA
from platoon_mpc.model.vehicle import LEADER_ID, Vehicle, road_load
from platoon_mpc.readers.roads.reading import road_of
from platoon_mpc.results.distrust import DistrustLog
from platoon_mpc.results.lane import Manoeuvre, Occupant, Role, listed_lane
from platoon_mpc.results.log import ROW, Body, Log
from platoon_mpc.settings.schema import Settings, desired_spacing, has_traffic, vehicle_lengths
from platoon_mpc.support.memory import TO_DRAW, has_memory
from platoon_mpc.support.types import Array

_pack_row = struct.Struct(f"<{''.join(ROW[name].char for name in ROW.names or ())}").pack_into
_REST_OF_THE_LEADERS_ROW = (math.nan, Role.HEAD, False, *[0] * 7)
_FIRST_ROWS, _GROWTH = 20_000, 1.5
# The bytes that saving a run needs for each row, besides its log.
_TO_SAVE_A_ROW = 100


class Recording:
    """The settings of a run, and its :class:`Log` so far.

    ``latency`` holds, over ROS, the seconds from each step's start to its last command.
    """

    def __init__(self, settings: Settings, last_step: int) -> None:
        self.settings, self.last_step, self.steps = settings, last_step, 0
        # Read now, since its file may be gone by the end of the run.
        self.road = road_of(settings)
        self.followers = list(settings.platoon.followers)
        self.manoeuvres: list[Manoeuvre] = []
        self.skipped_events: list[str] = []
        self.latency: list[float] = []
        self.distrust = DistrustLog(settings.control.period)
        self.reported_collisions: set[int] = set()
        self.guarantee_void: list[str] = []
        self.finer_least_spacing: Array | None = None
        self._lengths = vehicle_lengths(settings.platoon)
        self._indexes = {own: index for index, own in enumerate(self.ids)}
        self._listed = listed_lane(settings.platoon)
        # Packing a row into bytes takes a fraction of the time that numpy needs to assign it.
        self._bytes, self._starts = np.empty(0, np.uint8), array("q", [0])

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
        Raises ``MemoryError`` while there is still enough memory to save the steps so far.
        """
        first, platoon = self._starts[-1], self.settings.platoon
        if (first + len(position)) * ROW.itemsize > len(self._bytes):
            self._grow(len(position))
        rows, size, indexes = self._bytes.data, ROW.itemsize, self._indexes
        ahead, length_ahead, offset = position[0], self._lengths[0], first * size
        _pack_row(rows, offset, 0, ahead, speed[0], leader_acceleration, *_REST_OF_THE_LEADERS_ROW)
        for (vehicle, role, desired, cooperating), at, own_speed, decision in zip(
            self._listed if lane is None else lane, position[1:], speed[1:], decisions, strict=True
        ):
            follows, has_radio = _KINDS[role]
            if desired is not None:
                error = ahead - at - desired
            elif follows:
                error = ahead - at - desired_spacing(platoon, length_ahead, own_speed)
            else:
                error = math.nan
            command, status, _, alone, late, rounds, messages, numbers, dropped, distrusts = (
                decision if has_radio else Decision(decision.command, Status.OPTIMAL, NO_DATA)
            )
            if distrusts is not None:
                self.distrust.note(vehicle.id, distrusts, self.steps)
            if cooperating is None:
                cooperating = follows and not decision.alone
            ahead, length_ahead, offset = at, vehicle.length, offset + size
            _pack_row(
                rows,
                offset,
                indexes.get(vehicle.id) or self._admit(vehicle),
                at,
                own_speed,
                command,
                error,
                role,
                cooperating,
                status,
                alone,
                late,
                rounds,
                messages,
                numbers,
                dropped,
            )
        self._starts.append(first + len(position))
        self.steps += 1

    def _admit(self, vehicle: Vehicle) -> int:
        self.followers.append(vehicle)
        self._lengths.append(vehicle.length)
        self._indexes[vehicle.id] = len(self.followers)
        return len(self.followers)

    def _grow(self, rows_per_step: int) -> None:
        used = self._starts[-1]
        to_come = rows_per_step * max(self.last_step + 1 - self.steps, 1)
        wanted = min(max(math.ceil(_GROWTH * used), _FIRST_ROWS), used + 2 * to_come)
        wanted = max(wanted, used + rows_per_step)
        if used and not has_memory((ROW.itemsize + _TO_SAVE_A_ROW) * wanted + TO_DRAW):
            raise MemoryError
        rows = np.empty(wanted, ROW)
        rows[:used] = self._bytes.view(ROW)[:used]
        self._bytes = rows.view(np.uint8)

    @property
    def has_traffic(self) -> bool:
        """Whether the run has events, human drivers or other vehicles than the settings list."""
        return has_traffic(self.settings) or len(self.followers) > len(self._listed)

    @property
    def complete(self) -> bool:
        """Whether the run reached its last step."""
        return self.steps > self.last_step

    @property
    def ids(self) -> list[int]:
        """Of the leader, and of all who have been behind it, in the order of their coming."""
        return [LEADER_ID, *(car.id for car in self.followers)]

    def rows_at(self, step: int) -> np.ndarray:
        """One step's rows of the log."""
        return self._bytes.view(ROW)[self._starts[step] : self._starts[step + 1]]

    def log(self) -> Log:
        """The steps so far. Later ones do not change it."""
        faults = self.settings.faults
        bodies = [Body(LEADER_ID, self._lengths[0])]
        for car in self.followers:
            load = road_load(car, faults.grade, faults.drag_factor, faults.rolling_factor)
            bodies.append(Body(car.id, car.length, *load))
        return Log(
            self.settings.control.period,
            bodies,
            self._bytes.view(ROW)[: self._starts[-1]],
            self.manoeuvres if self.has_traffic else None,
            self.finer_least_spacing,
            frozenset(self.reported_collisions),
            self.settings.ride,
        )

    # These lay the log out by [step, vehicle], the leader first, or else by [step, follower].

    @property
    def time(self) -> Array:
        """Seconds at each step."""
        return self.log().time

    @property
    def position(self) -> Array:
        """Metres from the leader's starting point."""
        return self.column("position")

    @property
    def speed(self) -> Array:
        """Metres per second."""
        return self.column("speed")

    @property
    def command(self) -> Array:
        """m/s², applied from each step on. The leader's is its acceleration."""
        return self.column("command")

    @property
    def spacing_error(self) -> Array:
        """Each follower's spacing less the desired one."""
        return self.column("spacing_error")[:, 1:]

    @property
    def spacing(self) -> Array:
        """Each follower's spacing, front to front."""
        log = self.log()
        return log.grid(log.spacing)[:, 1:]

    @property
    def gap(self) -> Array:
        """Each follower's gap, bumper to bumper."""
        log = self.log()
        return log.grid(log.gap)[:, 1:]

    @property
    def effort(self) -> np.ndarray:
        """Each follower's whole row, which says how its command came about."""
        log = self.log()
        return log.grid(log.rows, np.zeros((), ROW))[:, 1:]

    def column(self, name: str) -> Array:
        """A field of the rows, with NaN while a vehicle is not in the lane."""
        log = self.log()
        return log.grid(log.rows[name].astype(np.float64))

    def least_gap(self) -> Array:
        """Each follower's least gap at any instant. Below zero, it has collided."""
        return self.log().least_room[1]


# Looking these up on the enum would show in the time per step.
_KINDS = {role: (role.follows, role.has_radio) for role in Role}
