import math

import numpy as np
import pytest

from platoon_mpc.studies.campaign.case import JOINERS, MARGIN, STRANGERS, Case
from platoon_mpc.studies.campaign.drivetrain import Drivetrain
from platoon_mpc.studies.campaign.driving import drive
from platoon_mpc.studies.campaign.product import Platoon
from platoon_mpc.studies.campaign.search import drawn
from platoon_mpc.studies.campaign.sensing import MeasurementLink, Odometry, Radar
from platoon_mpc.studies.campaign.space import PLAIN, Space
from platoon_mpc.studies.campaign.world import TICK


def plain(**changes):
    case = Case(PLAIN | changes)
    return case, case.world(8.0, 0.1)


@pytest.mark.parametrize(
    ("delay", "acting"), [(0.0, [1] * 20 + [-6] * 20), (0.05, [1] * 20 + [-6] * 5 + [2] * 15)]
)
def test_watchdog_brakes_from_the_latency_until_a_command_comes(delay, acting):
    jam = {"jam_for": 0.2, "jam_near": "start", "jam_offset": 0.1, "command_delay": delay}
    case, world = plain(timing="clock", period=0.2, **jam)
    drivetrain, overridden = Drivetrain(case, world, 1, 0.0, None), []
    for step, command in enumerate([1.0, 2.0]):
        drivetrain.send(step, command)
        overridden.append(drivetrain.act(step, halted=False))
    assert world.command[1, :40].tolist() == acting
    assert overridden == [False, True]


def test_late_measurement_comes_as_it_was_taken():
    case, world = plain(timing="clock", measurement_delay=0.15, closing_speed=5.0)
    feed, deliveries = MeasurementLink(case, Radar(case, world, 1), 1, patience=0.04), []
    for now in range(0, 40, 10):
        world.advance(now)
        deliveries.append(feed.newest(now))
    assert deliveries[:2] == [None, None]
    assert deliveries[3] == ((30.0, world.position[0, 10] - world.position[1, 10], 25.0), 0.2, 0.0)


def test_silent_odometry_ages_and_then_times_out():
    case, world = plain(timing="adapter", silence_for=2.0, odometry_timeout=0.7)
    odometry = Odometry(case, world, 1)
    world.advance(650)
    (_, _, ahead_speed), age = odometry.read()
    assert (ahead_speed, age, odometry.stale) == (25.0, pytest.approx(0.55), False)
    world.advance(670)
    assert math.isnan(odometry.read()[0][1])
    assert odometry.stale


def test_crashed_controller_is_silent_and_comes_back():
    statuses = drive(PLAIN | {"crash_for": 0.5, "crash_edge": "ends"}).statuses
    assert [step for step, status in enumerate(statuses) if status[1] == "silent"] == [
        *range(55, 60)
    ]


def test_least_start_leaves_just_the_margin_after_full_throttle_and_a_stop():
    _, world = plain(stop_at=0.0, grade=-0.1, grade_change=-0.05, length_0=18.0)
    world.command[1, :20], world.command[1, 20:] = 2.5, -6.0
    world.advance(world.command.shape[1] - 1)
    assert world.least_gap()[0] == pytest.approx(MARGIN)


@pytest.mark.parametrize("seed", range(60))
def test_drawn_case_keeps_to_the_assumptions_and_sees_the_stop_out(seed):
    choices = drawn(Space(), seed)
    case, world = Case(choices), drive(choices).world
    followed = range(len(case.bodies)) if case.event in JOINERS else range(len(case.places))
    # A newcomer's row jumps where it appears.
    rows = [world.speed[own, : world.now + 1] for own in followed if own != case.newcomer]
    hardest, by_climbs = -np.diff(rows).min() / TICK, 9.81 * case.road.highest
    assert hardest <= Platoon(case.settings(), False).assumed_brake + by_climbs + 1e-9
    assert abs(case.hill.last - case.hill.first) / case.hill.length <= 0.01 / 50 + 1e-12
    assert world.speed[0, world.now] <= 0.05 or case.event in STRANGERS


def test_command_reaches_the_actuator_a_dead_time_later():
    case, world = plain(dead_time_1=0.25)
    holding, drivetrain = world.command[1, 0], Drivetrain(case, world, 1, 0.0, None)
    drivetrain.send(0, -3.0)
    drivetrain.act(0, halted=False)
    assert world.command[1, :36].tolist() == [holding] * 25 + [-3.0] * 10 + [holding]
