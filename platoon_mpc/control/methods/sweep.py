"""The method `sweep`: exact passes along the chain, in few messages however long it is.

Active-set sweeps settle nearly every step. The active set can cycle where two of a follower's
limits meet and so bind its predecessor; an interior-point iteration, by the same passes, then
takes over.
"""

from platoon_mpc.control.methods.active_sweeps import ActiveSweeps
from platoon_mpc.control.methods.barrier import Barrier
from platoon_mpc.control.methods.conversation import Conversation, data_of
from platoon_mpc.control.radio.messages import BARRIER_START, COST_TO_GO, PLAN, STOP
from platoon_mpc.control.solver.cost_to_go import RESIDUAL
from platoon_mpc.support.types import Array

# With the ten sweeps before them, these come to 60 messages.
_MOST_BARRIER_PASSES = 19
_USABLE_RESIDUAL = 0.1


class Sweep(ActiveSweeps):
    """One vehicle's part in the sweeps."""

    @classmethod
    def message_sizes(cls, horizon: int) -> dict[int, int]:
        """How many numbers each kind of message holds."""
        return {**super().message_sizes(horizon), BARRIER_START: horizon}

    def warm_up(self) -> None:
        """Run the kernels that an unconnected vehicle would not reach."""
        super().warm_up()
        problem = self.problem
        barrier = Barrier(
            problem.pair, problem.stages, problem.point, self.cost_behind, self.centre
        )
        barrier.cost_to_go(self.nothing_behind)
        barrier.step(problem.ahead_plan)

    def solve(self) -> Conversation[bool]:
        """Solve one step, and return whether the method converged."""
        message = yield from self.sweep()
        if message is None:
            if self.cost_to_go[RESIDUAL] < self.problem.config.control.tolerance:
                return self.stop(self.cost_to_go[RESIDUAL:])
        elif message.kind == STOP:
            return self.stop(message.data)
        else:
            self.follow(data_of(message, BARRIER_START))
        return self.stop((yield from self._barrier_passes()))

    def _barrier_passes(self) -> Conversation[Array]:
        """Iterate until the front vehicle ends it, and return the chain's residual."""
        problem, kind, first_round = self.problem, BARRIER_START, self.rounds
        # An interior point's iterates may break the limits, so the deadline must not find them.
        point = problem.point.copy()
        barrier = Barrier(problem.pair, problem.stages, point, self.cost_behind, self.centre)
        ahead_plan, behind = problem.ahead_plan, self.nothing_behind
        while True:
            self.rounds += 1
            if self.behind is not None:
                self.links.send(self.behind, kind, point[problem.horizon :].copy())
                behind = data_of((yield self.behind), COST_TO_GO)
            model = barrier.cost_to_go(behind)
            if self.ahead is None:
                converged = model[RESIDUAL] < problem.config.control.tolerance
                if converged or self.rounds - first_round >= _MOST_BARRIER_PASSES:
                    residual = model[RESIDUAL:]
                    break
            else:
                self.links.send(self.ahead, COST_TO_GO, model)
                message = yield self.ahead
                if message is not None and message.kind == STOP:
                    residual = message.data
                    break
                ahead_plan = data_of(message, PLAN)
            barrier.step(ahead_plan)
            kind = PLAN
        if residual[0] < _USABLE_RESIDUAL:
            problem.point[:] = point
        return residual
