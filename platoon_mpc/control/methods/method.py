"""What a distributed method looks like to the controller."""

from collections.abc import Generator
from typing import TypeVar

from platoon_mpc.control.problem.local import LocalProblem
from platoon_mpc.control.problem.predecessor import OPENING_HEADER
from platoon_mpc.control.radio.links import Links
from platoon_mpc.control.radio.messages import (
    ANNOUNCEMENT,
    NO_DATA,
    OPENING,
    Message,
    ProtocolError,
)
from platoon_mpc.control.solver.cost_to_go import nothing_behind
from platoon_mpc.control.solver.response import respond
from platoon_mpc.support.types import Array

Result = TypeVar("Result")

# A conversation yields the id of the neighbour that it waits for, and is resumed with that
# neighbour's next message. It gets None instead if the neighbour has been silent all step.
Conversation = Generator[int, Message | None, Result]


class Method:
    """One vehicle's part in a distributed method.

    ``problem.plan`` must always hold a usable plan, since the deadline can end a step at any time.
    ``ahead`` and ``behind`` are the followers that take part in this step, if any.
    """

    def __init__(self, problem: LocalProblem, links: Links) -> None:
        self.problem, self.links = problem, links
        self.ahead: int | None = None
        self.behind: int | None = None
        self.rounds = 0
        self.nothing_behind = nothing_behind(problem.horizon)
        self.expected_behind = nothing_behind(problem.horizon)

    @classmethod
    def message_sizes(cls, horizon: int) -> dict[int, int]:
        """How many numbers each kind of message holds."""
        return {ANNOUNCEMENT: 1, OPENING: OPENING_HEADER + horizon}

    def warm_up(self) -> None:
        """Run, on an opened problem, whatever must be compiled before the first period."""

    def solve(self) -> Conversation[bool]:
        """Solve one step, and return whether the method converged."""
        raise NotImplementedError

    def answer(self, message: Message | None) -> None:
        """Plan behind the predecessor's first message, or for None on the own sensors alone."""
        problem = self.problem
        problem.open(message)
        respond(
            problem.pair, problem.stages, problem.point, self.expected_behind, problem.plan, NO_DATA
        )

    def open(self) -> Conversation[None]:
        """The first pass, front to back: each answers its predecessor's plan with its own."""
        config = self.problem.config
        self.rounds = 0
        message = yield config.ahead
        self.answer(message)
        self.ahead = config.ahead if message is not None and message.kind == OPENING else None
        self.behind = config.behind
        if self.behind is not None:
            self.links.send(self.behind, OPENING, self.problem.opening())


def data_of(message: Message | None, kind: int) -> Array:
    """The numbers of a message that has to be of this kind."""
    if message is None or message.kind != kind:
        raise ProtocolError
    return message.data
