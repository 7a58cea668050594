# What a vehicle in open traffic tells its own controller at the start of a step.
uint8 NONE = 0
uint8 JOIN = 1
uint8 LEAVE = 2
uint8 SPLIT = 3
uint8 MERGE = 4

Measurement measurement   # beside the lane, of the vehicle that it would enter behind
float64 position          # of its front along the road, as from GNSS [m]
bool beside               # it is beside the lane
float64 gap_behind        # if so, to the vehicle that it would enter ahead of; inf if none [m]
float64 speed_behind      # of that vehicle [m/s]

uint32 order              # the number of the manoeuvre to carry out; 0 for none
uint8 task
float64 since             # when it was ordered, from step 0 of the run [s]
uint32 ahead_of           # whom to join ahead of; 0 for none

bool heads                # as last reported in Progress
bool fresh                # it has cruised steadily, and has had no command yet
float64 headway           # as set while driving, or NaN [s]
float64[5] weights        # the same for spacing, speed, comfort, spacing_rate and jerk
uint32[] hears            # the vehicles within earshot in this step
