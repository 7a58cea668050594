# A vehicle's true motion along the road. No controller reads it.
std_msgs/Header header
uint32 run
uint32 vehicle         # id; the leader's is 0
uint32 tick            # counts this vehicle's states since the start
float64 position       # front bumper, from the leader's starting point [m]
float64 speed          # [m/s]
float64 acceleration   # net of drag, rolling and grade [m/s^2]
float64 command        # the command being applied [m/s^2]
