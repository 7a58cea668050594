"""The cooperative adaptive cruise control of Ploeg et al. (IEEE ITSC 2011), with their gains.

platoon-mpc run --platoon cars --controller examples/ploeg.py:Ploeg
"""

import math


class Ploeg:
    """h u′ = −u + kp e + kd e′ + u_ahead, where e is the spacing error and h the headway."""

    KP, KD = 0.2, 0.7

    def __init__(self, vehicle):
        self.headway = vehicle.headway
        self.share = 1 - math.exp(-vehicle.period / self.headway) if self.headway else 1

    def command(self, seen):
        error = seen.gap - seen.desired_gap
        rate = seen.ahead_speed - seen.speed - self.headway * seen.acceleration
        # A beacon stands until the next one comes, but not for ever.
        is_fresh = seen.ahead is not None and seen.ahead.age <= 1.0
        target = self.KP * error + self.KD * rate + (seen.ahead.command if is_fresh else 0.0)
        return seen.last_command + self.share * (target - seen.last_command)
