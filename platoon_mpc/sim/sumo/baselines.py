"""The platoon controllers that ship inside SUMO, set up to match our platoon where they can.

Their gains are SUMO's defaults. docs/sumo.md lists what is matched and what cannot be.
"""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from platoon_mpc.leader.motion import LeaderMotion
from platoon_mpc.model.gap import gap
from platoon_mpc.model.vehicle import resistance
from platoon_mpc.settings.schema import Settings, assumed_brake, desired_spacing, vehicle_lengths
from platoon_mpc.sim.sumo.plexe_beacons import PlexeBeacons
from platoon_mpc.sim.sumo.road import Car, Road
from platoon_mpc.support.types import Array

# MSCFModel_CC.cpp adds this to the headway of Ploeg's controller, in metres.
_PLOEG_STANDSTILL = 2.0
_MOVING = 0.1


class Tuning(NamedTuple):
    """Attributes of a follower's ``vType``, and the gap in metres that it then keeps at a speed."""

    kind: dict[str, str | float]
    gap: Callable[[Array], Array]


@dataclass(frozen=True)
class Baseline:
    """``tune`` takes the settings, our standstill gap and the leader's typical speed.

    ``plexe_controller`` is the value of Plexe's parameter ``ccac``, or 0 for SUMO's own models.
    """

    name: str
    tune: Callable[[Settings, float, float], Tuning]
    plexe_controller: int = 0


class BaselineRun(NamedTuple):
    """Arrays are indexed [step, vehicle]; the error is from the baseline's own spacing rule."""

    position: Array
    speed: Array
    spacing_error: Array
    collisions: int


def _acc_margin(speed: Array | float) -> Array:
    """What MSCFModel_ACC.cpp adds to the gap: 2 m up to 10.7 m/s, and nothing from 15 m/s."""
    margin: Array = np.clip(75.0 / np.maximum(speed, 1.0) - 5.0, 0.0, 2.0)
    return margin


def _tune_acc(settings: Settings, standstill: float, typical_speed: float) -> Tuning:
    headway = settings.platoon.headway
    least = max(standstill - float(_acc_margin(typical_speed)), 0.0)
    return Tuning(
        {"carFollowModel": "ACC", "tau": headway, "minGap": least},
        lambda speed: least + _acc_margin(speed) + headway * speed,
    )


def _tune_cacc(settings: Settings, standstill: float, typical_speed: float) -> Tuning:
    headway = settings.platoon.headway
    return Tuning(
        {"carFollowModel": "CACC", "tau": headway, "minGap": standstill},
        lambda speed: standstill + headway * speed,
    )


def _plexe(settings: Settings) -> dict[str, str | float]:
    return {"carFollowModel": "CC", "lanesCount": 1, "tauEngine": settings.platoon.lag}


def _tune_path(settings: Settings, standstill: float, typical_speed: float) -> Tuning:
    constant = standstill + settings.platoon.headway * typical_speed
    return Tuning(
        {**_plexe(settings), "constSpacing": constant}, lambda speed: np.full_like(speed, constant)
    )


def _tune_ploeg(settings: Settings, standstill: float, typical_speed: float) -> Tuning:
    # Plexe's radar leaves out minGap, so that makes up the rest of our standstill gap.
    headway, extra = settings.platoon.headway, max(standstill - _PLOEG_STANDSTILL, 0.0)
    return Tuning(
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


def run_baseline(baseline: Baseline, settings: Settings, motion: LeaderMotion) -> BaselineRun:
    """Follow the leader's speeds in ``motion``, starting at the baseline's own spacing."""
    if not baseline.plexe_controller:
        return _run(baseline, settings, motion, motion.acceleration)
    runs = [_run(baseline, settings, motion, sent) for sent in leader_messages(settings, motion)]
    return min(runs, key=lambda run: (run.collisions, np.abs(run.spacing_error).max()))


def _run(baseline: Baseline, settings: Settings, motion: LeaderMotion, sent: Array) -> BaselineRun:
    lengths_ahead, period = vehicle_lengths(settings.platoon)[:-1], settings.control.period
    standstill, matched_at = desired_spacing(settings.platoon, 0.0), typical_speed(motion)
    tunings = [
        baseline.tune(settings, gap(standstill, ahead), matched_at) for ahead in lengths_ahead
    ]
    cars = _line_up(tunings, settings, motion)
    position, speed = np.empty((2, motion.last_step + 1, len(cars)))
    # These controllers were made for SUMO's default step. With the ballistic one, ACC collides.
    road = Road(cars, period, motion.last_step * period, ballistic=False)
    with contextlib.closing(road):
        road.take_control(road.names[0])
        if baseline.plexe_controller:
            _switch_on_plexe(road, baseline.plexe_controller)
            beacons = PlexeBeacons(road, settings)
        position[0], speed[0] = road.positions(), road.speeds()
        for step in range(1, motion.last_step + 1):
            if baseline.plexe_controller:
                beacons.deliver(step - 1, sent.item(step - 1))
            road.vehicles.setSpeed(road.names[0], motion.speed.item(step))
            road.step()
            position[step], speed[step] = road.positions(), road.speeds()
    desired = [
        ahead + tuning.gap(speed[:, place])
        for place, (ahead, tuning) in enumerate(zip(lengths_ahead, tunings, strict=True), 1)
    ]
    error = -np.diff(position, axis=1) - np.column_stack(desired)
    return BaselineRun(position, speed, error, len(road.collided_places))


def _line_up(tunings: list[Tuning], settings: Settings, motion: LeaderMotion) -> list[Car]:
    first_speed, fastest = motion.speed.item(0), float(motion.speed.max())
    # SUMO's CACC falls back to ACC behind any other kind of vehicle.
    model = "CACC" if tunings[0].kind["carFollowModel"] == "CACC" else "Krauss"
    kind: dict[str, str | float] = {"carFollowModel": model, **_braking(assumed_brake(settings))}
    cars = [Car(0.0, first_speed, vehicle_lengths(settings.platoon)[0], kind)]
    for car, tuning in zip(settings.platoon.followers, tunings, strict=True):
        # SUMO has no drag. Its vehicles get the help that ours have in braking, and no hindrance.
        limits = {
            "accel": car.max_accel,
            "maxSpeed": max(settings.platoon.max_speed, fastest),
            **_braking(car.max_brake + resistance(car, fastest)),
        }
        position = cars[-1].position - cars[-1].length - tuning.gap(motion.speed[:1]).item()
        cars.append(Car(position, first_speed, car.length, {**tuning.kind, **limits}))
    return cars


def _braking(deceleration: float) -> dict[str, float]:
    return {"decel": deceleration, "emergencyDecel": deceleration}


def _switch_on_plexe(road: Road, controller: int) -> None:
    for name in road.names[1:]:
        road.take_control(name)
        top_speed = road.vehicles.getMaxSpeed(name)
        road.vehicles.setParameter(name, "carFollowModel.ccds", str(top_speed))
        road.vehicles.setParameter(name, "carFollowModel.ccac", str(controller))
