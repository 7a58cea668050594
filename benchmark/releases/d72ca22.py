"""What the campaign's module `product` lacks in the release d72ca22, taken from its simulator."""

import functools
import itertools

from platoon_mpc.leader.motion import leader_motion
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.schema import newcomer
from platoon_mpc.sim.agenda import Agenda
from platoon_mpc.sim.plant import starting_line
from platoon_mpc.sim.road import Road
from platoon_mpc.sim.simulation import simulate
from platoon_mpc.studies.campaign import product

Inputs = product.Told


class Platoon(product.Platoon):
    def first_spacings(self, leader_speed):
        noses = [0.0, *(position for position, _ in starting_line(self._settings, leader_speed))]
        return [ahead - behind for ahead, behind in itertools.pairwise(noses)]

    def entry_gap(self, speed, place):
        settings = self._settings
        agenda = Agenda(settings, Road(_any_motion(), 0.0, []))
        return agenda._room_to_stop(newcomer(settings, settings.events[0]), speed, speed)


@functools.cache
def _any_motion():
    return leader_motion(load_settings(duration=1))


@functools.cache
def brakes_silent_joiner():
    values = {
        "events": [{"time": 0, "kind": "join", "vehicle": 2}],
        "faults": {"crashes": [{"vehicle": 2}]},
    }
    speed = simulate(load_settings(values, platoon="cars", followers=1, duration=1)).speed[:, 2]
    return speed[-1] < speed[0] - 1.0
