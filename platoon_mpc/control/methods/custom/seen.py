"""What a user's controller is told: once about its vehicle, and in each period about the road."""

import dataclasses
import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.radio.beacon import (
    ACCELERATION,
    HEADER_SIZE,
    MOST_STAGES,
    SPEED,
    Beacon,
    beacon_parts,
)
from platoon_mpc.model.gap import gap
from platoon_mpc.model.vehicle import Vehicle
from platoon_mpc.settings.horizon import stage_durations
from platoon_mpc.settings.schema import ControlSettings


@dataclass(frozen=True)
class OwnVehicle(Vehicle):
    """A follower's settings with the platoon's rules: a gap of standstill_gap + headway × speed."""

    period: float = 0.0
    headway: float = 0.0
    standstill_gap: float = 0.0
    max_speed: float = 0.0


@dataclass(frozen=True)
class Heard:
    """A neighbour's newest beacon, sent ``age`` seconds ago.

    ``plan`` holds the net accelerations that it meant to command then, one for each period.
    """

    id: int
    age: float
    speed: float
    acceleration: float
    plan: tuple[float, ...]
    payload: tuple[float, ...]

    @property
    def command(self) -> float:
        """The net acceleration that it commanded."""
        return self.plan[0]


@dataclass(frozen=True)
class Seen:
    """One period's knowledge, in SI units. Gaps are bumper to bumper.

    ``speed``, ``gap`` and ``ahead_speed`` are as the sensors gave them ``age`` seconds ago.
    ``acceleration`` is estimated, and ``last_command`` is the net one that was let through.
    ``beacons`` has the newest of each sender in range, by id.
    """

    time: float
    speed: float
    gap: float
    ahead_speed: float
    age: float
    acceleration: float
    desired_gap: float
    last_command: float
    ahead: Heard | None
    behind: Heard | None
    beacons: Mapping[int, Heard] = dataclasses.field(default_factory=dict, hash=False)


class HeardBySender(Mapping[int, Heard]):
    """A step's beacons, each decoded only when it is read: most controllers read one or two."""

    def __init__(self, beacons: dict[int, Beacon], step: int, control: ControlSettings) -> None:
        self._beacons, self._step, self._control = beacons, step, control

    def __getitem__(self, sender: int) -> Heard:
        return heard(self._beacons[sender], self._step, self._control)

    def __iter__(self) -> Iterator[int]:
        return iter(self._beacons)

    def __len__(self) -> int:
        return len(self._beacons)

    def __repr__(self) -> str:
        return repr(dict(self))


def own_vehicle(config: ControllerConfig) -> OwnVehicle:
    """What the user's constructor gets."""
    return OwnVehicle(
        **{**dataclasses.asdict(config.vehicle), "lag": config.lag},
        period=config.control.period,
        headway=config.headway,
        standstill_gap=gap(config.spacing, config.length_ahead),
        max_speed=config.max_speed,
    )


def heard(beacon: Beacon, step: int, control: ControlSettings) -> Heard:
    """A beacon as it reads in this step. The leader's plan is its announced acceleration."""
    numbers = beacon.data
    speed, acceleration = numbers.item(SPEED), numbers.item(ACCELERATION)
    plan = [acceleration]
    if len(numbers) > HEADER_SIZE:
        plan = beacon_parts(numbers, control.horizon)[0][_stage_of_each_period(control)].tolist()
    age = (step - beacon.step) * control.period
    return Heard(beacon.sender, age, speed, acceleration, tuple(plan), tuple(beacon.payload))


@functools.lru_cache(maxsize=8)
def _stage_of_each_period(control: ControlSettings) -> np.ndarray:
    """The stage of a beacon's plan in which each period has its middle."""
    ends = np.cumsum(stage_durations(control)[:MOST_STAGES]) / control.period
    return np.searchsorted(ends, np.arange(0.5, ends[-1]))
