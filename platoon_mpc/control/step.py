"""The two ends of a follower's step, compiled. A method finds its plan between them.

Both work on a ``Memory``: all that the guard and the chain keep from step to step.
"""

from platoon_mpc.control.following import FollowingState, assess, carry_out
from platoon_mpc.control.jit import borrowing_kernel
from platoon_mpc.control.messages import Status
from platoon_mpc.control.problem.data import Pair
from platoon_mpc.control.records import Records
from platoon_mpc.control.safety.actuator import PastStep
from platoon_mpc.control.safety.guard import check
from platoon_mpc.control.safety.limit import note_command
from platoon_mpc.control.safety.resistance import Sample
from platoon_mpc.control.safety.state import GuardState
from platoon_mpc.support.types import Array

Memory = tuple[
    Records[GuardState],
    Records[PastStep],
    Records[Sample],
    Records[FollowingState],
    Array,
    Records[Pair],
]

_FALLBACK, _GUARDED, _TOO_CLOSE = int(Status.FALLBACK), int(Status.GUARDED), int(Status.TOO_CLOSE)


@borrowing_kernel
def open_step(
    memory: Memory, step: int, speed: float, spacing: float, ahead_speed: float, age: float
) -> None:
    """Have the guard check the measurement, and state the vehicle's own part of the problem."""
    guards, past, samples, chains, outputs, pairs = memory
    check(guards, past, samples, step, speed, spacing, ahead_speed, age)
    assess(chains, outputs, pairs, guards, step)


@borrowing_kernel
def close_step(
    memory: Memory,
    step: int,
    planned: float,
    as_planned: bool,
    feasible: bool,
    alone: bool,
    disturbed: bool,
) -> tuple[float, int]:
    """Make a command of the plan and note it. Returns it, and the least ``Status`` that it has."""
    guards, past, _, chains, outputs, pairs = memory
    guard, status = guards[0], _FALLBACK if alone else 0
    if planned > guard.limit - 1e-6 and guard.limit < guard.car.max_accel and not as_planned:
        status = _GUARDED
    command = carry_out(chains, outputs, pairs, step, planned, as_planned, alone, disturbed)
    note_command(guard.car, guard, past, step, command)
    return command, status if feasible else _TOO_CLOSE
