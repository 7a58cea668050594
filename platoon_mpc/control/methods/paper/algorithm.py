"""Algorithm 1: a feasible start from the linear problem, then SCP with Douglas-Rachford inside."""

import numpy as np

from platoon_mpc.control.methods.conversation import Conversation, Conversing, data_of
from platoon_mpc.control.methods.paper import consensus
from platoon_mpc.control.methods.paper.consensus import GREETING, START, Consensus, ConsensusResult
from platoon_mpc.control.methods.paper.published import ALPHA, tolerances
from platoon_mpc.control.methods.paper.subproblems import Proximal, Subproblems, free_response
from platoon_mpc.control.methods.paper.warm_up import iterate_in_box
from platoon_mpc.control.problem.local import LocalProblem
from platoon_mpc.support.types import Array

# The paper bounds no loop. Those that send messages stop at `control.max_rounds`.
_MOST_SCP_ITERATIONS = 100
_MOST_BOX_ROUNDS = 100_000


class PaperAlgorithm(Conversing):
    """One vehicle's part in the paper's algorithm."""

    def __init__(self, problem: LocalProblem, run: int) -> None:
        super().__init__(problem, run)
        self._tolerances = tolerances(problem.horizon)

    @classmethod
    def message_sizes(cls, horizon: int) -> dict[int, int]:
        """How many numbers each kind of message holds."""
        return {**super().message_sizes(horizon), **consensus.message_sizes(horizon)}

    def warm_up(self) -> None:
        """Compile the box-only iteration."""
        super().warm_up()
        iterate_in_box(np.zeros((1, 1)), np.zeros((1, 2)), 0.0, np.zeros(1), ALPHA, 1.0, 1)

    def solve(self) -> Conversation[bool]:
        """Solve one step, and return whether every loop met its tolerance."""
        self.open((yield self.problem.config.ahead))
        graph, point = yield from self._meet()
        problems = Subproblems(self.problem, len(graph.neighbours), self.ahead is not None)
        within = self._tolerances
        outcome = yield from self._minimise(graph, problems.convex_start(point), point, point)
        if self.problem.horizon == 1:
            return outcome.converged
        for _ in range(_MOST_SCP_ITERATIONS):
            point = outcome.consensus
            box_step, step = problems.majorant(point)
            z, w, _ = yield from graph.split_in_box(
                point, box_step, within.warm_up, _MOST_BOX_ROUNDS
            )
            outcome = yield from self._minimise(graph, step, z, w)
            if (yield from graph.settled(point, outcome.consensus, within.outer)):
                return outcome.converged
        return False

    def _meet(self) -> Conversation[tuple[Consensus, Array]]:
        """Find the neighbours that take part, and warm up the linear problem.

        Each vehicle answers its predecessor's plan with its best unconstrained one. With a constant
        spacing the costs depend on differences of plans only, so that is the unconstrained optimum.
        The parts of a broken chain solve apart: a link counts only if both ends name one front.
        """
        problem, config = self.problem, self.problem.config
        front, ahead_plan, plans = float(config.vehicle.id), problem.ahead_plan, {}
        if self.ahead is not None:
            data = data_of((yield self.ahead), START)
            front, ahead_plan = data[0], data[1:]
            plans[self.ahead] = ahead_plan
        own = np.concatenate(([front], free_response(problem, ahead_plan)))
        if self.behind is not None:
            self.links.send(self.behind, START, own)
        for neighbour in (self.ahead, *config.others):
            if neighbour is not None:
                self.links.send(neighbour, GREETING, own)
        for neighbour in (self.behind, *config.others):
            message = None if neighbour is None else (yield neighbour)
            if message is not None and data_of(message, GREETING)[0] == front:
                plans[message.sender] = message.data[1:]
        if self.behind not in plans:
            self.behind = None
        others = [other for other in config.others if other in plans]
        graph = Consensus(self, others)
        return graph, np.concatenate([own[1:], *(plans[it] for it in graph.neighbours)])

    def _minimise(
        self, graph: Consensus, step: Proximal, z: Array, w: Array
    ) -> Conversation[ConsensusResult]:
        """Go on from a warm-up with all constraints, and keep the result as the plan so far."""
        problem, most_rounds = self.problem, self.problem.config.control.max_rounds
        outcome = yield from graph.split(z, w, step, self._tolerances.inner, most_rounds)
        # A mean of copies can lie outside the owner's box, by about the tolerance.
        problem.plan[:] = np.clip(
            outcome.consensus[: problem.horizon],
            -problem.config.vehicle.max_brake,
            problem.stages["max_command"],
        )
        return outcome
