"""Newton's method on the whole platoon, by passes along the chain. Both fast methods start so.

Going forward, each vehicle sends the cost-to-go of itself and all behind it, valid for its present
active constraints. Going back, each re-plans within its constraints. Once the active sets stay put,
a sweep is an exact Newton step. Where they do not, the method that follows takes over.
"""

import numpy as np

from platoon_mpc.control.jit import pinned
from platoon_mpc.control.methods.conversation import Conversation, Conversing, data_of
from platoon_mpc.control.problem.local import LocalProblem
from platoon_mpc.control.radio.messages import (
    COST_TO_GO,
    NO_DATA,
    PLAN,
    STOP,
    Message,
    ProtocolError,
)
from platoon_mpc.control.solver import cost_to_go
from platoon_mpc.control.solver.cost_to_go import RESIDUAL
from platoon_mpc.control.solver.response import LOCAL_ITERATIONS, respond
from platoon_mpc.support.types import Array

_respond = pinned(respond)


class ActiveSweeps(Conversing):
    """The sweeps, and the cost-to-go models that they leave behind."""

    def __init__(self, problem: LocalProblem, run: int) -> None:
        super().__init__(problem, run)
        self.cost_to_go = self.nothing_behind
        self.centre = problem.plan.copy()

    @classmethod
    def message_sizes(cls, horizon: int) -> dict[int, int]:
        """How many numbers each kind of message holds."""
        return {
            **super().message_sizes(horizon),
            PLAN: horizon,
            COST_TO_GO: cost_to_go.size(horizon),
            STOP: 1,
        }

    def warm_up(self) -> None:
        """Run the kernel that an unconnected vehicle would not reach."""
        super().warm_up()
        self.follow(self.problem.ahead_plan)

    def sweep(self) -> Conversation[Message | None]:
        """Sweep until the front vehicle ends it.

        The front vehicle gets None, and finds the chain's residual in ``cost_to_go``.
        Each of the others gets the message with which its predecessor moved on.
        """
        problem, control = self.problem, self.problem.config.control
        self.open((yield problem.config.ahead))
        self.cost_behind = self.nothing_behind
        self.centre = problem.plan.copy()
        while True:
            self.rounds += 1
            if self.behind is not None:
                message = yield self.behind
                if message is None:
                    self.behind = None
                else:
                    self.cost_behind = data_of(message, COST_TO_GO)
            self.cost_to_go = np.empty(len(self.cost_behind))
            self._optimise(self.cost_to_go)
            if self.ahead is None:
                if (
                    self.cost_to_go[RESIDUAL] < control.tolerance
                    or self.rounds >= control.warm_sweeps
                ):
                    return None
            else:
                self.links.send(self.ahead, COST_TO_GO, self.cost_to_go)
                message = yield self.ahead
                if message is None:
                    raise ProtocolError
                if message.kind != PLAN:
                    return message
                self.follow(message.data)
            self.centre = problem.plan.copy()
            if self.behind is not None:
                self.links.send(self.behind, PLAN, self.centre)

    def follow(self, ahead_plan: Array) -> None:
        """Re-plan for a new plan of the predecessor."""
        self.problem.ahead_plan[:] = ahead_plan
        self._optimise(NO_DATA)

    def _optimise(self, cost_to_go: Array) -> None:
        """Find the own best plan, and fill in ``cost_to_go`` unless it is empty."""
        problem = self.problem
        _respond(
            problem.pair,
            problem.stages,
            problem.point,
            self.cost_behind,
            self.centre,
            cost_to_go,
            LOCAL_ITERATIONS,
        )

    def stop(self, residual: Array) -> bool:
        """Pass on the end of the step, with the chain's residual. Returns whether it converged."""
        if self.behind is not None:
            self.links.send(self.behind, STOP, residual)
        return bool(residual[0] < self.problem.config.control.tolerance)
