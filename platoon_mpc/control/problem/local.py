"""One follower's problem for the current step: its data and its best plan so far."""

import numpy as np

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem import predecessor
from platoon_mpc.control.problem.bounds import set_bounds
from platoon_mpc.control.problem.constraints.safety_distance import safe_spacing
from platoon_mpc.control.problem.data import new_pair, new_stages
from platoon_mpc.control.radio.messages import (
    ANNOUNCEMENT,
    NO_DATA,
    OPENING,
    PACED_OPENING,
    WAITING,
    Message,
    ProtocolError,
)
from platoon_mpc.control.records import Records
from platoon_mpc.support.types import Array


class LocalProblem:
    """The arrays that the kernels work on. ``data`` says what they mean.

    In each step the pilot fills in the vehicle's own part, and :meth:`open` the predecessor's.
    """

    def __init__(self, config: ControllerConfig) -> None:
        self.config = config
        self.horizon = horizon = config.control.horizon
        self.pair, self.stages = new_pair(config), new_stages(config)
        self.point = np.zeros(2 * horizon)
        self.ahead_plan, self.plan = self.point[:horizon], self.point[horizon:]
        self.opened = self.alone = False
        self.feasible = True

    def open(self, message: Message | None) -> None:
        """Take the predecessor's first message, or None for silence, and start from its plan."""
        if message is None:
            self.feasible = _open(self.pair, self.stages, self.point, WAITING, NO_DATA)
        elif message.kind in (OPENING, PACED_OPENING, ANNOUNCEMENT):
            self.feasible = _open(self.pair, self.stages, self.point, message.kind, message.data)
        else:
            raise ProtocolError
        self.opened, self.alone = True, message is None

    def opening(self) -> Array:
        """The numbers of this vehicle's opening message."""
        opening = np.empty(predecessor.OPENING_HEADER + self.horizon + self.config.control.comfort)
        _write_opening(self.pair, self.plan, opening)
        return opening

    def remember_follower(self) -> None:
        """Keep the final plan of the follower ahead for the next step's estimate."""
        _remember_follower(self.pair, self.ahead_plan)

    def safe_spacing(self) -> float:
        """The safety distance in metres at the start of this step."""
        return _present_safe_spacing(self.pair)


@kernel
def _open(pairs: Records, stages: Records, point: Array, kind: int, data: Array) -> bool:
    pair, p = pairs[0], len(stages)
    if kind in (OPENING, PACED_OPENING):
        predecessor.expect_follower(pair, point[:p], data)
    elif kind == ANNOUNCEMENT:
        predecessor.expect_leader(pair, point[:p], data[0])
    else:
        predecessor.expect_sensed(pair, point[:p], data)
    for stage in range(p):
        point[p + stage] = point[stage]
    return set_bounds(pair, stages, point[:p])


@kernel
def _write_opening(pairs: Records, plan: Array, opening: Array) -> None:
    predecessor.write_opening(pairs[0], plan, opening)


@kernel
def _remember_follower(pairs: Records, ahead_plan: Array) -> None:
    predecessor.remember_follower(pairs[0], ahead_plan)


@kernel
def _present_safe_spacing(pairs: Records) -> float:
    pair = pairs[0]
    return safe_spacing(pair, pair.speed, pair.sensed_ahead_speed)
