"""Agreed braking in one process: the vehicles' brake limiters, and the radio for promises."""

from collections.abc import Container, Iterable, Mapping

from platoon_mpc.control.agreement.limiter import BrakeLimiter
from platoon_mpc.control.agreement.protocol import LeadersPromise, Promise
from platoon_mpc.control.command_watchdog import silent_command
from platoon_mpc.control.controller import Controller
from platoon_mpc.control.messages import silent_decision
from platoon_mpc.control.methods.custom.seen import Seen
from platoon_mpc.control.radio.beacon import ACCELERATION, Beacon
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.settings.schema import Settings
from platoon_mpc.sim.broadcast import Answer, Broadcast, View
from platoon_mpc.sim.channel import BeaconsInFlight
from platoon_mpc.sim.lane import Lane


class Agreements:
    """Call :meth:`deliver` before the controllers take a step, and :meth:`collect` after it.

    ``limiters`` belong to the vehicles, and outlive their controllers. ``said`` is the last step's.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings, self._leader = settings, LeadersPromise(settings)
        self._in_flight: BeaconsInFlight[Promise] = BeaconsInFlight(settings)
        self.limiters: dict[int, BrakeLimiter] = {}
        self.said: dict[int, Promise] = {}

    def deliver(
        self, step: int, controllers: Mapping[int, Controller], late: Container[int] = ()
    ) -> None:
        """Give each controller the messages, and its limiter's report unless that is ``late``."""
        for own, controller in controllers.items():
            if own not in self.limiters:
                self.limiters[own] = BrakeLimiter(self._settings, controller.config.vehicle, step)
            report = self.limiters[own].report(step)
            if controller.agreement and own not in late:
                controller.agreement.held = report
        for listener, word in self._in_flight.arrivals(step):
            if listener == LEADER_ID:
                self._leader.hear(word)
            elif listener in controllers and (agreement := controllers[listener].agreement):
                agreement.hear(word)

    def collect(
        self,
        step: int,
        answering: Mapping[int, Controller],
        links: Iterable[tuple[int, int]],
        leaders_acceleration: float,
    ) -> None:
        """Pass on the requests, and send each message from a sender to its listeners."""
        said = self.said = {LEADER_ID: self._leader.say(step, leaders_acceleration)}
        for own, controller in answering.items():
            if agreement := controller.agreement:
                said[own] = agreement.say()
                if agreement.request:
                    self.limiters[own].ask(agreement.request)
        for sender, listener in links:
            if sender in said:
                self._in_flight.send(step, sender, listener, said[sender])


class AgreeingBroadcast(Broadcast):
    """Given the ``lane``, the leader goes by its true acceleration, not by the announced one."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.agreements, self._announced = Agreements(settings), 0.0
        self.lane: Lane | None = None

    def begin(self, step: int, views: Mapping[int, View], leader: Beacon) -> dict[int, Seen]:
        """A vehicle that has just come has promised nothing."""
        known = {own: each for own, each in self.controllers.items() if own in views}
        for own, view in views.items():
            if view.around and view.around.fresh:
                self.agreements.limiters.pop(own, None)
                known.pop(own, None)
        self.agreements.deliver(step, known)
        self._announced = leader.data.item(ACCELERATION)
        return super().begin(step, views, leader)

    def finish(
        self, step: int, views: Mapping[int, View], actions: Mapping[int, float]
    ) -> dict[int, Answer]:
        """Every command passes its vehicle's limiter, and so does the braking without one."""
        answers, limiters = super().finish(step, views, actions), self.agreements.limiters
        links = [(sender, own) for own, view in views.items() for sender in view.hears]
        links += [(own, LEADER_ID) for own, view in views.items() if LEADER_ID in view.hears]
        acceleration = self.lane.leader.acceleration if self.lane else self._announced
        answering = {own: self.controllers[own] for own in answers}
        self.agreements.collect(step, answering, links, acceleration)
        time = step * self._settings.control.period
        speeds = {car.id: car.plant.speed for car in self.lane.cars} if self.lane else {}
        for own in views.keys() & limiters.keys():
            silent = silent_decision(silent_command(views[own].vehicle)), None
            decision, progress = answers.get(own, silent)
            speed = speeds.get(own, views[own].sensed.speed)
            command = limiters[own].limited(time, decision.command, speed)
            answers[own] = decision._replace(command=command), progress
        return answers
