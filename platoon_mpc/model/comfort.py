"""The limits of a comfortable ride: those usual for adaptive cruise control at speed."""

MAX_BRAKING = 3.5  # m/s²
MAX_ACCELERATION = 2.0  # m/s²
MAX_JERK = 2.5  # m/s³, from step to step
