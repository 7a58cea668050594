"""One follower's problem for the current step: its data and its best plan so far."""

import numpy as np

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem import predecessor
from platoon_mpc.control.problem.constraints.safety_distance import safe_spacing
from platoon_mpc.control.problem.data import Pair, new_pair, new_stages
from platoon_mpc.control.records import Records
from platoon_mpc.support.types import Array


class LocalProblem:
    """The arrays that the kernels work on. ``data`` says what they mean.

    In each step `CarFollowing` fills in the vehicle's own part, and the method the predecessor's.
    """

    def __init__(self, config: ControllerConfig) -> None:
        self.config = config
        self.horizon = horizon = config.control.horizon
        self.pair, self.stages = new_pair(config), new_stages(config)
        self.point = np.zeros(2 * horizon)
        self.ahead_plan, self.plan = self.point[:horizon], self.point[horizon:]
        self.opened = self.alone = False
        self.feasible = True

    def remember_follower(self) -> None:
        """Keep the final plan of the follower ahead for the next step's estimate."""
        _remember_follower(self.pair, self.ahead_plan)

    def safe_spacing(self) -> float:
        """The safety distance in metres at the start of this step."""
        return _present_safe_spacing(self.pair)


@kernel
def _remember_follower(pairs: Records[Pair], ahead_plan: Array) -> None:
    predecessor.remember_follower(pairs[0], ahead_plan)


@kernel
def _present_safe_spacing(pairs: Records[Pair]) -> float:
    pair = pairs[0]
    return safe_spacing(pair, pair.speed, pair.sensed_ahead_speed)
