"""One vehicle's controller: events in, messages and one command per step out."""

import math
from typing import cast

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.messages import Decision, Measurement, Status
from platoon_mpc.control.methods.method import Conversation, Method
from platoon_mpc.control.pilot.pilot import Pilot
from platoon_mpc.control.problem.local import LocalProblem
from platoon_mpc.control.radio.links import Links
from platoon_mpc.control.radio.messages import NO_DATA, WAITING, Message, ProtocolError
from platoon_mpc.control.timing import OLDEST_MEASUREMENT, retry_interval
from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.schema import deadline
from platoon_mpc.support.errors import InputError

Output = tuple[list[Message], Decision | None]

_FAILURES = (ProtocolError, ArithmeticError, ValueError)


def method_named(name: str) -> type[Method]:
    """The distributed method of this name. Each is imported only when it is used."""
    if not METHODS[name].distributed:
        raise InputError(f"--method {name} solves in one process; use `platoon-mpc run` for it")
    return cast(type[Method], METHODS[name].load())


class Controller:
    """Each event returns the messages to send and, once in a step, the decision.

    A driver calls :meth:`begin` when a period opens, :meth:`receive` for each message,
    :meth:`retry` at intervals while the step is undecided, and :meth:`expire` at the deadline.
    """

    def __init__(self, config: ControllerConfig, run: int = 0) -> None:
        self.config = config
        method, control = method_named(config.control.method), config.control
        chain = [config.ahead] if config.behind is None else [config.ahead, config.behind]
        self.links = Links(
            run,
            config.vehicle.id,
            [*chain, *config.others],
            method.message_sizes(control.horizon),
            patience=math.ceil(0.7 * deadline(control) / retry_interval(control)),
        )
        self.problem = LocalProblem(config)
        self.method = method(self.problem, self.links)
        self._pilot = Pilot(config, self.problem.pair)
        self._safe_command = config.vehicle.max_accel
        self._conversation: Conversation[bool] | None = None
        self._awaited = config.ahead
        self._decision: Decision | None = None

    @property
    def undecided(self) -> bool:
        """Whether the current step still owes its command."""
        return self._conversation is not None

    def begin(self, step: int, sensed: Measurement | None, age: float = 0.0) -> Output:
        """A period opens. The newest measurement, if any, was taken ``age`` seconds ago."""
        self.links.begin(step)
        if sensed is None or not math.isfinite(sum(sensed)) or not age <= OLDEST_MEASUREMENT:
            self._brake(Status.NO_MEASUREMENT)
            return self._output()
        self._safe_command = self._pilot.assess(step, sensed, max(age, 0.0))
        self.problem.opened = False
        self._conversation = self.method.solve()
        self._awaited = next(self._conversation)
        self._converse()
        return self._output()

    def receive(self, message: Message) -> Output:
        """A message came. A bad one is dropped and counted."""
        if self.links.accept(message):
            self._converse()
        return self._output()

    def retry(self) -> Output:
        """A retry interval has passed."""
        if self.undecided:
            self.links.retry()
            self._converse()
        return self._output()

    def expire(self) -> Output:
        """The deadline has passed: command the best plan so far."""
        if self.undecided:
            self._decide(Status.DEADLINE)
        return self._output()

    def overridden(self, step: int) -> None:
        """The vehicle reports that it braked by itself in this step."""
        self._pilot.overridden(step)

    def _converse(self) -> None:
        """Feed the method what it waits for, as long as there is any."""
        while self._conversation is not None:
            link = self.links.by_id[self._awaited]
            if not (link.inbox or link.absent):
                return
            try:
                self._awaited = self._conversation.send(
                    link.inbox.popleft() if link.inbox else None
                )
            except StopIteration as finished:
                self._decide(Status.OPTIMAL if finished.value else Status.UNCONVERGED)
            except _FAILURES:
                self._decide(Status.SOLVER_FAILED)

    def _decide(self, outcome: Status) -> None:
        problem, car, status = self.problem, self.config.vehicle, outcome
        if problem.opened and not math.isfinite(problem.plan[0]):
            status = Status.SOLVER_FAILED
        if status is Status.SOLVER_FAILED or not problem.opened:
            self.method.answer(None)
        wanted, limit = float(problem.plan[0]), self._safe_command
        if not math.isfinite(wanted):
            self._brake(Status.SOLVER_FAILED)
            return
        if problem.alone:
            status = max(status, Status.FALLBACK)
        if limit < car.max_accel and wanted > limit - 1e-6:
            status = max(status, Status.GUARDED)
        if not problem.feasible:
            status = max(status, Status.TOO_CLOSE)
        command, late = self._pilot.command_for(wanted), outcome is Status.DEADLINE
        disturbed = problem.alone or late or self.method.behind != self.config.behind
        self._pilot.apply(self.links.step, command, problem.alone, disturbed)
        self._publish(command, status, problem.alone, late)

    def _brake(self, status: Status) -> None:
        command = -self.config.vehicle.max_brake
        self.problem.plan[:] = command
        self._pilot.brake_blind(self.links.step)
        self._publish(command, status, alone=True, late=False)

    def _publish(self, command: float, status: Status, alone: bool, late: bool) -> None:
        plan, rounds = self.problem.plan.copy(), self.method.rounds
        messages, numbers, dropped = self.links.take_counts()
        self._conversation = None
        self._decision = Decision(
            command, status, plan, alone, late, rounds, messages, numbers, dropped
        )

    def _output(self) -> Output:
        output = self.links.outbox, self._decision
        self.links.outbox, self._decision = [], None
        return output


def warm_up(config: ControllerConfig) -> None:
    """Compile or load every kernel that this controller needs, so that no period has to."""
    controller = Controller(config)
    controller.begin(0, Measurement(config.min_speed, 2 * config.spacing, config.min_speed))
    controller.receive(
        Message(0, config.ahead, config.vehicle.id, 0, 0, 0, False, WAITING, NO_DATA)
    )
    controller.expire()
    controller.overridden(0)
    controller.problem.safe_spacing()
    controller.problem.opening()
    controller.method.warm_up()
    controller.begin(1, None)
