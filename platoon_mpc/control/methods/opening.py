"""A conversation's first turn, as one compiled call: state the problem, solve it, pass it on."""

import numpy as np

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem import predecessor
from platoon_mpc.control.problem.bounds import set_bounds
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.radio.messages import ANNOUNCEMENT, OPENING, PACED_OPENING
from platoon_mpc.control.records import Records
from platoon_mpc.control.solver.cost_to_go import parts
from platoon_mpc.control.solver.linalg import dot
from platoon_mpc.control.solver.response import LOCAL_ITERATIONS, respond
from platoon_mpc.support.types import Array

_FAINT_PULL = 1e-3


@kernel
def take_first_turn(
    pairs: Records[Pair],
    stages: Records[Stage],
    point: Array,
    kind: int,
    data: Array,
    last_behind: Array,
    opening: Array,
) -> bool:
    """Answer the predecessor's first message, and fill in ``opening`` for the vehicle behind.

    A message of any other kind stands for silence. True if the safety distance can be kept.
    """
    pair, p = pairs[0], len(stages)
    ahead_plan, plan = point[:p], point[p:]
    if kind in (OPENING, PACED_OPENING):
        predecessor.expect_follower(pair, ahead_plan, data)
    elif kind == ANNOUNCEMENT:
        predecessor.expect_leader(pair, stages, ahead_plan, data[0])
    else:
        predecessor.expect_sensed(pair, stages, ahead_plan, data)
    for stage in range(p):
        plan[stage] = ahead_plan[stage]
    feasible = set_bounds(pair, stages, ahead_plan)
    respond(
        pairs,
        stages,
        point,
        _expected_behind(pair, stages, last_behind),
        plan,
        data[:0],
        LOCAL_ITERATIONS,
    )
    predecessor.write_opening(pair, plan, opening)
    return feasible


@kernel
def _expected_behind(pair: Pair, stages: Records[Stage], last_behind: Array) -> Array:
    """Expect the last step's gradient from behind again, if it is faint.

    Drag pulls a little on every plan, and alike from step to step, which would cost a long
    platoon a second sweep. A strong pull comes from a limit that may no longer be active.
    """
    p, expected = len(stages), np.zeros(len(last_behind))
    pull, expected_pull = parts(last_behind, p)[0], parts(expected, p)[0]
    if dot(pull, pull) < (_FAINT_PULL * pair.period**2 * stages[0].zeta) ** 2:
        for i in range(p):
            expected_pull[i] = pull[i]
    return expected
