"""Our platoon beside a user's controller, Ploeg's and those in SUMO, behind the same leaders."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from platoon_mpc.leader.motion import LeaderMotion, leader_motion, sample_trace
from platoon_mpc.leader.scenarios import CRUISE_SPEED, shrinking
from platoon_mpc.model.dynamics import actuate
from platoon_mpc.model.scale import FULL_SIZE
from platoon_mpc.readers.roads.reading import road_of
from platoon_mpc.readers.trace import Trace
from platoon_mpc.results.log import Log
from platoon_mpc.results.metrics import COLUMNS
from platoon_mpc.settings.faults import FaultSettings
from platoon_mpc.settings.loading import load_settings, settings_values
from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.schema import Settings, StartSettings, has_traffic, platoon_scale
from platoon_mpc.sim.simulation import simulate
from platoon_mpc.sim.sumo.baselines import BASELINES, leader_messages, run_baseline
from platoon_mpc.studies.ploeg import Ploeg
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.tables import aligned
from platoon_mpc.support.types import Array

FORMAT = 1
OURS = "platoon_mpc"
# The first hears the leader's acceleration, as ours does. The second hears its command, sooner.
PLOEGS = ("Ploeg", "Ploeg, told more")

Contender = Callable[[LeaderMotion], Log]

_RADIO_FAULTS = ("seed", "loss", "burst", "delay", "jitter", "start", "end", "cuts")
_LEADER_LAG = 0.5
_SHOWN = (
    "collisions",
    "min_gap_m",
    "mean_gap_m",
    "max_spacing_error_m",
    "string_gain",
    "tail_gain",
    "max_jerk_mps3",
    "rms_jerk_mps3",
    "traction_energy_wh_per_t_km",
)


def check_comparable(settings: Settings) -> None:
    """Raise ``InputError`` for settings that the baselines cannot share."""
    if settings.platoon.headway < settings.control.period:
        raise InputError(
            f"the headway is {settings.platoon.headway:g} s; the other controllers need at least "
            f"their step, {settings.control.period:g} s, so raise --headway"
        )
    if has_traffic(settings):
        raise InputError("compare takes no events or human drivers; use batch for those")
    own_starts = any(
        car.start_speed is not None or car.start_spacing for car in settings.platoon.followers
    )
    if own_starts or settings.start != StartSettings():
        raise InputError(
            "every controller starts at the leader's speed and its own spacing; "
            "remove the start speeds and spacings from --config"
        )
    if settings.faults.disturb_messages and not METHODS[settings.control.method].distributed:
        raise InputError(f"--method {settings.control.method} has no radio to disturb; use another")


def leaders(settings: Settings, with_own: bool) -> dict[str, LeaderMotion]:
    """Hard braking, a sinusoid and, if ``with_own``, the leader that the settings name."""
    whole = dataclasses.replace(settings, run=dataclasses.replace(settings.run, duration=None))
    slower, sooner = shrinking(settings.platoon)
    # These are a car's times and accelerations, which `_driven` shrinks.
    step = settings.control.period / sooner
    time = step * (np.arange(round(80.0 / step)) + 0.5)
    hardest = 8.0 if slower == 1.0 else settings.safety.assumed_brake * sooner / slower
    braking = np.where(time[time < 40.0] > 10.0, -hardest, 0.0)
    # Five waves of 10 s, whose speed swings by about 2 m/s either way.
    frequency = 2 * np.pi / 10.0
    waves = 2.0 * frequency * np.cos(frequency * (time - 5.0)) * ((time > 5.0) & (time < 55.0))
    motions = {
        "hard braking": sample_trace(_driven(braking, step, settings), whole),
        "sinusoid": sample_trace(_driven(waves, step, settings), whole),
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


def _driven(commands: Array, step: float, settings: Settings) -> Trace:
    """A leader with an actuator like its followers', which is what Plexe's designs assume."""
    output, speeds = 0.0, [CRUISE_SPEED]
    for command in commands.tolist():
        mean, output = actuate(output, command, _LEADER_LAG, step)
        speeds.append(max(speeds[-1] + step * mean, 0.0))
    slower, sooner = shrinking(settings.platoon)
    return Trace(
        sooner * step * np.arange(len(speeds), dtype=np.float64), slower * np.array(speeds)
    )


def obstacle_to_sumo(settings: Settings) -> str:
    """Why SUMO's controllers cannot share these settings, or nothing if they can."""
    if platoon_scale(settings.platoon) != FULL_SIZE:
        return "their built-in gaps and thresholds are a car's, and these vehicles are smaller"
    radio = {name: getattr(settings.faults, name) for name in _RADIO_FAULTS}
    if settings.faults != FaultSettings(**radio):
        return "they can share no faults but the radio's"
    if any(car.dead_time or car.lag is not None for car in settings.platoon.followers):
        return "they cannot take a follower's own lag or dead time"
    if (road := road_of(settings)) and road.length:
        return "they would not feel the road; --road flat leaves it out"
    return ""


def users_label(controller: str | None) -> str:
    """The name of the row of the user's controller, if there is one."""
    return f"your {controller.rpartition(':')[2]}" if controller else ""


def contenders(settings: Settings, controller: str | None, in_sumo: bool) -> dict[str, Contender]:
    """Each row's name, and how to run it. ``controller`` is the user's."""
    found: dict[str, Contender] = {OURS: functools.partial(_run, settings)}
    if controller:
        theirs = _with_controller(settings, controller)
        found[users_label(controller)] = functools.partial(_run, theirs)
    # Among conversing platoons on a perfect radio, Plexe's is the better rival: it hears sooner.
    on_beacons = controller or METHODS[settings.control.method].broadcasts
    if on_beacons or settings.faults.disturb_messages or not in_sumo:
        found |= {name: functools.partial(_run_ploeg, name, settings) for name in PLOEGS}
    for baseline in BASELINES if in_sumo else ():
        found[baseline] = functools.partial(run_baseline, baseline, settings)
    return found


def _run_ploeg(label: str, settings: Settings, motion: LeaderMotion) -> Log:
    """Ploeg's controller as published, with no guard."""
    command, acceleration = leader_messages(settings, motion)
    told = dataclasses.replace(motion, announced=acceleration if label == PLOEGS[0] else command)
    return _run(_with_controller(settings, Ploeg, guard=False), told)


def _with_controller(settings: Settings, controller: str | type, **options: Any) -> Settings:
    return load_settings(settings_values(settings), controller=controller, **options)


def _run(settings: Settings, motion: LeaderMotion) -> Log:
    return simulate(settings, motion).log()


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
