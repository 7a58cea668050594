"""A small linear MPC in cvxpy.

platoon-mpc run --platoon cars --followers 3 --controller examples/mpc.py:Mpc
"""

import cvxpy as cp
import numpy as np

STAGES, STEP = 8, 0.25


class Mpc:
    """Plans the spacing error, the relative speed and the own acceleration over two seconds."""

    def __init__(self, vehicle):
        self.now, self.ahead = cp.Parameter(3, value=np.zeros(3)), cp.Parameter(value=0.0)
        self.plan, state = cp.Variable(STAGES), cp.Variable((3, STAGES + 1))
        error, relative, own = state[0], state[1], state[2]
        settling = STEP / (STEP + vehicle.lag)
        rules = [
            state[:, 0] == self.now,
            cp.diff(error) == STEP * (relative[1:] - vehicle.headway * own[1:]),
            cp.diff(relative) == STEP * (self.ahead - own[1:]),
            cp.diff(own) == settling * (self.plan - own[:-1]),
            self.plan >= -vehicle.max_brake,
            self.plan <= vehicle.max_accel,
        ]
        cost = cp.sum_squares(error) + cp.sum_squares(cp.diff(error) / STEP)
        self.problem = cp.Problem(cp.Minimize(cost + cp.sum_squares(cp.diff(own))), rules)
        self.problem.solve(cp.ECOS)  # The first solve compiles, and is slow.

    def command(self, seen):
        error, relative = seen.gap - seen.desired_gap, seen.ahead_speed - seen.speed
        self.now.value = np.array([error, relative, seen.acceleration])
        self.ahead.value = seen.ahead.acceleration if seen.ahead and seen.ahead.age < 1 else 0.0
        self.problem.solve(cp.ECOS)
        return self.plan.value[0]
