# One vehicle-to-vehicle message. Plans are p commands [m/s^2], for a horizon of p stages.
# A stage lasts one period. With `comfort`, each outlasts the one before by the same factor, so that
# the first is one period and together they span `preview`.
# Gradients are in cost per m/s^2, and matrices, row by row, in cost per (m/s^2)^2.
uint8 WAITING = 0          # nothing: the sender is alive and lacks a message
uint8 ANNOUNCEMENT = 1     # the leader's acceleration for this period [m/s^2]
uint8 OPENING = 2          # speed floor [m/s], speed [m/s], drag [1/m], resistance [m/s^2], plan
uint8 COST_TO_GO = 3       # gradient, Hessian, residual [m/s^2]
uint8 PLAN = 4             # plan
uint8 STOP = 5             # residual [m/s^2]
uint8 PACED_OPENING = 6    # with `comfort`, in place of OPENING: the same, then the leader's speed [m/s]
uint8 DR_START = 10        # multipliers, metric, consensus plan, own plan
uint8 DR_OWN = 11          # own plan
uint8 DR_COPY = 12         # copy of the receiver's plan, residual [m/s^2]
uint8 BARRIER_START = 20   # plan; COST_TO_GO and PLAN then carry interior-point steps

uint32 run
uint32 sender      # vehicle id
uint32 receiver    # vehicle id
uint32 step
uint32 round       # counts this step's messages from this sender to this receiver
uint32 received    # how many the sender has had from the receiver in this step
bool retry         # asks for the others to be sent again
bool repeat        # this message was sent before
uint8 kind         # kinds from 100 up belong to the method `paper`
float64[] data     # as listed beside the kind
