"""The check of any controller's commands against the vehicle's own sensors."""

import math
from typing import NamedTuple

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.messages import Located, Measurement
from platoon_mpc.control.records import Records
from platoon_mpc.control.safety.actuator import PastStep
from platoon_mpc.control.safety.cut_in_recovery import begin_recovery
from platoon_mpc.control.safety.limit import largest_safe_command, note_command, note_override
from platoon_mpc.control.safety.mapped import allow_for_drafting, drop_map, read_map
from platoon_mpc.control.safety.resistance import Sample
from platoon_mpc.control.safety.state import GuardState, ahead_braking, cruising_reserve, new_state
from platoon_mpc.control.safety.target import is_new_target
from platoon_mpc.model.road import make_road
from platoon_mpc.support.types import Array

_NO_MAP = make_road([0.0]).table, 0.0, math.nan


class GuardStatus(NamedTuple):
    """``targets`` counts the vehicles that have been ahead.

    ``safe_spacing`` is about the least that the guard allows behind a vehicle of the same speed,
    and ``is_safe`` says that it allows the present one with nothing conceded.
    """

    targets: int
    safe_spacing: float
    is_safe: bool


class Guard:
    """It trusts no message or estimate, and knows nothing of the controller that it wraps.

    In each step, :meth:`check` the measurement, command no more than the limit, and :meth:`apply`
    that command. One that ``concedes`` regains the gap gently after a cut-in or a close start.
    """

    def __init__(self, config: ControllerConfig, concedes: bool = False) -> None:
        # Other kernels may read these, and only the guard's own write them.
        self.state, self.past, self.samples = new_state(config)
        self.state["concedes"], self.state["limit"] = concedes, config.vehicle.max_accel
        # The step up to which the vehicle cruised steadily. It is later for one that joins.
        self.first_step = 0
        self._reads_road = config.vehicle.drag_area is not None

    @property
    def limit(self) -> float:
        """The largest safe command in m/s², as the last check found it."""
        return float(self.state["limit"].item())

    def check(self, step: int, sensed: Measurement, age: float = 0.0) -> float:
        """Begin a step with a measurement that is ``age`` s old. Returns the ``limit``."""
        if self._reads_road or type(sensed) is Located:
            self._reads_road = True
            speed, spacing, ahead_speed = map(float, sensed)
            read_road(self.state, *map_of(sensed), speed, spacing, ahead_speed, float(age))
        return check(self.state, self.past, self.samples, step - self.first_step, *sensed, age)

    def apply(self, step: int, command: float) -> None:
        """Note the command that was given in this step."""
        _note_command(self.state, self.past, step - self.first_step, command)

    def overridden(self, step: int) -> None:
        """The vehicle did not follow this step's command, and may have braked fully."""
        _note_override(self.state, self.past, step - self.first_step)

    def expect_joiner(self, is_expected: bool) -> None:
        """Say whether room is being made for a joiner, whose entry must not void the guarantee."""
        self.state["expects_joiner"] = is_expected

    def status(self) -> GuardStatus:
        """How the last check found the vehicle."""
        return GuardStatus(*_status(self.state))


def map_of(sensed: Measurement) -> tuple[Array, float, float]:
    """The map's table and lap, and the place on it. With no map, a level road and NaN."""
    if isinstance(sensed, Located):
        return sensed.road.table, sensed.road.lap, sensed.position
    return _NO_MAP


@borrowing_kernel
def read_road(
    state: Records[GuardState],
    table: Array,
    lap: float,
    place: float,
    speed: float,
    spacing: float,
    ahead_speed: float,
    age: float,
) -> None:
    """Before :func:`check`, bound what the map's grades and drafting add to the resistance."""
    car, evidence = state[0].car, state[0].evidence
    mapped, was_located = evidence.mapped, evidence.mapped.located
    least = mapped.least
    if math.isnan(place):
        drop_map(mapped)
    else:
        read_map(car, mapped, (table, lap), place, Measurement(speed, spacing, ahead_speed), age)
    allow_for_drafting(car, mapped, speed)
    if mapped.located != was_located:
        # The evidence is of what the map lacks, and so changes its meaning.
        evidence.found += least if was_located else -mapped.most
        evidence.count = 0


@borrowing_kernel
def check(
    state: Records[GuardState],
    past: Records[PastStep],
    samples: Records[Sample],
    step: int,
    speed: float,
    spacing: float,
    ahead_speed: float,
    age: float,
) -> float:
    """:meth:`Guard.check`, for other kernels. On a road, :func:`read_road` comes first."""
    guard = state[0]
    car, sensed = guard.car, Measurement(max(speed, 0.0), spacing, max(ahead_speed, 0.0))
    guard.new_target = is_new_target(car, guard.target, sensed, step * car.period - age, age)
    if guard.concedes and (guard.new_target or step == 0):
        took_room = guard.target.cut_in or not (step or guard.started)
        begin_recovery(car, guard.recovery, took_room, guard.expects_joiner)
    if guard.new_target:
        guard.expects_joiner = False
    # A command acts only after the dead time, by when the measurement is that much older.
    guard.limit = largest_safe_command(car, guard, past, samples, step, sensed, age + car.dead_time)
    return guard.limit


@kernel
def _note_command(
    state: Records[GuardState], past: Records[PastStep], step: int, command: float
) -> None:
    note_command(state[0].car, state[0], past, step, command)


@kernel
def _note_override(state: Records[GuardState], past: Records[PastStep], step: int) -> None:
    note_override(state[0].car, state[0], past, step)


@kernel
def _status(state: Records[GuardState]) -> tuple[int, float, bool]:
    guard = state[0]
    observed = guard.observed
    by_speed_ahead = (observed.ahead_speed**2 - observed.speed**2) / (2.0 * ahead_braking(guard))
    is_safe = guard.has_room and guard.recovery.time_left <= 0.0
    needed = observed.spacing - guard.spare + cruising_reserve(guard) + by_speed_ahead
    return guard.target.changes, needed, is_safe
