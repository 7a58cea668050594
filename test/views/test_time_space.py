from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure
from traffic_runs import EVENTS, log_of, record, with_events

from platoon_mpc.results.lane import Role
from platoon_mpc.views.time_space import draw_time_space


@pytest.fixture
def bands(monkeypatch):
    """For a log: the first and last time, and the tail and nose, of each band that is drawn."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, _: figures.append(figure))

    def drawn(log):
        draw_time_space([SimpleNamespace(log=log, label="", description="")], None)
        paths = figures[-1].axes[1].collections[0].get_paths()
        return np.array([path.get_extents().get_points().T.ravel() for path in paths])

    return drawn


def test_a_vehicle_that_comes_twice_has_two_bands_of_its_own_length(bands):
    steps = [
        [(0, 2 * step, 20, Role.HEAD)] + [(90, 2 * step - 30, 20, Role.STRANGER)] * (step != 2)
        for step in range(5)
    ]
    expected = [[0, 0.4, -5, 0], [0, 0.1, -42, -30], [0.3, 0.4, -42, -30]]
    assert bands(record(with_events(EVENTS), steps).log()) == pytest.approx(np.array(expected))


def test_a_long_run_of_many_robots_is_thinned_out_but_keeps_its_extent(bands):
    position = 0.1 * np.arange(1502)[:, None] - 0.8 * np.arange(101)
    drawn = bands(log_of(position, 1.0, 0.1, lengths=0.5))
    assert 25 < len(drawn) <= 41
    assert drawn[:, :2] == pytest.approx(np.tile([0, 150.1], (len(drawn), 1)))
    assert drawn[:, 3] - drawn[:, 2] == pytest.approx(0.5)
