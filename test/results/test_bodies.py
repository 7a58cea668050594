"""Every figure that rests on a length takes that of the vehicle ahead."""

import numpy as np
import pytest
from peers import Peer
from viewing import cruising

from platoon_mpc.control.messages import Decision, Measurement, Status
from platoon_mpc.control.methods.central.solver import CentralSolver
from platoon_mpc.leader.motion import leader_motion
from platoon_mpc.results.output import save_numbers
from platoon_mpc.results.recording import Recording
from platoon_mpc.results.saved_run import load_run
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.studies.stability.analysis import analyze
from platoon_mpc.views.health import Health
from platoon_mpc.views.terminal_table import platoon_table

CAR, TRUCK = 4.5, 16.5
# Lengths with the leader's first, and the id of the follower behind the truck.
each_line = pytest.mark.parametrize(
    ("lengths", "behind_truck"),
    [((CAR, TRUCK, CAR), 2), ((TRUCK, CAR, CAR), 1), ((CAR, CAR, TRUCK), None)],
    ids=["car behind truck", "long leader", "truck behind car"],
)


def config_of(lengths, **platoon):
    followers = [{"length": length} for length in lengths[1:]]
    platoon = {"followers": followers, "leader_length": lengths[0], **platoon}
    return {"preset": "small", "platoon": platoon}


@each_line
def test_the_summary_and_the_saved_run(tmp_path, lengths, behind_truck):
    run = Recording(load_settings(config_of(lengths)), 1)
    for _ in range(2):
        run.append([0, -10, -20], [0, 0, 0], 0, [Decision(0, Status.OPTIMAL, np.zeros(3))] * 2)
    summary = save_numbers(run, tmp_path, None)
    assert summary["collided_vehicles"] == ([behind_truck] if behind_truck else [])
    saved = load_run(tmp_path, "run")
    assert saved.log.lengths.tolist() == list(lengths)
    for figures in (summary, saved.figures()):
        assert figures["collisions"] == bool(behind_truck)
        assert figures["min_gap_m"] == (-6.5 if behind_truck else 5.5)


@each_line
def test_the_live_views(lengths, behind_truck):
    now = cruising(2, config_of(lengths), spacing=10.0)
    collided = [own == behind_truck for own in (1, 2)]
    overall, *followers = Health(now.settings).report(now)
    assert overall.values["min_gap_m"] == ("-6.50" if behind_truck else "5.50")
    assert [finding.message == "collision" for finding in followers] == collided
    assert ["collision" in line for line in platoon_table(now, 80, 20)[-2:]] == collided


@each_line
def test_analyze_finds_the_follower_that_the_safety_distance_holds_back(lengths, behind_truck):
    # At 25 m/s it is L + 25 + 15² / 16 m: 43.6 m behind the car, and 55.6 m behind the truck.
    settings = load_settings(config_of(lengths, spacing=50))
    constrained = analyze(settings, leader_motion(settings), 25.0).values["constrained"]
    expected = [{"vehicle": behind_truck, "constraint": "safety distance"}]
    assert constrained == (expected if behind_truck else [])


@each_line
def test_the_central_solvers_press_on_the_safety_distance_ahead(lengths, behind_truck):
    settings = load_settings(config_of(lengths, spacing=20), horizon=1)
    spacing = np.array(lengths[:-1]) + 25 + 15**2 / 16 + 0.5
    sensed = [Measurement(25.0, own, 25.0) for own in spacing]
    rooms = []
    for solver in (CentralSolver(settings), Peer(settings, "ipopt", tolerance=1e-10)):
        planned = [decision.plan[0] for decision in solver.decide(0, sensed, 0.0)]
        gained = np.array([0.0, *planned]) - np.array([0, 1, 1]) * (2.5e-4 * 25**2 + 0.006 * 9.8)
        speed = 25 + gained[1:]
        rooms.append(spacing - np.diff(gained) / 2 - speed - (speed - 10) ** 2 / 16)
    assert rooms[0] == pytest.approx(rooms[1], abs=1e-3)
    # Unless it has the most to close, follower 1 hangs back to let follower 2 come nearer.
    for pressing in range(0 if behind_truck == 1 else 1, 2):
        assert rooms[0][pressing] == pytest.approx(lengths[pressing], abs=1e-3)
    assert rooms[0][0] > lengths[0] - 1e-3
