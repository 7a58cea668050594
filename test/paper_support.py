"""One follower's problem, for the tests of the paper's method."""

import numpy as np

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.controller import Controller
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.radio.messages import OPENING, Message
from platoon_mpc.settings.loading import load_settings

VARIANTS = {
    "p = 1": {"horizon": 1},
    "p = 5": {"horizon": 5},
    "short period": {"horizon": 4, "period": 0.4},
    "long period": {"horizon": 3, "period": 1.7},
    "extensions": {"headway": 0.3, "offset_free": True, "safety_distance": "relative"},
}


def opened_problem(spacing=58.0, **options):
    """The problem of follower 2, at 22 m/s behind a predecessor at 21 m/s."""
    config = controller_configs(load_settings(followers=3, **options))[1]
    controller = Controller(config)
    controller.begin(0, Measurement(22.0, spacing, 21.0))
    opening = np.array([10.0, 21.0, 4e-4, 0.11, *np.zeros(config.control.horizon)])
    controller.receive(Message(0, 1, 2, 0, 0, 0, False, OPENING, opening))
    assert controller.problem.opened
    return controller.problem
