"""Plain Douglas-Rachford splitting over the communication graph.

    w = Π(z),   z ← z + 2α (prox(2w − z) − w)

The projection Π replaces a plan and all its copies by their mean. It takes two messages on each
link and direction: copies go to the plan's owner, and the mean comes back. On the chain the copies
also carry the stopping test's sums to the front, and the means carry its verdict to the back.
"""

from typing import NamedTuple

import numpy as np

from platoon_mpc.control.methods.conversation import Conversation, Conversing, data_of
from platoon_mpc.control.methods.paper.published import ALPHA, Tolerance
from platoon_mpc.control.methods.paper.subproblems import Proximal
from platoon_mpc.control.methods.paper.warm_up import BoxStep, iterate_in_box
from platoon_mpc.control.radio.messages import FIRST_PAPER_KIND, ProtocolError
from platoon_mpc.support.types import Array

START, GREETING, BOX_STEP, BOX_RESULT = range(FIRST_PAPER_KIND, FIRST_PAPER_KIND + 4)
COPY, COPY_AND_SUMS, MEAN, CONVERGED, GAVE_UP, SUMS, VERDICT = range(BOX_RESULT + 1, BOX_RESULT + 8)


def message_sizes(horizon: int) -> dict[int, int]:
    """How many numbers each of these kinds holds. docs/paper.md says what they are."""
    return {
        **dict.fromkeys((COPY, MEAN, CONVERGED, GAVE_UP), horizon),
        **dict.fromkeys((START, GREETING, BOX_STEP), horizon + 1),
        BOX_RESULT: 2 * horizon,
        COPY_AND_SUMS: horizon + 2,
        SUMS: 2,
        VERDICT: 1,
    }


class ConsensusResult(NamedTuple):
    """The end of a loop: the iterate z, its projection w, and whether the tolerance was met."""

    iterate: Array
    consensus: Array
    converged: bool


class Consensus:
    """One vehicle's part. Its vectors hold its own plan, then one for each of ``neighbours``."""

    def __init__(self, method: Conversing, others: list[int]) -> None:
        ahead, behind, horizon = method.ahead, method.behind, method.problem.horizon
        self._method, self._links = method, method.links
        self._ahead, self._behind, self._horizon = ahead, behind, horizon
        self.neighbours = [it for it in (ahead, behind, *others) if it is not None]
        self._not_ahead = [
            (neighbour, slice(horizon * place, horizon * (place + 1)))
            for place, neighbour in enumerate(self.neighbours, 1)
            if neighbour != ahead
        ]

    def split(
        self, z: Array, w: Array, proximal: Proximal, tolerance: Tolerance, most_rounds: int
    ) -> Conversation[ConsensusResult]:
        """Iterate from ``z``, whose projection is ``w``."""
        send, ahead, p = self._links.send, self._ahead, self._horizon
        done, kind = 0, MEAN
        while kind == MEAN:
            change = 2 * ALPHA * (proximal(w + w - z) - w)
            z = z + change
            done += 1
            self._method.rounds += 1
            for neighbour, block in self._not_ahead:
                send(neighbour, COPY, z[block])
            total, moved, size = z[:p], change.dot(change), z.dot(z)
            for neighbour, _ in self._not_ahead:
                if neighbour == self._behind:
                    data = data_of((yield neighbour), COPY_AND_SUMS)
                    total, moved, size = total + data[:p], moved + data[p], size + data[p + 1]
                else:
                    total = total + data_of((yield neighbour), COPY)
            if ahead is None:
                means = [total / (1 + len(self.neighbours))]
                if tolerance.is_met(moved, size):
                    kind = CONVERGED
                elif done >= most_rounds:
                    kind = GAVE_UP
            else:
                data = np.empty(p + 2)
                data[:p], data[p], data[p + 1] = z[p : 2 * p], moved, size
                send(ahead, COPY_AND_SUMS, data)
                total = total + data_of((yield ahead), COPY)
                message = yield ahead
                if message is None or message.kind not in (MEAN, CONVERGED, GAVE_UP):
                    raise ProtocolError
                kind, means = message.kind, [total / (1 + len(self.neighbours)), message.data]
            for neighbour in self.neighbours:
                send(neighbour, kind, means[0])
            for neighbour, _ in self._not_ahead:
                means.append(data_of((yield neighbour), kind))
            w = np.concatenate(means)
        return ConsensusResult(z, w, kind == CONVERGED)

    def split_in_box(
        self, start: Array, step: BoxStep, tolerance: Tolerance, most_rounds: int
    ) -> Conversation[ConsensusResult]:
        """:meth:`split` for the box-only warm-up, from a point on which all agree."""
        send, p = self._links.send, self._horizon
        steps = np.column_stack((step.offset.reshape(-1, p), np.full(len(start) // p, step.share)))
        for place, neighbour in enumerate(self.neighbours, 1):
            send(neighbour, BOX_STEP, steps[place].copy())
        for place, neighbour in enumerate(self.neighbours, 1):
            steps[place] = data_of((yield neighbour), BOX_STEP)
        z = np.tile(start[:p], (len(steps), 1))
        done = iterate_in_box(
            z, steps, step.lowest, step.highest, ALPHA, tolerance.bound, most_rounds
        )
        self._method.rounds += done
        results = np.hstack((z, np.tile(z.mean(axis=0), (len(z), 1))))
        for place, neighbour in enumerate(self.neighbours, 1):
            send(neighbour, BOX_RESULT, results[place].copy())
        for place, neighbour in enumerate(self.neighbours, 1):
            results[place] = data_of((yield neighbour), BOX_RESULT)
        return ConsensusResult(results[:, :p].ravel(), results[:, p:].ravel(), done < most_rounds)

    def settled(self, before: Array, after: Array, tolerance: Tolerance) -> Conversation[bool]:
        """Whether the platoon as a whole has moved by less than the tolerance."""
        sums = np.array([np.square(after - before).sum(), np.square(after).sum()])
        if self._behind is not None:
            sums = sums + data_of((yield self._behind), SUMS)
        if self._ahead is None:
            verdict = np.array([float(tolerance.is_met(*sums))])
        else:
            self._links.send(self._ahead, SUMS, sums)
            verdict = data_of((yield self._ahead), VERDICT)
        if self._behind is not None:
            self._links.send(self._behind, VERDICT, verdict)
        return bool(verdict[0])
