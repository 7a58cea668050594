"""The platoon controllers that ship inside SUMO, set up to match our platoon where they can.

Their gains are SUMO's defaults. docs/sumo.md lists what is matched and what cannot be.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from platoon_mpc.control.messages import Decision, Measurement, Status
from platoon_mpc.control.radio.messages import NO_DATA
from platoon_mpc.leader.motion import LeaderMotion
from platoon_mpc.model.gap import gap
from platoon_mpc.model.vehicle import resistance
from platoon_mpc.results.log import Log
from platoon_mpc.results.spacing import largest
from platoon_mpc.settings.schema import Settings, assumed_brake, desired_spacing, vehicle_lengths
from platoon_mpc.sim.lane import Lane
from platoon_mpc.sim.simulation import Simulation
from platoon_mpc.sim.sumo.backend import SumoBackend
from platoon_mpc.sim.sumo.plexe_beacons import PlexeBeacons
from platoon_mpc.sim.sumo.road import Departure, SumoRoad
from platoon_mpc.support.types import Array

# MSCFModel_CC.cpp adds this to the headway of Ploeg's controller, in metres.
_PLOEG_STANDSTILL = 2.0
_MOVING = 0.1


class FollowerType(NamedTuple):
    """Attributes of a follower's ``vType``, and the gap in metres that it then keeps at a speed."""

    kind: dict[str, str | float]
    gap: Callable[[Array], Array]


@dataclass(frozen=True)
class Baseline:
    """``tune`` takes the settings, our standstill gap and the leader's typical speed.

    ``plexe_controller`` is the value of Plexe's parameter ``ccac``, or 0 for SUMO's own models.
    """

    name: str
    tune: Callable[[Settings, float, float], FollowerType]
    plexe_controller: int = 0


def _acc_margin(speed: Array | float) -> Array:
    """What MSCFModel_ACC.cpp adds to the gap: 2 m up to 10.7 m/s, and nothing from 15 m/s."""
    margin: Array = np.clip(75.0 / np.maximum(speed, 1.0) - 5.0, 0.0, 2.0)
    return margin


def _tune_acc(settings: Settings, standstill: float, typical_speed: float) -> FollowerType:
    headway = settings.platoon.headway
    least = max(standstill - float(_acc_margin(typical_speed)), 0.0)
    return FollowerType(
        {"carFollowModel": "ACC", "tau": headway, "minGap": least},
        lambda speed: least + _acc_margin(speed) + headway * speed,
    )


def _tune_cacc(settings: Settings, standstill: float, typical_speed: float) -> FollowerType:
    headway = settings.platoon.headway
    return FollowerType(
        {"carFollowModel": "CACC", "tau": headway, "minGap": standstill},
        lambda speed: standstill + headway * speed,
    )


def _plexe(settings: Settings) -> dict[str, str | float]:
    return {"carFollowModel": "CC", "lanesCount": 1, "tauEngine": settings.platoon.lag}


def _tune_path(settings: Settings, standstill: float, typical_speed: float) -> FollowerType:
    constant = standstill + settings.platoon.headway * typical_speed
    return FollowerType(
        {**_plexe(settings), "constSpacing": constant}, lambda speed: np.full_like(speed, constant)
    )


def _tune_ploeg(settings: Settings, standstill: float, typical_speed: float) -> FollowerType:
    # Plexe's radar leaves out minGap, so that makes up the rest of our standstill gap.
    headway, extra = settings.platoon.headway, max(standstill - _PLOEG_STANDSTILL, 0.0)
    return FollowerType(
        {**_plexe(settings), "ploegH": headway, "minGap": extra},
        lambda speed: _PLOEG_STANDSTILL + extra + headway * speed,
    )


BASELINES = (
    Baseline("SUMO ACC", _tune_acc),
    Baseline("SUMO CACC", _tune_cacc),
    Baseline("Plexe PATH", _tune_path, plexe_controller=2),
    Baseline("Plexe Ploeg", _tune_ploeg, plexe_controller=4),
)


def typical_speed(motion: LeaderMotion) -> float:
    """The leader's median speed while it moves, at which unlike spacing rules are matched."""
    moving = motion.speed[motion.speed > _MOVING]
    return float(np.median(moving)) if len(moving) else 0.0


def leader_messages(settings: Settings, motion: LeaderMotion) -> tuple[Array, Array]:
    """What a leader might send: the command that gives its motion through a lag, or that motion.

    The command serves Ploeg's controller better, unless a noisy trace makes it too large to obey.
    """
    lead, announced = settings.platoon.lag / settings.control.period, motion.announced
    return announced + lead * np.diff(announced, prepend=0.0), announced


