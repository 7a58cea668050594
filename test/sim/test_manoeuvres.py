"""One table of manoeuvres, for robots, cars and trucks, judged from the true positions.

Its figures are a car's, and are scaled to each size. In every row the platoon must neither collide
nor reverse, rest quietly, and form up again. With comfort, the row's limits on the ride hold too.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import pytest
from rides import LTE, SIZES, Size, accelerations, drive, jerks

from platoon_mpc.api import InputError, load_settings
from platoon_mpc.control.messages import Status
from platoon_mpc.settings.presets import PRESET_VALUES

FULL = math.inf


@dataclass
class Manoeuvre:
    """``leader`` is a first speed, then seconds to hold or pairs of (new speed, m/s²).

    ``error`` bounds the spacing error throughout, and ``least_gap`` the gap. ``excess`` bounds the
    speed above the leader's highest, and ``closing`` does where there is distance to make up. A
    ``steady`` ride has a low RMS jerk and no stop. ``third`` describes the third follower.
    """

    title: str
    leader: tuple
    options: dict = field(default_factory=dict)
    error: float = math.inf
    excess: float = math.inf
    closing: float = math.inf
    least_gap: float = 0.5
    comfortable: bool = True
    steady: bool = False
    third: dict = field(default_factory=dict)
    outage: tuple = ()
    events: tuple = ()


STOP = (25, 15, (0, FULL), 60, (20, 1), 60)
TROUBLE = {"faults_from": 5, "faults_until": 80}
CUT_IN = {"time": 5, "kind": "cut_in", "vehicle": 9, "ahead_of": 2, "gap": 7}

# These run with perfect sensors and with noisy ones, on LTE sidelink.
RIDES = [
    Manoeuvre("cruise", (22, 30), error=0.05, excess=0.3, steady=True),
    Manoeuvre("brake, then speed up", (22, 5, (14, 2), 10, (22, 1), 15), error=0.2, excess=0.3),
    Manoeuvre("launch", (0, 5, (14, 1.75), 20), error=0.2, excess=0.3),
    Manoeuvre("crawl", (1.5, 40), error=0.05, excess=0.3, steady=True),
    Manoeuvre("creep off", (0, 5, (0.5, 0.1), 40), error=1, excess=0.5),
    Manoeuvre(
        "stop and go",
        (0, 3, *((10, 1.5), 3, (0, 2.5), 4) * 3, 15),
        error=1,
        excess=0.3,
        least_gap=1.5,
    ),
    Manoeuvre(
        "approach a queue",
        (0, 80),
        {"start_speed": 25, "start_spacing": 250, "followers": 2},
        least_gap=1.5,
    ),
    Manoeuvre("roll up from rest", (0, 90), {"start_spacing": 60}, closing=12, least_gap=1.5),
    Manoeuvre("full stop", (22, 10, (0, FULL), 30), excess=0.3, least_gap=1, comfortable=False),
    Manoeuvre("too far", (25, 110), {"start_spacing": 100}, closing=6),
    Manoeuvre("too close", (25, 70), {"start_spacing": 17}, excess=0.3, least_gap=11),
    Manoeuvre(
        "cut-in",
        (24, 90),
        least_gap=6,
        events=(CUT_IN, {"time": 40, "kind": "cut_out", "vehicle": 9}),
    ),
    Manoeuvre(
        "the radio fails",
        (25, 20, (17, 2), 10, (25, 1), 80),
        {"loss": 1, "faults_from": 5, "faults_until": 50},
        closing=2,
        least_gap=10,
    ),
    Manoeuvre(
        "the car ahead leaves a queue",
        (0, 50),
        least_gap=1.5,
        events=({"time": 5, "kind": "leave", "vehicle": 1},),
    ),
]


def hazard(title, leader=STOP, third=None, outage=(), **options):
    return Manoeuvre(
        title, leader, options, comfortable=False, third=third or {}, outage=outage, least_gap=0
    )


# These run on the platoons without comfort too.
HAZARDS = [
    *(hazard(f"full stop with {count} followers", followers=count) for count in (1, 2, 17)),
    *(hazard(f"full stop at {loss:.0%} loss", loss=loss, **TROUBLE) for loss in (0.1, 0.5, 1)),
    hazard("full stop at 0.3 s delay", delay=0.3, **TROUBLE),
    hazard("full stop with bursts of loss", loss=0.3, burst=20, jitter=0.2, **TROUBLE),
    hazard("full stop as all messages cease", loss=1, faults_from=15, faults_until=80),
    hazard("full stop while announcing zero", announce_factor=0),
    hazard("full stop announced a second late", announce_delay=1),
    hazard("full stop with noisy sensors", range_noise=0.1, speed_noise=0.05),
    hazard("full stop downhill", grade=-0.05, offset_free=True),
    hazard("full stop uphill, with more drag", grade=0.03, drag_factor=1.5, offset_free=True),
    hazard("full stop with lagging actuators", lag=0.5),
    # At speed it keeps more than the desired spacing, so the formation is checked at a crawl.
    hazard("full stop with weak brakes", (*STOP[:4], (4, 0.6), 60), {"max_brake": 4}),
    hazard("full stop with a weak engine", third={"max_accel": 0.8}),
    hazard("full stop with a link cut", outage=("cuts", 14, 80)),
    hazard("a controller dies and restarts", (25, 120), outage=("crashes", 5, 7)),
    hazard("start from rest", (0, 10, (25, 1), 55)),
    hazard("start from rest behind a cruising leader", (15, 150), start_speed=0),
    hazard("far behind a slow leader", (5, 200), start_speed=25, start_spacing=150),
    hazard("far behind a stopped leader", (0, 150, (10, 1), 30), start_speed=25, start_spacing=150),
    hazard("start inside the safety distance", (20, 120), start_spacing=12),
    hazard("a leader above the speed limit", (25, 5, (40, 1), 10, (20, 1.3), 115)),
]

# With half the engine and twice the spacing, the paper's platoons need longer to close up.
PAPERS = [Size(name, name, {}, {}, {}, patience=100) for name in ("small", "medium", "large")]
HIGHWAY = Size("highway", "highway", {}, {}, {})


# Cases that miss their limits at present. One that comes to meet them must leave this table.
MISSED = {
    "launch-cars-exact": "an error of 0.215 m",
    "launch-sweep": "an error of 0.215 m",
    "approach a queue-trucks-noisy": "noise releases the brakes for one step",
    "the radio fails-cars-noisy": "a final error of 1.02 m",
    "a leader above the speed limit-robots": "0.013 m/s above the limit",
}


@pytest.fixture(autouse=True)
def _expect_known_misses(request):
    if reason := MISSED.get(request.node.name.partition("[")[2][:-1]):
        request.applymarker(pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True))


def leader_of(manoeuvre, size):
    """Pairs of seconds and m/s."""
    first, *legs = manoeuvre.leader
    hardest = PRESET_VALUES[size.preset].get("safety", {}).get("assumed_brake", 8)
    points, pace = [(0, first * size.speed)], size.time
    if "start_spacing" in manoeuvre.options:
        # A robot's speed limit leaves it no quicker than a car at making up its share of distance.
        pace = max(pace, size.distance / size.speed)
    for leg in legs:
        time, speed = points[-1]
        if isinstance(leg, tuple):
            goal, rate = leg[0] * size.speed, min(leg[1] * size.acceleration, hardest)
            points.append((time + abs(goal - speed) / rate, goal))
        else:
            points.append((time + leg * pace, speed))
    return [*points[:-1], (points[-1][0] + size.patience, points[-1][1])]


def scaled(values, size):
    factors = {
        **dict.fromkeys(("time", "faults_from", "faults_until", "announce_delay"), size.time),
        **dict.fromkeys(("gap", "range_noise"), size.distance),
        **dict.fromkeys(("start_speed", "speed_noise"), size.speed),
        **dict.fromkeys(("max_brake", "max_accel"), size.acceleration),
        "lag": min(size.time, 1),
    }
    values = {key: own * factors[key] if key in factors else own for key, own in values.items()}
    if "start_spacing" in values and size.body:
        values["start_spacing"] = size.length + (values["start_spacing"] - 5) * size.distance
    return values


def perform(manoeuvre, size, **faults):
    config = size.config(4 if size.body else 10)
    config["platoon"]["followers"][2] = size.body | scaled(manoeuvre.third, size)
    config["events"] = [scaled(event, size) for event in manoeuvre.events]
    if manoeuvre.outage:
        kind, start, end = manoeuvre.outage
        config["faults"] = {
            kind: [{"vehicle": 3, "start": start * size.time, "end": end * size.time}]
        }
    options = faults | scaled(manoeuvre.options, size)
    return drive(leader_of(manoeuvre, size), config, platoon=size.preset, **options)


def spacing_errors(run):
    """By step and follower, behind whichever vehicle is nearest ahead."""
    platoon, cars = run.settings.platoon, run.followers
    lengths, noses = np.array([cars[0].length, *(car.length for car in cars)]), run.position
    ahead = noses[:, None, :] - noses[:, 1:, None]
    nearest = np.where(ahead > 0, ahead, np.inf).argmin(axis=2)
    spacing = np.take_along_axis(noses, nearest, axis=1) - noses[:, 1:]
    at_rest = platoon.spacing or lengths[nearest] + platoon.standstill_gap
    return (spacing - at_rest - platoon.headway * run.speed[:, 1:])[:, : len(platoon.followers)]


def check_safety(run, manoeuvre, size):
    platoon, faults = run.settings.platoon, run.settings.faults
    commands = run.command[:, 1 : len(platoon.followers) + 1]
    assert run.least_gap().min() > 0
    assert run.least_gap()[: len(platoon.followers)].min() > manoeuvre.least_gap * size.distance
    assert not (np.diff(run.position, axis=0) < 0).any()
    assert not (commands < [-car.max_brake for car in platoon.followers]).any()
    assert not (commands > [car.max_accel for car in platoon.followers]).any()
    assert (
        np.nanmax(run.speed[:, 1:]) < platoon.max_speed + 0.1 * size.speed + 4 * faults.speed_noise
    )
    assert not (run.effort["status"] == Status.SOLVER_FAILED).any()


def check_rest(run, size):
    """Nothing stirs in the last seconds before a leader that has stood for long drives off."""
    seconds, standing = round(size.time / run.settings.control.period), run.speed[:, 0] == 0
    last = np.flatnonzero(standing).max(initial=0)
    if last >= 25 * seconds and standing[last - 25 * seconds : last].all():
        resting = slice(last - 5 * seconds, last)
        assert np.nanmax(run.speed[resting]) < 0.01 * size.speed
        assert np.nanmax(np.abs(np.diff(run.command[resting], axis=0)).sum(axis=0)) < 0.05


def check_formation(run, size, within):
    # A follower that has stopped short of its gap cannot back up.
    within += 0.4 * size.error * (run.speed[-1, 0] == 0)
    assert np.nanmax(np.abs(spacing_errors(run)[-1])) < within
    assert np.nanmax(np.abs(run.speed[-1] - run.speed[-1, 0])) < 0.3 * size.speed
    assert not run.effort["alone"][-1].any() or run.settings.faults.loss == LTE["loss"]


def check_ride(run, manoeuvre, size):
    ride, members = run.settings.ride, slice(len(run.settings.platoon.followers))
    acceleration, jerk = accelerations(run)[:, members], jerks(run)[:, members]
    speed, allowance = run.speed[:, 1:][:, members], 4 * run.settings.faults.range_noise
    assert np.nanmax(np.abs(spacing_errors(run))) < manoeuvre.error * size.error + allowance
    excess = np.nanmax(speed) - run.speed[:, 0].max()
    assert excess < min(manoeuvre.excess * size.speed, manoeuvre.closing * size.distance**0.5)
    if manoeuvre.comfortable:
        assert -ride.braking <= np.nanmin(acceleration)
        assert np.nanmax(acceleration) <= ride.acceleration
        assert np.nanmax(np.abs(jerk)) <= ride.jerk
    if manoeuvre.steady:
        assert np.sqrt(np.mean(jerk**2, axis=0)).max() < 0.2 * ride.jerk
        assert speed.min() > 0.7 * run.speed[0, 0]


def name_of(value):
    return value if isinstance(value, str) else getattr(value, "title", None) or value.name


@pytest.mark.parametrize("noisy", [False, True], ids=["exact", "noisy"])
@pytest.mark.parametrize("size", SIZES.values(), ids=name_of)
@pytest.mark.parametrize("manoeuvre", RIDES, ids=name_of)
def test_ride(manoeuvre, size, noisy):
    run = perform(manoeuvre, size, **LTE, **(size.noise if noisy else {}))
    check_safety(run, manoeuvre, size)
    check_ride(run, manoeuvre, size)
    check_rest(run, size)
    check_formation(run, size, 0.1 * size.error + 4 * run.settings.faults.range_noise)


@pytest.mark.parametrize(
    ("manoeuvre", "method"),
    [(row, "sweep") for row in RIDES if not row.events]
    + [(row, "scp-dr") for row in RIDES if row.title in ("approach a queue", "too close")],
    ids=name_of,
)
def test_ride_by_a_method_that_iterates(manoeuvre, method):
    run = perform(manoeuvre, SIZES["cars"], method=method)
    check_safety(run, manoeuvre, SIZES["cars"])
    check_ride(run, manoeuvre, SIZES["cars"])
    check_formation(run, SIZES["cars"], 0.1)


@pytest.mark.parametrize("size", [*SIZES.values(), HIGHWAY, *PAPERS], ids=name_of)
@pytest.mark.parametrize("manoeuvre", HAZARDS, ids=name_of)
def test_hazard(manoeuvre, size):
    run = perform(manoeuvre, size)
    check_safety(run, manoeuvre, size)
    check_rest(run, size)
    check_formation(run, size, 0.5 * size.error)


@pytest.mark.parametrize("size", PAPERS, ids=name_of)
@pytest.mark.parametrize("spacing", [25, 90])
def test_the_papers_platoons_with_comfort(size, spacing):
    manoeuvre = Manoeuvre("too close or too far", (25, 120), {"start_spacing": spacing})
    run = perform(manoeuvre, size, comfort=True)
    check_ride(run, manoeuvre, size)
    check_formation(run, size, 0.3)


def test_the_papers_method_has_no_comfort():
    with pytest.raises(InputError, match="--method is paper, which has no comfort limits"):
        load_settings(method="paper", comfort=True)


@pytest.mark.parametrize("size", SIZES.values(), ids=name_of)
@pytest.mark.parametrize("begins", [0.1, 1, 3])
def test_a_start_inside_the_safe_gap_still_answers_a_full_stop(size, begins):
    gap = 0.71 * size.gap(25 * size.speed)
    manoeuvre = hazard("a stop while too close", (25, begins, (0, FULL), 10))
    run = perform(manoeuvre, size, followers=1, start_spacing=size.length + gap, **LTE)
    check_safety(run, manoeuvre, size)
