"""Agreed braking over ROS: the radio for promises, and both ends of a vehicle's brake limiter."""

from typing import Any

from rclpy.qos import QoSProfile

from platoon_mpc import msg
from platoon_mpc.control.agreement.leases import Lease
from platoon_mpc.control.agreement.limiter import BrakeLimiter, BrakeLimits
from platoon_mpc.control.agreement.member import Agreement
from platoon_mpc.control.agreement.protocol import LeadersPromise, Promise
from platoon_mpc.control.timing import step_slack
from platoon_mpc.model.vehicle import LEADER_ID, Vehicle
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode
from platoon_mpc.settings.schema import all_vehicles
from platoon_mpc.sim.channel import BeaconsInFlight

# Enough messages for a few steps of a long platoon. More in one step are dropped.
_IN_EARSHOT, _STEPS_QUEUED = 256, 5
# A message from further than this many steps in the future is dropped, and fills no memory.
_EARLIEST = 16


def _limits_message(run: int, limits: BrakeLimits) -> Any:
    leases = limits.leases
    return msg.BrakeLimits(
        run=run,
        step=limits.step,
        limit=[float(each.limit) for each in leases],
        until=[each.until for each in leases],
    )


def _limits_from(got: Any) -> BrakeLimits:
    return BrakeLimits(got.step, tuple(map(Lease, got.limit, got.until)))


class PromiseRadio:
    """One topic for all senders, with the run's faults applied on receipt."""

    def __init__(self, node: PlatoonNode, own_id: int) -> None:
        self._node, self._own_id = node, own_id
        # A short queue, so that a node that lockstep keeps busy reads no old requests.
        depth = min(_STEPS_QUEUED * (len(all_vehicles(node.settings)) + 1), _IN_EARSHOT)
        quality = QoSProfile(depth=depth) if node.settings.run.lockstep else topics.fleeting(depth)
        self._publisher = node.create_publisher(msg.Promise, topics.PROMISES, quality)
        node.listen(msg.Promise, topics.PROMISES, self._on_word, quality)
        self.begin_run()

    def begin_run(self) -> None:
        """Forget any earlier run."""
        self._in_flight: BeaconsInFlight[Promise] = BeaconsInFlight(self._node.settings)
        self._step = self._taken_in = 0

    def arrivals(self, step: int) -> list[Promise]:
        """Take what has come by the start of this step."""
        self._step, self._taken_in = step, 0
        return [word for _, word in self._in_flight.overdue(step + 1)]

    def send(self, word: Promise) -> None:
        """Broadcast."""
        self._publisher.publish(msg.Promise(run=self._node.run.id, **word._asdict()))

    def _on_word(self, got: Any) -> None:
        concerns_it = got.sender != self._own_id and (
            got.broken or self._own_id in (got.asks, got.to)
        )
        if concerns_it and got.step <= self._step + _EARLIEST and self._taken_in < _IN_EARSHOT:
            self._taken_in += 1
            word = Promise(*(getattr(got, name) for name in Promise._fields))
            self._in_flight.send(got.step, got.sender, self._own_id, word)


class LeadersPort(PromiseRadio):
    """That of a simulated leader."""

    def __init__(self, node: PlatoonNode) -> None:
        super().__init__(node, LEADER_ID)
        slack = step_slack(node.period, not node.settings.run.lockstep)
        self._promise = LeadersPromise(node.settings, slack)

    def speak(self, step: int, acceleration: float) -> None:
        """Answer the requests, in a step in which the leader has this acceleration."""
        for word in self.arrivals(step):
            self._promise.hear(word)
        self.send(self._promise.say(step, acceleration))


class MembersPort(PromiseRadio):
    """That of a follower's controller, which talks to its vehicle's limiter too."""

    def __init__(self, node: PlatoonNode, own_id: int) -> None:
        super().__init__(node, own_id)
        asking, held = (topics.of_vehicle(own_id, name) for name in topics.BRAKE_LIMITS)
        self._requests = node.create_publisher(msg.BrakeLimits, asking, topics.LATEST)
        self._report: Any = None
        node.create_subscription(msg.BrakeLimits, held, self._on_report, topics.LATEST)

    def deliver(self, step: int, agreement: Agreement) -> None:
        """Before a step, hand over the limiter's newest report and the messages."""
        if self._report is not None and self._node.is_current(self._report):
            agreement.held = _limits_from(self._report)
        for word in self.arrivals(step):
            agreement.hear(word)

    def speak(self, agreement: Agreement) -> None:
        """After it, send the request and the message."""
        if agreement.request:
            self._requests.publish(_limits_message(self._node.run.id, agreement.request))
        self.send(agreement.say())

    def _on_report(self, got: Any) -> None:
        self._report = got


class LimiterPort:
    """A simulated vehicle's ``limiter``, and its topics."""

    def __init__(self, node: PlatoonNode, vehicle: Vehicle) -> None:
        self._node, self._vehicle = node, vehicle
        asking, held = (topics.of_vehicle(vehicle.id, name) for name in topics.BRAKE_LIMITS)
        self._reports = node.create_publisher(msg.BrakeLimits, held, topics.LATEST)
        node.listen(msg.BrakeLimits, asking, self._on_request, topics.LATEST)
        self.reset(0)

    def reset(self, step: int) -> None:
        """The vehicle comes onto the road in this step, and has promised nothing."""
        self.limiter = BrakeLimiter(self._node.settings, self._vehicle, step)

    def report(self, step: int) -> None:
        """Do this before the step's measurement goes out."""
        self._reports.publish(_limits_message(self._node.run.id, self.limiter.report(step)))

    def _on_request(self, got: Any) -> None:
        self.limiter.ask(_limits_from(got))
