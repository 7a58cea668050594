"""Random states, with many limits active, against an independent solver."""

import numpy as np
import pytest
from peers import Peer

from platoon_mpc.control.messages import Measurement, Status
from platoon_mpc.model.vehicle import safe_spacing
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.schema import vehicle_lengths
from platoon_mpc.sim.simulation import make_solver


def random_steps(settings, count):
    draw, followers = (
        np.random.default_rng(len(settings.platoon.followers)),
        settings.platoon.followers,
    )
    lengths_ahead = vehicle_lengths(settings.platoon)[:-1]
    for _ in range(count):
        speed = draw.uniform(12, 27) + draw.normal(0, 0.7, len(followers) + 1)
        speed = np.clip(speed, 10, 27.78).tolist()
        spacing = [
            max(
                settings.platoon.spacing + draw.normal(0, 8),
                safe_spacing(car, ahead, own, 10) + 0.1,
            )
            for car, ahead, own in zip(followers, lengths_ahead, speed[1:], strict=True)
        ]
        yield list(map(Measurement, speed[1:], spacing, speed)), draw.uniform(-1.5, 1.5)


@pytest.mark.parametrize("method", ["scp-dr", "sweep"])
@pytest.mark.parametrize(
    ("platoon", "followers", "horizon", "period"),
    [("small", 1, 1, 1), ("medium", 10, 5, 1), ("large", 4, 12, 0.5), ("medium", 30, 3, 1)],
)
def test_first_commands_are_optimal(method, platoon, followers, horizon, period):
    settings = load_settings(
        platoon=platoon, followers=followers, horizon=horizon, period=period, method=method
    )
    peer = Peer(settings, "ipopt", tolerance=1e-10)
    for sensed, announced in random_steps(settings, 10):
        optimum = [each.command for each in peer.decide(0, sensed, announced)]
        assert peer.succeeded()
        decisions = make_solver(settings).decide(0, sensed, announced)
        assert [each.command for each in decisions] == pytest.approx(optimum, abs=1e-4)
        assert {each.status for each in decisions} == {Status.OPTIMAL}
        assert method != "sweep" or max(each.messages for each in decisions) <= 60
