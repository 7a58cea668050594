"""The filter's errors are as large as it believes, or somewhat smaller."""

import numpy as np
import pytest
from rides import LTE, NOISE

from platoon_mpc.control.estimation.kalman import AHEAD_SPEED, SPACING, SPEED
from platoon_mpc.leader.motion import sample_trace
from platoon_mpc.readers.trace import Trace
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.broadcast import Broadcast
from platoon_mpc.sim.simulation import Simulation

CHECKED = [SPACING, SPEED, AHEAD_SPEED]


def normalised_errors(settings, top_speed):
    """The second follower's eᵀP⁻¹e in each step, over the number of states that are checked."""
    time = np.arange(0.0, 120.0, 0.1)
    leader = Trace(time, top_speed * (0.7 + 0.1 * np.sin(0.3 * time)))
    simulation, squares = Simulation(settings, sample_trace(leader, settings), Broadcast), []
    while not simulation.done:
        (_, ahead, own), (_, ahead_speed, speed) = simulation.world.states()
        simulation.step()
        kalman = simulation.solver.controllers[2].following.state[0].kalman
        error = kalman.state[CHECKED] - [ahead - own, speed, ahead_speed]
        squares.append(error @ np.linalg.solve(kalman.covariance[np.ix_(CHECKED, CHECKED)], error))
    return np.array(squares) / len(CHECKED)


@pytest.mark.parametrize("radio", [LTE, {"loss": 1}], ids=["beacons", "radar alone"])
@pytest.mark.parametrize(
    ("options", "top_speed"),
    [
        ({"platoon": "cars", **NOISE}, 30),
        ({"platoon": "cars", "grade": 0.03, "lag_factor": 1.2, **NOISE}, 30),
        ({"platoon": "robots", "range_noise": 0.02, "speed_noise": 0.02}, 3),
    ],
    ids=["cars", "cars unlike their model", "robots"],
)
def test_the_filter_is_consistent(options, top_speed, radio):
    errors = normalised_errors(load_settings(followers=2, **options, **radio), top_speed)
    assert 0.4 < errors.mean() < 1.2
    # χ² with three degrees of freedom exceeds 11.3 in 1% of samples.
    assert (3 * errors > 11.3).mean() < 0.02
