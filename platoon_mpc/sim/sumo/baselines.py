"""The platoon controllers that ship inside SUMO, set up to match our platoon where they can.

Their gains are SUMO's defaults. docs/sumo.md lists what is matched and what cannot be.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from platoon_mpc.control.messages import Decision, Measurement, Status
from platoon_mpc.control.radio.messages import NO_DATA
from platoon_mpc.leader.motion import LeaderMotion
from platoon_mpc.model.gap import gap
from platoon_mpc.model.vehicle import resistance
from platoon_mpc.results.log import Log
from platoon_mpc.results.spacing import largest
from platoon_mpc.settings.schema import (
    PlatoonSettings,
    Settings,
    assumed_brake,
    desired_spacing,
    vehicle_lengths,
)
from platoon_mpc.sim.lane import Lane
from platoon_mpc.sim.simulation import Simulation
from platoon_mpc.sim.sumo.backend import SumoBackend
from platoon_mpc.sim.sumo.plexe_beacons import PlexeBeacons
from platoon_mpc.sim.sumo.road import Departure, SumoRoad
from platoon_mpc.support.types import Array

ACC, CACC, PATH, PLOEG = BASELINES = "SUMO ACC", "SUMO CACC", "Plexe PATH", "Plexe Ploeg"
# The value of Plexe's parameter `ccac` for each of its controllers.
_PLEXE = {PATH: 2, PLOEG: 4}
# MSCFModel_CC.cpp adds this to the headway of Ploeg's controller, in metres.
_PLOEG_STANDSTILL = 2.0
_MOVING = 0.1


class FollowerType(NamedTuple):
    """Attributes of a follower's ``vType``, and the gap in metres that it then keeps at a speed."""

    kind: dict[str, Any]
    gap: Callable[[Array], Array]


def _acc_margin(speed: Array | float) -> Array:
    """What MSCFModel_ACC.cpp adds to the gap: 2 m up to 10.7 m/s, and nothing from 15 m/s."""
    margin: Array = np.clip(75.0 / np.maximum(speed, 1.0) - 5.0, 0.0, 2.0)
    return margin


def _follower_type(
    baseline: str, platoon: PlatoonSettings, standstill: float, typical_speed: float
) -> FollowerType:
    """The one that comes closest to our ``standstill`` gap and headway, at a typical speed."""
    headway, plexe = (
        platoon.headway,
        {"carFollowModel": "CC", "lanesCount": 1, "tauEngine": platoon.lag},
    )
    if baseline == ACC:
        least = max(standstill - float(_acc_margin(typical_speed)), 0.0)
        kind = {"carFollowModel": "ACC", "tau": headway, "minGap": least}
        return FollowerType(kind, lambda speed: least + _acc_margin(speed) + headway * speed)
    if baseline == CACC:
        kind = {"carFollowModel": "CACC", "tau": headway, "minGap": standstill}
        return FollowerType(kind, lambda speed: standstill + headway * speed)
    if baseline == PATH:
        constant = standstill + headway * typical_speed
        return FollowerType({**plexe, "constSpacing": constant}, lambda speed: constant + 0 * speed)
    # Plexe's radar leaves out minGap, so that makes up the rest of our standstill gap.
    extra = max(standstill - _PLOEG_STANDSTILL, 0.0)
    kind = {**plexe, "ploegH": headway, "minGap": extra}
    return FollowerType(kind, lambda speed: _PLOEG_STANDSTILL + extra + headway * speed)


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


def run_baseline(baseline: str, settings: Settings, motion: LeaderMotion) -> Log:
    """Follow ``motion``. The start and the error are by the baseline's own spacing rule."""
    sent = leader_messages(settings, motion) if baseline in _PLEXE else [motion.announced]
    logs = [_run(baseline, settings, replace(motion, announced=each)) for each in sent]
    return min(logs, key=lambda log: (len(log.collided), largest(abs(log.rows["spacing_error"]))))


def _run(baseline: str, settings: Settings, motion: LeaderMotion) -> Log:
    platoon, matched_at = settings.platoon, typical_speed(motion)
    types = [
        _follower_type(baseline, platoon, gap(desired_spacing(platoon, ahead), ahead), matched_at)
        for ahead in vehicle_lengths(platoon)[:-1]
    ]
    backend = functools.partial(_SumoPlatoon, baseline, types)
    log = Simulation(settings, motion, lambda _: _NoControllers(), backend).run().log()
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
        baseline: str,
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
        self._beacons = PlexeBeacons(self.road, settings) if baseline in _PLEXE else None
        if self._beacons:
            _switch_on_plexe(self.road, _PLEXE[baseline])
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
