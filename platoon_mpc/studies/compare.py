"""Our platoon beside the controllers in SUMO, behind the same leaders."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from platoon_mpc.leader.motion import LeaderMotion, leader_motion, sample_trace
from platoon_mpc.leader.trace import Trace
from platoon_mpc.model.dynamics import actuate
from platoon_mpc.model.vehicle import GRAVITY
from platoon_mpc.results.metrics import COLUMNS, Drive, aligned
from platoon_mpc.results.summary import summarise
from platoon_mpc.settings.faults import FaultSettings
from platoon_mpc.settings.schema import Settings, StartSettings, vehicle_lengths
from platoon_mpc.sim.simulation import simulate
from platoon_mpc.sim.sumo.baselines import BASELINES, run_baseline
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.types import Array

FORMAT = 1
PERIOD = 0.1
OURS = "platoon_mpc"
CONTROLLERS = (OURS, *(baseline.name for baseline in BASELINES))

_CRUISE_SPEED = 25.0
_LEADER_LAG = 0.5
_SHOWN = (
    "collisions",
    "min_gap_m",
    "mean_gap_m",
    "max_spacing_error_m",
    "string_gain",
    "tail_gain",
    "max_jerk_mps3",
    "traction_energy_wh_per_t_km",
)


def check_comparable(settings: Settings) -> None:
    """Raise ``InputError`` for settings that the baselines cannot share."""
    if settings.platoon.headway < PERIOD:
        raise InputError(
            f"the headway is {settings.platoon.headway:g} s; SUMO's controllers need at least "
            f"their step, {PERIOD:g} s, so raise --headway"
        )
    own_starts = any(
        car.start_speed is not None or car.start_spacing for car in settings.platoon.followers
    )
    if own_starts or settings.start != StartSettings():
        raise InputError(
            "every controller starts at the leader's speed and its own spacing; "
            "remove the start speeds and spacings from --config"
        )
    if settings.faults != FaultSettings(seed=settings.faults.seed):
        raise InputError("faults would reach only our platoon; remove `faults` from --config")


def leaders(settings: Settings, with_own: bool) -> dict[str, LeaderMotion]:
    """Hard braking, a sinusoid and, if ``with_own``, the leader that the settings name."""
    whole = dataclasses.replace(settings, run=dataclasses.replace(settings.run, duration=None))
    time = PERIOD * (np.arange(800) + 0.5)
    braking = np.where(time[:400] > 10.0, -8.0, 0.0)
    # Five waves of 10 s, whose speed swings by about 2 m/s either way.
    frequency = 2 * np.pi / 10.0
    waves = 2.0 * frequency * np.cos(frequency * (time - 5.0)) * ((time > 5.0) & (time < 55.0))
    motions = {
        "hard braking": sample_trace(_driven(braking), whole),
        "sinusoid": sample_trace(_driven(waves), whole),
    }
    if with_own:
        name = Path(settings.leader.source).name
        motions[f"{name} (file)" if name in motions else name] = leader_motion(settings)
    return motions


def notes(settings: Settings, motions: dict[str, LeaderMotion]) -> tuple[str, ...]:
    """What the user should know about these leaders before reading the table."""
    told = [note for motion in motions.values() for note in motion.notes]
    fastest, limit = max(each.speed.max() for each in motions.values()), settings.platoon.max_speed
    if fastest > limit:
        told.append(
            f"a leader reaches {fastest:.1f} m/s, and only our platoon keeps to {limit:g} m/s; "
            "raise --max-speed to compare like with like"
        )
    return tuple(told)


def _driven(commands: Array) -> Trace:
    """A leader with an actuator like its followers', which is what Plexe's designs assume."""
    output, speeds = 0.0, [_CRUISE_SPEED]
    for command in commands.tolist():
        mean, output = actuate(output, command, _LEADER_LAG, PERIOD)
        speeds.append(max(speeds[-1] + PERIOD * mean, 0.0))
    return Trace(PERIOD * np.arange(len(speeds), dtype=np.float64), np.array(speeds))


def drives(settings: Settings, motion: LeaderMotion) -> Iterator[Drive]:
    """A run of each of :data:`CONTROLLERS`. Energy is worked out for the same vehicles in all."""
    followers, run = settings.platoon.followers, simulate(settings, motion)
    ours = Drive(
        label=OURS,
        time=run.time,
        position=run.position,
        speed=run.speed,
        spacing_error=run.spacing_error,
        least_spacing=run.least_spacing(),
        lengths=np.array(vehicle_lengths(settings.platoon)),
        drag=np.array([car.drag for car in followers]),
        resistance=GRAVITY * np.array([car.rolling for car in followers]),
        collisions=summarise(run)["collisions"],
    )
    yield ours
    for baseline in BASELINES:
        theirs = run_baseline(baseline, settings, motion)
        # In SUMO's default step spacing is linear between samples, so the least is at one.
        least = (theirs.position[:, :-1] - theirs.position[:, 1:]).min(axis=0)
        yield dataclasses.replace(
            ours, label=baseline.name, least_spacing=least, **theirs._asdict()
        )


def table(results: list[dict[str, Any]]) -> str:
    """One row for each result, which holds ``leader``, ``controller`` and the figures."""
    columns = [COLUMNS[key] for key in _SHOWN]
    titles = [column.title.rpartition(" ") for column in columns]
    rows = [
        ["", "", *(title[0] for title in titles)],
        ["leader", "controller", *(title[2] for title in titles)],
        ["", "", *(column.unit for column in columns)],
    ]
    for result in results:
        figures = [COLUMNS[key].shown(result[key]) for key in _SHOWN]
        leader = result["leader"] if result["controller"] == OURS else ""
        rows.append([leader, result["controller"], *figures])
    return aligned(rows, text_columns=2)
