"""Adaptive cruise control with a constant time gap. It uses the radar alone.

platoon-mpc run --platoon cars --controller examples/acc.py:Acc
"""


class Acc:
    """The spacing error decays at RATE. String stable if the headway is at least twice the lag."""

    RATE = 0.4  # 1/s

    def __init__(self, vehicle):
        self.headway = max(vehicle.headway, vehicle.period, 0.5)

    def command(self, seen):
        error = seen.gap - seen.desired_gap
        return (seen.ahead_speed - seen.speed + self.RATE * error) / self.headway
