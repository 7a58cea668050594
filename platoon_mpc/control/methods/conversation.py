"""The methods in which neighbours converse within a step, until the platoon has converged."""

import math
from collections.abc import Generator
from typing import TypeVar

import numpy as np

from platoon_mpc.control.jit import pinned
from platoon_mpc.control.messages import Status
from platoon_mpc.control.methods.method import Method
from platoon_mpc.control.methods.opening import take_first_turn
from platoon_mpc.control.problem.local import LocalProblem
from platoon_mpc.control.problem.predecessor import OPENING_HEADER
from platoon_mpc.control.radio.links import Links
from platoon_mpc.control.radio.messages import (
    ANNOUNCEMENT,
    NO_DATA,
    OPENING,
    PACED_OPENING,
    WAITING,
    Message,
    ProtocolError,
)
from platoon_mpc.control.solver.cost_to_go import nothing_behind
from platoon_mpc.control.timing import retry_interval
from platoon_mpc.settings.schema import deadline
from platoon_mpc.support.types import Array

Result = TypeVar("Result")

# A conversation yields the id of the neighbour that it waits for, and is resumed with that
# neighbour's next message. It gets None instead if the neighbour has been silent all step.
Conversation = Generator[int, Message | None, Result]

_FIRST_KINDS = (OPENING, PACED_OPENING, ANNOUNCEMENT)
_CONVERGED = Status.OPTIMAL
_FAILURES = (ProtocolError, ArithmeticError, ValueError)
# A neighbour that has been silent for this share of the deadline is left out of the step.
_PATIENCE = 0.7
_take_first_turn = pinned(take_first_turn)


class Conversing(Method):
    """A subclass writes :meth:`solve` as if the radio were perfect.

    ``ahead`` and ``behind`` are the followers that take part in this step, if any.
    """

    def __init__(self, problem: LocalProblem, run: int) -> None:
        config, control = problem.config, problem.config.control
        self.links = Links(
            run,
            config.vehicle.id,
            config.neighbours,
            self.message_sizes(control.horizon),
            patience=math.ceil(_PATIENCE * deadline(control) / retry_interval(control)),
        )
        super().__init__(problem, self.links)
        self.ahead: int | None = None
        self.behind: int | None = None
        self._conversation: Conversation[bool] | None = None
        self._awaited = config.ahead
        self.cost_behind = self.nothing_behind = nothing_behind(problem.horizon)
        self._opening_kind = PACED_OPENING if control.comfort else OPENING
        self._opening_size = self.message_sizes(control.horizon)[self._opening_kind]

    @classmethod
    def message_sizes(cls, horizon: int) -> dict[int, int]:
        """How many numbers each kind of message holds."""
        return {
            ANNOUNCEMENT: 1,
            OPENING: OPENING_HEADER + horizon,
            PACED_OPENING: OPENING_HEADER + horizon + 1,
        }

    def warm_up(self) -> None:
        """Run, on an opened problem, whatever must be compiled before the first period."""
        self.problem.remember_follower()
        config = self.problem.config
        heading = self.links.run, config.ahead, config.vehicle.id, 0
        self.links.accept(Message(*heading, 0, 0, False, WAITING, NO_DATA))

    def solve(self) -> Conversation[bool]:
        """Solve one step, and return whether the method converged."""
        raise NotImplementedError

    def start(self) -> Status | None:
        """Begin the conversation."""
        self.rounds, self._conversation = 0, self.solve()
        self._awaited = next(self._conversation)
        return self._converse()

    def receive(self, message: Message) -> Status | None:
        """Go on, if this is the next message from its sender."""
        return self._converse() if self.links.accept(message) else None

    def retry(self) -> Status | None:
        """Ask again for what is missing, and go on without neighbours that stay silent."""
        self.links.retry()
        return self._converse()

    def plan_alone(self) -> None:
        """Open the problem on the own sensors, and solve it."""
        self._answer(None)

    def conclude(self, command: float) -> None:
        """End the conversation."""
        self._conversation = None
        if (
            self._opening_kind == PACED_OPENING
            and self.ahead is not None
            and not self.problem.alone
        ):
            self.problem.remember_follower()

    def lacks_follower(self) -> bool:
        """Whether this step had to do without a follower's messages."""
        return self.behind != self.problem.config.behind

    def open(self, message: Message | None) -> None:
        """Answer the predecessor's first message, or None for silence, and pass the answer on."""
        config = self.problem.config
        opening = self._answer(message)
        self.ahead = None if message is None or message.kind == ANNOUNCEMENT else config.ahead
        self.behind = config.behind
        if self.behind is not None:
            self.links.send(self.behind, self._opening_kind, opening)

    def _answer(self, message: Message | None) -> Array:
        problem, opening = self.problem, np.empty(self._opening_size)
        kind, data = (WAITING, NO_DATA) if message is None else (message.kind, message.data)
        if message is not None and kind not in _FIRST_KINDS:
            raise ProtocolError
        problem.feasible = _take_first_turn(
            problem.pair, problem.stages, problem.point, kind, data, self.cost_behind, opening
        )
        problem.opened, problem.alone = True, message is None
        return opening

    def _converse(self) -> Status | None:
        """Feed the conversation what it waits for, as long as there is any."""
        conversation, by_id = self._conversation, self.links.by_id
        if conversation is None:
            return None
        try:
            while (link := by_id[self._awaited]).inbox or link.absent:
                self._awaited = conversation.send(link.inbox.popleft() if link.inbox else None)
        except StopIteration as finished:
            return _CONVERGED if finished.value else Status.UNCONVERGED
        except _FAILURES:
            return Status.SOLVER_FAILED
        return None


def data_of(message: Message | None, kind: int) -> Array:
    """The numbers of a message that has to be of this kind."""
    if message is None or message.kind != kind:
        raise ProtocolError
    return message.data
