# What a vehicle broadcasts once a period with the method `beacon`: at most 363 bytes of CDR.
# The plan and the cost-to-go cover the first 8 stages of the horizon. The leader sends neither.
# Exchange says how long each stage lasts.
uint32 run
uint32 sender             # vehicle id
uint32 step
uint32 ahead              # the vehicle that the cost-to-go is for; the sender itself if none

# These and the last three fields are for open traffic. An id of 0 is nobody.
float64 tail              # its rear end's place along the road; NaN in a closed lane [m]
float32 room              # the gap that it wants, and its length too while beside the lane [m]
uint32 asks               # whom it asks to agree to its task
uint32 admits             # whom it lets into the place ahead, or out of it
uint32 accepts            # whom it has agreed to have behind, or else its platoon's head

float32 speed             # [m/s]
float32 acceleration      # net of drag and rolling; the leader's is for this period [m/s^2]
float32 lag               # the time constant of the sender's actuator [s]
float32 dead_time         # before a command reaches that actuator [s]
float32 pace              # the leader's speed, as last heard [m/s]
float32 floor             # the speed under which the sender does not mean to go [m/s]

float32[<=8] plan         # net accelerations as commanded, before lag and dead time [m/s^2]
float32[<=8] centre       # the plan expected of the vehicle ahead [m/s^2]
float32[<=8] gradient     # of the cost-to-go at that plan [cost per m/s^2]
float32[<=36] hessian     # its lower triangle, row by row [cost per (m/s^2)^2]

float32[<=8] payload      # whatever a user's controller adds

uint8 task                # as in Surroundings
bool in_lane
bool heads                # it heads a platoon
