"""The leader's motion, sampled at the control period."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from platoon_mpc.leader.driving import DrivingLeader, cruising_trace
from platoon_mpc.leader.scenarios import scenario
from platoon_mpc.model.scale import FULL_SIZE
from platoon_mpc.readers.roads.reading import road_of
from platoon_mpc.readers.trace import Trace
from platoon_mpc.settings.leader import DRIVING, ECO, I80, SCENARIOS
from platoon_mpc.settings.schema import Settings, most_steps, platoon_scale
from platoon_mpc.support.declaration import declared
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.types import Array

# A trace beyond this multiple of small vehicles' speed limit is probably a car's.
_FAR_TOO_FAST = 3.0


@dataclass(frozen=True)
class LeaderMotion:
    """Values at steps 0 to ``last_step``. The acceleration holds until the next step.

    That of a leader that ``drives`` is only a forecast, since it answers to its followers.
    """

    position: Array
    speed: Array
    acceleration: Array
    announced: Array
    notes: tuple[str, ...] = ()
    drives: bool = False

    @property
    def last_step(self) -> int:
        """The step at which the run ends."""
        return len(self.speed) - 1


def leader_motion(settings: Settings) -> LeaderMotion:
    """The motion that the settings name. Raises ``InputError`` for a bad trace."""
    if settings.leader.source in SCENARIOS:
        return sample_trace(scenario(settings.leader.source, settings.platoon), settings)
    if settings.leader.source in DRIVING:
        return dataclasses.replace(sample_trace(cruising_trace(settings), settings), drives=True)
    # Scenario runs start sooner without the file readers.
    from platoon_mpc.readers.ngsim.i80 import read_i80
    from platoon_mpc.readers.traces.reading import read_trace

    trace = read_i80(settings) if settings.leader.source == I80 else read_trace(settings.leader)
    return recorded_motion(trace, settings)


def replayed_motion(settings: Settings) -> LeaderMotion:
    """For a real vehicle to follow by time. `eco` drives it with nobody behind."""
    motion = leader_motion(settings)
    if settings.leader.source != ECO:
        return motion
    leader, speeds = DrivingLeader(settings, motion.last_step), list[float]()
    while len(speeds) <= leader.last_step:
        speeds.append(leader.at(len(speeds), 1.0)[1])
    time = settings.control.period * np.arange(len(speeds), dtype=np.float64)
    return sample_trace(Trace(time, np.array(speeds)), settings)


def recorded_motion(trace: Trace, settings: Settings) -> LeaderMotion:
    """A recorded trace's motion, with notes on where it does not suit the settings."""
    if (settings.run.duration or 0) > trace.time[-1]:
        held = f"the trace ends at {trace.time[-1]:g} s, and the leader then holds its last speed"
        trace = dataclasses.replace(trace, notes=(*trace.notes, held))
    motion = sample_trace(trace, settings)
    return dataclasses.replace(motion, notes=(*motion.notes, *_outrunning(motion, settings)))


def _outrunning(motion: LeaderMotion, settings: Settings) -> list[str]:
    fastest, limit = float(motion.speed.max()), settings.platoon.max_speed
    if fastest <= limit + 1e-9:
        return []
    enough = math.ceil(fastest - 1e-9)
    remedy = f"--max-speed {enough} lets them keep up"
    top = next(item.rule.most for item in declared(Settings) if item.path == "platoon.max_speed")
    if top is not None and enough > top:
        remedy = f"--max-speed goes up to {top:g} only, so check the trace's unit"
    elif fastest > _FAR_TOO_FAST * limit and platoon_scale(settings.platoon) != FULL_SIZE:
        remedy = "a trace is not scaled to small vehicles, so check its unit or use a slower one"
    return [
        f"the trace reaches {fastest:.2f} m/s and outruns the followers' speed limit of "
        f"{limit:g} m/s, so they will fall behind; {remedy}"
    ]


def sample_trace(trace: Trace, settings: Settings) -> LeaderMotion:
    """Pass through the trace's speed at every step; after its end, hold its last speed."""
    period, faults = settings.control.period, settings.faults
    steps = _step_count(settings.run.duration or float(trace.time[-1]), settings)
    speed = np.interp(period * np.arange(steps + 2), trace.time, trace.speed)
    acceleration = np.diff(speed) / period
    position = np.concatenate(([0.0], np.cumsum(period * (speed[:-2] + speed[1:-1]) / 2)))
    announced = faults.announce_factor * _delayed(acceleration, faults.announce_delay / period)
    notes = (*trace.notes, *(road.notes if (road := road_of(settings)) else ()))
    return LeaderMotion(position, speed[:-1], acceleration, announced, notes)


def _delayed(acceleration: Array, periods: float) -> Array:
    """Each step's mean of the acceleration as it was this many periods earlier."""
    steps = np.arange(-1, len(acceleration))
    return np.interp(steps[1:] - round(periods, 9), steps, np.pad(acceleration, (1, 0)))


def _step_count(duration: float, settings: Settings) -> int:
    period = settings.control.period
    steps = duration / period + 1e-6
    most = most_steps(settings)
    if steps < 1:
        raise InputError(
            f"the run lasts {duration:g} s, which is less than one period of "
            f"{period:g} s; raise --duration or lower --period"
        )
    if steps >= most + 1:
        raise InputError(
            f"{duration:g} s at a period of {period:g} s is over the limit of "
            f"{most:,} steps for this platoon; lower --duration"
        )
    return int(steps)
