# A follower's command for one step.
std_msgs/Header header
uint32 run
uint32 vehicle
uint32 step
float64 command            # u, which includes what overcomes drag and rolling [m/s^2]
float64 net_acceleration   # u less the modelled drag, rolling and mapped grade [m/s^2]
float64 target_speed       # the speed that this leads to one period on [m/s]
