"""Every figure that rests on a length takes that of the vehicle ahead."""

import numpy as np
import pytest
from viewing import cruising

from platoon_mpc.analysis.health import Health
from platoon_mpc.analysis.output import save_numbers
from platoon_mpc.analysis.saved_run import load_run
from platoon_mpc.analysis.table import platoon_table
from platoon_mpc.control.messages import Decision, Status
from platoon_mpc.model.loading import load_settings
from platoon_mpc.sim.recording import Recording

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
    assert saved.drive.lengths.tolist() == list(lengths)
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
