# Under agreed braking: the leases that a vehicle's brake limiter holds as a step begins, or the
# one that its controller asks it to take on in that step. To ask for none is to be released.
uint32 run
uint32 step
float64[<=2] limit        # on the brakes, the tightest first [m/s^2]
uint32[<=2] until         # the first step in which that limit no longer holds
