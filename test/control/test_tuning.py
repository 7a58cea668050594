import math

import pytest

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.controller import Controller
from platoon_mpc.control.manoeuvres.messages import Surroundings
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.radio.beacon import Presence, leader_beacon
from platoon_mpc.settings.events import Tuning
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.support.errors import InputError

CRUISING = Measurement(20.0, 23.5, 20.0)


def first_controller(platoon="cars"):
    return Controller(controller_configs(load_settings(platoon=platoon))[0])


@pytest.mark.parametrize("platoon", ["cars", "highway"])
def test_weights_and_headway_move_in_small_steps(platoon):
    controller = first_controller(platoon)
    stages, seen = controller.problem.stages, []
    before, jerk = stages["alpha"][0], stages["eta"].copy()
    controller.retune(0.9, Tuning(spacing=before + 50))
    for step in range(60):
        controller.begin(step, CRUISING)
        controller.expire()
        seen.append((stages["alpha"][0] - before, controller.following.status().nominal_spacing))
    assert seen[0] == pytest.approx((1, 23.5), abs=0.1)
    assert seen[24] == pytest.approx((25, 24.5), abs=0.1)
    assert seen[-1] == pytest.approx((50, 25.5), abs=0.1)
    assert stages["eta"] == pytest.approx(jerk)


@pytest.mark.parametrize(
    ("headway", "weights", "named"),
    [(-1, None, "headway"), (math.nan, None, "headway"), (1, Tuning(comfort=0), "weights.comfort")],
)
def test_a_bad_value_is_refused_and_changes_nothing(headway, weights, named):
    controller, untouched = first_controller(), first_controller()
    with pytest.raises(InputError, match=named):
        controller.retune(headway, weights)
    assert controller.begin(0, CRUISING)[1].command == untouched.begin(0, CRUISING)[1].command


def test_a_method_that_converses_refuses_open_traffic():
    with pytest.raises(InputError, match="use beacon"):
        first_controller("highway").begin(0, CRUISING, around=Surroundings(0.0))


@pytest.mark.parametrize("presence", [Presence(math.nan), Presence(0.0, math.inf), Presence(0, -1)])
def test_a_beacon_with_an_absurd_presence_is_dropped(presence):
    controller = first_controller()
    controller.receive(leader_beacon(0, 0, 20.0, 0.0)._replace(presence=presence))
    assert controller.radio.dropped == {"non-finite": 1}
