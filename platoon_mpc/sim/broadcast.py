"""All controllers in one process, joined by nothing but their beacons."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from platoon_mpc.control.config import controller_configs, newcomer_config
from platoon_mpc.control.controller import Controller, warm_up
from platoon_mpc.control.manoeuvres.messages import Progress, Surroundings
from platoon_mpc.control.messages import Decision, Measurement, silent_decision
from platoon_mpc.control.radio.beacon import Beacon, leader_beacon
from platoon_mpc.model.vehicle import Vehicle
from platoon_mpc.settings.schema import Settings, vehicle_ids
from platoon_mpc.sim.channel import BeaconsInFlight

Answer = tuple[Decision, Progress | None]


class View(NamedTuple):
    """What a vehicle's controller is told in a step, and whose beacons of that step it hears."""

    vehicle: Vehicle
    sensed: Measurement
    around: Surroundings | None
    hears: tuple[int, ...]


# Makes one from a tuple of its fields, in a third of the time that its constructor takes.
new_view = functools.partial(tuple.__new__, View)


def listed_neighbours(settings: Settings) -> dict[int, tuple[int, ...]]:
    """For each of the settings' followers, the ids of the vehicles ahead of it and behind it."""
    ids = vehicle_ids(settings)
    return {own: (ids[place], *ids[place + 2 : place + 3]) for place, own in enumerate(ids[1:])}


class Broadcast:
    """Every beacon leaves at the start of its step, and reaches each listener or does not."""

    def __init__(self, settings: Settings) -> None:
        configs = controller_configs(settings)
        warm_up(configs[0])
        self.controllers = {
            config.vehicle.id: Controller(config) for config in configs if config.vehicle.has_radio
        }
        self._settings, self._faults = settings, settings.faults
        self._beacons: BeaconsInFlight[Beacon] = BeaconsInFlight(settings)

    def exchange(self, step: int, views: Mapping[int, View], leader: Beacon) -> dict[int, Answer]:
        """One step of whoever has a view. A crashed controller does not answer."""
        controllers, time = self.controllers, step * self._settings.control.period
        if controllers.keys() != views.keys():
            self.controllers = controllers = {
                own: controllers[own] for own in views if own in controllers
            }
        for own, (vehicle, _, around, _) in views.items():
            if own not in controllers or (around and around.fresh):
                controllers[own] = Controller(newcomer_config(self._settings, vehicle))
        for listener, beacon in self._beacons.arrivals(step):
            if listener in controllers:
                controllers[listener].receive(beacon)
        answers: dict[int, Answer] = {}
        sent: dict[int, Any] = {leader.sender: leader}
        for own, (_, sensed, around, _) in views.items():
            controller = controllers[own]
            if self._faults.crashes and self._faults.crashed(own, time):
                controllers[own] = Controller(controller.config)
                continue
            [sent[own]], decision = controller.begin(step, sensed, 0.0, around)
            assert decision is not None
            answers[own] = decision, around and controller.progress
        send = self._beacons.send
        for listener, view in views.items():
            for sender in view.hears:
                if sender in sent:
                    send(step, sender, listener, sent[sender])
        return answers

    def decide(
        self, step: int, measurements: Sequence[Measurement], announced: float
    ) -> list[Decision]:
        """:meth:`exchange` for the settings' followers, front to back."""
        followers, hears = self._settings.platoon.followers, listed_neighbours(self._settings)
        views = {
            car.id: View(car, sensed, None, hears[car.id])
            for car, sensed in zip(followers, measurements, strict=True)
        }
        leader = leader_beacon(0, step, measurements[0].ahead_speed, announced)
        answers = self.exchange(step, views, leader)
        return [
            answers[car.id][0] if car.id in answers else silent_decision(-car.max_brake)
            for car in followers
        ]
