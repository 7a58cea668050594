"""All controllers in one process, joined by nothing but their beacons."""

import functools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

from platoon_mpc.control.config import ControllerConfig, controller_configs, newcomer_config
from platoon_mpc.control.controller import Controller, warm_up
from platoon_mpc.control.manoeuvres.messages import Progress, Surroundings
from platoon_mpc.control.messages import Decision, Measurement, silent_decision
from platoon_mpc.control.methods.custom.method import Action, Custom
from platoon_mpc.control.methods.custom.seen import Seen
from platoon_mpc.control.radio.beacon import Beacon, leader_beacon
from platoon_mpc.model.vehicle import Vehicle
from platoon_mpc.settings.registry import CUSTOM
from platoon_mpc.settings.schema import Settings, vehicle_ids
from platoon_mpc.sim.channel import BeaconsInFlight
from platoon_mpc.sim.faults import falsified, misread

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
    """Every beacon leaves at the start of its step, and reaches each listener or does not.

    The controllers of ``agents`` wait, between :meth:`begin` and :meth:`finish`, for an action.
    """

    def __init__(self, settings: Settings, agents: Collection[int] = ()) -> None:
        self._settings, self._faults, self._agents = settings, settings.faults, agents
        configs = controller_configs(settings)
        warm_up(configs[0])
        self.controllers = {
            config.vehicle.id: self._new(config) for config in configs if config.vehicle.has_radio
        }
        self._beacons: BeaconsInFlight[Beacon] = BeaconsInFlight(settings)
        self._answers: dict[int, Answer] = {}
        self._sent: dict[int, Any] = {}

    def _new(self, config: ControllerConfig) -> Controller:
        if config.vehicle.id in self._agents:
            config = replace(
                config, control=replace(config.control, method=CUSTOM, controller=None)
            )
        return Controller(config)

    def begin(self, step: int, views: Mapping[int, View], leader: Beacon) -> dict[int, Seen]:
        """Begin a step of whoever has a view. Returns what each agent that must act has seen."""
        controllers, time = self.controllers, step * self._settings.control.period
        if controllers.keys() != views.keys():
            self.controllers = controllers = {
                own: controllers[own] for own in views if own in controllers
            }
        for own, (vehicle, _, around, _) in views.items():
            if own not in controllers or (around and around.fresh):
                controllers[own] = self._new(newcomer_config(self._settings, vehicle))
        for listener, beacon in self._beacons.arrivals(step):
            if listener in controllers:
                controllers[listener].radio.accept(beacon)
        answers = self._answers = {}
        sent = self._sent = {leader.sender: leader}
        waiting = {}
        for own, (_, sensed, around, _) in views.items():
            controller = controllers[own]
            if self._faults.crashes and self._faults.crashed(own, time):
                controllers[own] = Controller(controller.config)
                continue
            if self._faults.radar:
                sensed = misread(self._faults, own, sensed, controller.config.length_ahead, time)
            beacons, decision = controller.begin(step, sensed, 0.0, around)
            if decision is None:
                waiting[own] = cast(Custom, controller.method).seen()
            else:
                sent[own], answers[own] = beacons[0], (decision, around and controller.progress)
        return waiting

    def finish(
        self, step: int, views: Mapping[int, View], actions: Mapping[int, float]
    ) -> dict[int, Answer]:
        """Take the agents' actions, and send every beacon. A crashed controller does not answer."""
        answers, sent = self._answers, self._sent
        for own, acceleration in actions.items():
            controller = self.controllers[own]
            [sent[own]], decision = controller.receive(Action(acceleration))
            assert decision is not None
            answers[own] = decision, views[own].around and controller.progress
        if self._faults.lies:
            time = step * self._settings.control.period
            sent = {own: falsified(self._faults, beacon, time) for own, beacon in sent.items()}
        send = self._beacons.send
        for listener, view in views.items():
            for sender in view.hears:
                if sender in sent:
                    send(step, sender, listener, sent[sender])
        return answers

    def decide(
        self, step: int, measurements: Sequence[Measurement], announced: float
    ) -> list[Decision]:
        """A whole step of the settings' followers, front to back."""
        followers, hears = self._settings.platoon.followers, listed_neighbours(self._settings)
        views = {
            car.id: View(car, sensed, None, hears[car.id])
            for car, sensed in zip(followers, measurements, strict=True)
        }
        leader = leader_beacon(0, step, measurements[0].ahead_speed, announced)
        self.begin(step, views, leader)
        answers = self.finish(step, views, {})
        return [
            answers[car.id][0] if car.id in answers else silent_decision(-car.max_brake)
            for car in followers
        ]
