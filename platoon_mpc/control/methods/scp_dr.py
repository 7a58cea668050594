"""The default method: sequential convex programming with Douglas-Rachford splitting.

Sweeps give the starting point. In each round a vehicle convexifies its problem, takes a proximal
step and swaps plans with both neighbours. Most rounds run side by side. In a checking round the
replies are relayed from the back, adding up the residuals, and the front vehicle may call a stop.
"""

import numpy as np

from platoon_mpc.control.methods.active_sweeps import ActiveSweeps
from platoon_mpc.control.methods.conversation import Conversation, data_of
from platoon_mpc.control.methods.splitting import (
    consensus_of,
    edge_size,
    new_edge,
    proximal_step,
    update_edge,
)
from platoon_mpc.control.radio.messages import DR_COPY, DR_OWN, DR_START, NO_DATA, STOP
from platoon_mpc.control.solver.cost_to_go import RESIDUAL
from platoon_mpc.support.types import Array

_ROUNDS_BETWEEN_CHECKS = 10


class ScpDr(ActiveSweeps):
    """One vehicle's part in SCP-DR."""

    @classmethod
    def message_sizes(cls, horizon: int) -> dict[int, int]:
        """How many numbers each kind of message holds."""
        return {
            **super().message_sizes(horizon),
            DR_START: edge_size(horizon) + horizon,
            DR_OWN: horizon,
            DR_COPY: horizon + 1,
        }

    def warm_up(self) -> None:
        """Run the kernels that an unconnected vehicle would not reach."""
        super().warm_up()
        problem = self.problem
        edge = new_edge(problem.pair, problem.stages, problem.point, self.cost_behind, self.centre)
        proximal_step(problem.pair, problem.stages, problem.point, NO_DATA, edge)
        update_edge(edge, problem.plan, problem.plan)

    def solve(self) -> Conversation[bool]:
        """Solve one step, and return whether the method converged."""
        problem, control, p = self.problem, self.problem.config.control, self.problem.horizon
        message = yield from self.sweep()
        edge_ahead = edge_behind = ahead_own = NO_DATA
        if message is not None:
            start, plan_begins = data_of(message, DR_START), edge_size(p)
            edge_ahead, ahead_own = start[:plan_begins].copy(), start[plan_begins:]
            self.follow(consensus_of(edge_ahead, p))
        if self.behind is not None:
            edge_behind = new_edge(
                problem.pair, problem.stages, problem.point, self.cost_behind, self.centre
            )
        proximal_step(problem.pair, problem.stages, problem.point, edge_ahead, edge_behind)
        if self.behind is not None:
            self.links.send(self.behind, DR_START, np.concatenate((edge_behind, problem.plan)))
        done = 0
        while True:
            checking = done % _ROUNDS_BETWEEN_CHECKS == 0
            residual = yield from self._swap(edge_ahead, edge_behind, ahead_own, checking)
            done += 1
            self.rounds += 1
            if checking and self.ahead is not None:
                message = yield self.ahead
                if message is not None and message.kind == STOP:
                    return self.stop(message.data)
                ahead_own = data_of(message, DR_OWN)
            elif checking and (residual < control.tolerance or done >= control.max_rounds):
                return self.stop(np.array([residual]))
            proximal_step(problem.pair, problem.stages, problem.point, edge_ahead, edge_behind)
            if self.behind is not None:
                self.links.send(self.behind, DR_OWN, problem.plan.copy())
            if not checking and self.ahead is not None:
                ahead_own = data_of((yield self.ahead), DR_OWN)

    def _swap(
        self, edge_ahead: Array, edge_behind: Array, ahead_own: Array, checking: bool
    ) -> Conversation[float]:
        """Finish a round on both edges, and return the residual of the chain behind."""
        problem, residual = self.problem, 0.0
        if not checking:
            self._reply(edge_ahead, ahead_own, residual)
        if self.behind is not None:
            reply = data_of((yield self.behind), DR_COPY)
            copy, residual = reply[:RESIDUAL], reply[RESIDUAL]
            residual += update_edge(edge_behind, problem.plan, copy)
        if checking:
            self._reply(edge_ahead, ahead_own, residual)
        return residual

    def _reply(self, edge_ahead: Array, ahead_own: Array, residual: float) -> None:
        if self.ahead is not None:
            reply = np.empty(self.problem.horizon + 1)
            reply[:RESIDUAL], reply[RESIDUAL] = self.problem.ahead_plan, residual
            self.links.send(self.ahead, DR_COPY, reply)
            update_edge(edge_ahead, ahead_own, self.problem.ahead_plan)
