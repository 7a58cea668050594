import numpy as np
import pytest
from matplotlib.figure import Figure
from traffic_runs import log_of

from platoon_mpc.views.road_view import PlatoonView


def test_each_body_has_its_own_length_and_the_leaders_too():
    position = np.array([[0.0, -30.0, -50.0], [10.0, -20.0, -40.0]])
    lengths = np.array([16.5, 4.5, 12.0])
    log = log_of(position, 10.0, 1.0, lengths)
    axes = Figure().subplots()
    PlatoonView(axes, log, "", view=70.0, frame=0.1).show(0.5)
    along = [body.vertices[:, 0] for body in axes.collections[0].get_paths()]
    assert [body.max() for body in along] == pytest.approx([0.0, -30.0, -50.0])
    assert [body.min() for body in along] == pytest.approx([-16.5, -34.5, -62.0])
