"""The platoon neither collides nor reverses, rests quietly, and forms up again."""

from dataclasses import dataclass, field

import numpy as np
import pytest

from platoon_mpc.control.messages import Status
from platoon_mpc.leader.motion import sample_trace
from platoon_mpc.readers.trace import Trace
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.schema import PRESETS
from platoon_mpc.sim.simulation import simulate

# The leader's speed is linear between these pairs of seconds and m/s.
STOP = ((0, 25), (30, 25), (33.125, 0), (93.125, 0), (113.125, 20), (160, 20))
STOP_AT_REST = (70, 92)
TROUBLE = {"faults_from": 10, "faults_until": 110}
CRUISE = ((0, 25), (120, 25))


@dataclass
class Manoeuvre:
    title: str
    leader: tuple
    options: dict = field(default_factory=dict)
    config: dict = field(default_factory=dict)
    at_rest: tuple | None = None


def stop(title, config=None, **options):
    return Manoeuvre(title, STOP, options, config or {}, STOP_AT_REST)


def with_third_follower(**vehicle):
    return {"platoon": {"followers": [{}, {}, vehicle, {}, {}]}}


MANOEUVRES = [
    *(stop(f"full stop with {count} followers", followers=count) for count in (1, 2, 10, 17)),
    *(stop(f"full stop at {loss:.0%} loss", loss=loss, **TROUBLE) for loss in (0.1, 0.5, 1)),
    stop("full stop at 0.3 s delay", delay=0.3, **TROUBLE),
    stop("full stop with loss in bursts and reordering", loss=0.3, burst=20, jitter=0.2, **TROUBLE),
    stop("full stop as all messages cease", loss=1, faults_from=30, faults_until=110),
    stop("full stop while announcing zero", announce_factor=0),
    stop("full stop announced a second late", announce_delay=1),
    stop("full stop with noisy sensors", range_noise=0.1, speed_noise=0.05),
    stop("full stop downhill", grade=-0.05, offset_free=True),
    stop(
        "full stop uphill, with half again the drag", grade=0.03, drag_factor=1.5, offset_free=True
    ),
    stop("full stop with lagging actuators", lag=0.5),
    Manoeuvre(
        "full stop with weak brakes",
        # At speed it keeps more than the desired spacing, so the formation is checked at a crawl.
        (*STOP[:4], (103, 6), (150, 6)),
        config=with_third_follower(max_brake=4, start_spacing=110),
        at_rest=STOP_AT_REST,
    ),
    stop("full stop with a weak engine", with_third_follower(max_accel=0.8)),
    stop(
        "full stop with a link cut", {"faults": {"cuts": [{"vehicle": 4, "start": 29, "end": 100}]}}
    ),
    Manoeuvre(
        "a controller dies and restarts",
        CRUISE,
        config={"faults": {"crashes": [{"vehicle": 4, "start": 5, "end": 7}]}},
    ),
    Manoeuvre("start from rest", ((0, 0), (10, 0), (35, 25), (90, 25)), at_rest=(4, 9)),
    Manoeuvre("start from rest behind a cruising leader", ((0, 15), (150, 15)), {"start_speed": 0}),
    Manoeuvre(
        "150 m gaps toward a slow leader",
        # With comfort, the tail makes up its 1,400 m at 5 m/s.
        ((0, 5), (200, 5)),
        {"start_speed": 25, "start_spacing": 150},
    ),
    Manoeuvre(
        "150 m gaps toward a stopped leader",
        ((0, 0), (150, 0), (160, 10), (190, 10)),
        {"start_speed": 25, "start_spacing": 150},
        at_rest=(130, 149),
    ),
    Manoeuvre("start inside the safety distance", ((0, 20), (120, 20)), {"start_spacing": 12}),
    Manoeuvre(
        "a leader faster than the speed limit",
        ((0, 25), (5, 25), (20, 40), (30, 40), (45, 20), (160, 20)),
    ),
]


def drive(manoeuvre, preset):
    time, speed = np.array(manoeuvre.leader, dtype=float).T
    # With half the engine and twice the spacing, the paper's platoons need longer to close up.
    duration = time[-1] + (0 if preset == "highway" else 100)
    settings = load_settings(
        manoeuvre.config, platoon=preset, duration=duration, **manoeuvre.options
    )
    return simulate(settings, sample_trace(Trace(time, speed), settings))


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("manoeuvre", MANOEUVRES, ids=lambda manoeuvre: manoeuvre.title)
def test_manoeuvre(manoeuvre, preset):
    run = drive(manoeuvre, preset)
    followers, noise = run.settings.platoon.followers, run.settings.faults.speed_noise
    assert run.least_gap().min() > 0
    assert (np.diff(run.position, axis=0) >= 0).all()
    assert (run.command[:, 1:] >= [-car.max_brake for car in followers]).all()
    assert (run.command[:, 1:] <= [car.max_accel for car in followers]).all()
    assert run.speed[:, 1:].max() < run.settings.platoon.max_speed + 0.1 + 4 * noise
    assert not (run.effort["status"] == Status.SOLVER_FAILED).any()
    if manoeuvre.at_rest:
        resting = (manoeuvre.at_rest[0] <= run.time) & (run.time <= manoeuvre.at_rest[1])
        assert run.speed[resting].max() < 0.01
        assert np.abs(np.diff(run.command[resting], axis=0)).sum(axis=0).max() < 0.05
    assert np.abs(run.spacing_error[-1]).max() < 0.5
    assert np.abs(run.speed[-1] - run.speed[-1, 0]).max() < 0.3
    assert not run.effort["alone"][-1].any()