def run_baseline(baseline: Baseline, settings: Settings, motion: LeaderMotion) -> Log:
    """Follow ``motion``. The start and the error are by the baseline's own spacing rule."""
    sent = leader_messages(settings, motion) if baseline.plexe_controller else [motion.announced]
    logs = [_run(baseline, settings, replace(motion, announced=each)) for each in sent]
    return min(logs, key=lambda log: (len(log.collided), largest(abs(log.rows["spacing_error"]))))


def _run(baseline: Baseline, settings: Settings, motion: LeaderMotion) -> Log:
    matched_at = typical_speed(motion)
    types = [
        baseline.tune(settings, gap(desired_spacing(settings.platoon, ahead), ahead), matched_at)
        for ahead in vehicle_lengths(settings.platoon)[:-1]
    ]
    platoon = functools.partial(_SumoPlatoon, baseline, types)
    log = Simulation(settings, motion, lambda _: _NoControllers(), platoon).run().log()
    for place, own in enumerate(types, 1):
        rows = log.starts[:-1] + place
        log.rows["spacing_error"][rows] = log.gap[rows] - own.gap(log.rows["speed"][rows])
    # In SUMO's default step the spacing is linear between samples, so the least is at one.
    return replace(log, finer_least_spacing=np.full(len(types), np.inf))


class _NoControllers:
    def decide(
        self, step: int, measurements: Sequence[Measurement], announced: float
    ) -> list[Decision]:
        return [Decision(0.0, Status.OPTIMAL, NO_DATA)] * len(measurements)


class _SumoPlatoon(SumoBackend):
    """SUMO's own controllers drive the followers, and take no command."""

    def __init__(
        self,
        baseline: Baseline,
        types: list[FollowerType],
        settings: Settings,
        motion: LeaderMotion,
        lane: Lane,
    ) -> None:
        super().__init__(settings, motion, lane)
        cars, duration = _line_up(types, settings, motion), motion.last_step * self.period
        # These controllers were made for SUMO's default step. With the ballistic one, ACC collides.
        self.road = SumoRoad(cars, self.period, duration, ballistic=False)
        self.road.take_control(self.road.names[0])
        self._beacons = PlexeBeacons(self.road, settings) if baseline.plexe_controller else None
        if self._beacons:
            _switch_on_plexe(self.road, baseline.plexe_controller)
        self._read_states(0)

    def move(self, step: int) -> None:
        if self._beacons:
            self._beacons.deliver(step - 1, self.lane.leader.announced)
        self.road.vehicles.setSpeed(self.road.names[0], self.motion.speed.item(step))
        self.road.step()
        self._read_states(step)


def _line_up(
    types: list[FollowerType], settings: Settings, motion: LeaderMotion
) -> list[Departure]:
    first_speed, fastest = motion.speed.item(0), float(motion.speed.max())
    # SUMO's CACC falls back to ACC behind any other kind of vehicle.
    model = "CACC" if types[0].kind["carFollowModel"] == "CACC" else "Krauss"
    kind: dict[str, str | float] = {"carFollowModel": model, **_braking(assumed_brake(settings))}
    cars = [Departure(0.0, first_speed, vehicle_lengths(settings.platoon)[0], kind)]
    for car, tuning in zip(settings.platoon.followers, types, strict=True):
        # SUMO has no drag. Its vehicles get the help that ours have in braking, and no hindrance.
        limits = {
            "accel": car.max_accel,
            "maxSpeed": max(settings.platoon.max_speed, fastest),
            **_braking(car.max_brake + resistance(car, fastest)),
        }
        position = cars[-1].position - cars[-1].length - tuning.gap(motion.speed[:1]).item()
        cars.append(Departure(position, first_speed, car.length, {**tuning.kind, **limits}))
    return cars


def _braking(deceleration: float) -> dict[str, float]:
    return {"decel": deceleration, "emergencyDecel": deceleration}


def _switch_on_plexe(road: SumoRoad, controller: int) -> None:
    for name in road.names[1:]:
        road.take_control(name)
        top_speed = road.vehicles.getMaxSpeed(name)
        road.vehicles.setParameter(name, "carFollowModel.ccds", str(top_speed))
        road.vehicles.setParameter(name, "carFollowModel.ccac", str(controller))
