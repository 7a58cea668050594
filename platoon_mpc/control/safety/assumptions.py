"""What the guard assumes of the world."""

from platoon_mpc.model.drafting import LEAST_SHARE
from platoon_mpc.model.vehicle import GRAVITY

# No road pushes harder than this, in m/s². It is a downhill of 20%.
STRONGEST_PUSH = 2.0
# The push grows by no more than this many m/s² per metre: 1% of grade in 50 m.
PUSH_PER_METRE = GRAVITY * 0.01 / 50.0
# The true drag is between none and this multiple of the model's.
MOST_DRAG = 3.0
# Once the vehicle has been seen to differ from its model, the guard allows for still more.
MOST_DRAG_OFF_MODEL = 5.0
# This multiple of the model's drag can go at once, when a vehicle comes into another's draft.
LOST_IN_A_DRAFT = (1.0 - LEAST_SHARE) * MOST_DRAG
# Sensor noise is allowed for up to this many standard deviations.
SIGMAS = 4.0
# Metres that a car's start has to spare, so that the guard is not felt while it waits for evidence.
SPARE_AT_START = 0.25
