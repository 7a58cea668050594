"""A place that the user has not chosen is safe, whatever happens from the first moment."""

import random
from pathlib import Path

import pytest
from rides import NOISE, drive

from platoon_mpc.api import load_settings, simulate

CASES = Path(__file__).parents[1] / "cases"


@pytest.mark.parametrize("name", ["silent_joiner", "join_downhill", "weak_start"])
def test_no_collision(name):
    assert simulate(load_settings(CASES / f"{name}.yaml")).summary["min_gap_m"] >= 0.5


def test_a_desired_spacing_that_is_safe_is_where_a_follower_starts():
    run = simulate(load_settings(platoon="cars", followers=2, duration=1))
    assert run.position[0].tolist() == [0, -27.5, -55]


def test_a_users_own_place_is_kept():
    settings = load_settings(CASES / "weak_start.yaml", start_spacing=20, duration=1)
    assert simulate(settings).position[0, 1] == -20


def awkward(seed):
    draw = random.Random(seed)
    body = {"max_brake": draw.uniform(4, 8), "dead_time": draw.choice([0, 0.2])}
    options = {"grade": draw.choice([0, -0.04, -0.1]), "headway": draw.uniform(0.55, 1.0)}
    return draw.uniform(5, 35), body, options | draw.choice([{}, NOISE]) | {"seed": seed}


@pytest.mark.parametrize("seed", range(20))
def test_a_follower_survives_a_full_stop_at_the_start(seed):
    speed, body, options = awkward(seed)
    run = drive(
        ((0, speed), (speed / 8, 0), (20, 0)),
        {"platoon": {"followers": [body, {}]}},
        start_speed=speed + seed % 2,
        **options,
    )
    assert run.least_gap().min() > 0.4


@pytest.mark.parametrize("seed", range(20))
def test_a_joiner_survives_a_full_stop_as_it_enters(seed):
    speed, body, options = awkward(seed)
    events = [
        {"time": 0.1, "kind": "leave", "vehicle": 1},
        {"time": 2, "kind": "join", "vehicle": 11, **body},
    ]
    crashes = [{"vehicle": 11, "start": 2, "end": 3}] if seed % 2 else []
    run = drive(
        ((0, speed), (2, speed), (2 + speed / 8, 0), (22, 0)),
        {"events": events, "faults": {"crashes": crashes}},
        followers=1,
        **options,
    )
    assert 11 in run.ids
    assert run.least_gap().min() > 0.4
