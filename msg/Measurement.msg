# What a follower's own sensors report at the start of a step.
std_msgs/Header header   # stamped with when it was taken; if zero, with the start of its step
uint32 run
uint32 step
float64 speed         # [m/s]
float64 spacing       # to the vehicle ahead, front to front [m]
float64 ahead_speed   # of the vehicle ahead [m/s]
